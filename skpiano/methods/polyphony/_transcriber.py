"""ConvNetTranscriber."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np

from ..._utils import Range, Rule
from ...base import ProbabilityMixin, RollTranscriber
from ...containers import N_KEYS, Evidence, Features
from ...decoding import over_threshold
from ...features import silent_frames
from ...io import PathLike
from ._networks import PatchNet
from ._patches import PatchEstimator

_IMPOSSIBLE = -30  # the logit of every key in a frame of digital silence


class ConvNetTranscriber(PatchEstimator, ProbabilityMixin, RollTranscriber):
    """The ConvNet of Kelz et al. (2016), which Taenzer et al. (2021) call ConvNet-MPE.

    It learns the keys of each frame from annotated pieces. `score` is the frame F-measure.

    Parameters
    ----------
    context : int, default=2
        The number of frames that the network sees on each side of the one that it judges.
    kernel_size : tuple of (int, int), default=None
        The frames and the bins that the first two convolutions span. If None, it is (3, 3).
    augment : bool, default=True
        Whether to vary the room, the tone colour and the noise of the training frames at random.
        They are also transposed if each semitone has the same whole number of bins, as in a CQT.
    layers : {"improved", "paper"}, default="improved"
        ``"paper"`` gives the layers and the initial weights of the paper. ``"improved"`` adds a
        bias to the output layer, and normalises the dense layer.
    {solver}
    threshold : float, default=0.5
        The probability above which a key sounds.
    {decoder}
    {training}
    {common}

    Attributes
    ----------
    weights_ : dict of ndarray
        The parameters of the network, as NumPy arrays.
    held_out_ : list of int
        The indices of the recordings that were held out for validation.
    history_ : list of dict
        The losses and the duration of each epoch.

    See Also
    --------
    PolyphonyRefiner : Revise this network's keys by an estimate of their number.
    skpiano.model_selection.TunedDecoderCV : Search the threshold without fitting again.

    References
    ----------
    M. Taenzer, S. I. Mimilakis and J. Abeßer, "Informing piano multi-pitch estimation with inferred
    local polyphony based on convolutional neural networks", Electronics 10, 851, 2021.

    Examples
    --------
    >>> from skpiano import ERBTransformer
    >>> from skpiano.datasets import make_pieces
    >>> pieces = make_pieces(2, duration=2, random_state=0)
    >>> X = ERBTransformer(n_bins=48, norm="max", compression="log").transform(pieces.data)
    >>> ConvNetTranscriber(max_epochs=1).fit(X, pieces.target).predict_proba(X)[0].shape
    (101, 88)
    """

    _rules: ClassVar[dict[str, Rule]] = {"threshold": Range(1e-9, 1 - 1e-9)}
    decoder_params = ("threshold",)

    def __init__(
        self,
        *,
        context: int = 2,
        kernel_size: tuple[int, ...] | None = None,
        augment: bool = True,
        layers: str = "improved",
        solver: str = "adamw",
        threshold: float = 0.5,
        min_duration: float = 0.06,
        max_gap: float = 0.04,
        strike_threshold: float | None = None,
        learned_offsets: bool = False,
        max_epochs: int = 3,
        batch_size: int = 128,
        learning_rate: float = 0.002,
        validation_fraction: float = 0.1,
        patience: int | None = 2,
        warm_start: bool = False,
        checkpoint: PathLike | None = None,
        callbacks: Sequence[Any] | None = None,
        device: str = "cpu",
        verbose: int = 0,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.context = context
        self.kernel_size = kernel_size
        self.augment = augment
        self.layers = layers
        self.solver = solver
        self.threshold = threshold
        self.min_duration = min_duration
        self.max_gap = max_gap
        self.strike_threshold = strike_threshold
        self.learned_offsets = learned_offsets
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.validation_fraction = validation_fraction
        self.patience = patience
        self.warm_start = warm_start
        self.checkpoint = checkpoint
        self.callbacks = callbacks
        self.device = device
        self.verbose = verbose
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _build_module(self) -> PatchNet:
        shape = 2 * self.context + 1, self.n_features_in_
        return PatchNet("convnet", self._kernel(), shape, N_KEYS, None, self.layers == "paper")

    def fit(self, X: Any, y: Any) -> Self:
        """Train the network, from random weights unless `warm_start` is set.

        {fit}
        """
        self._fit_patches(X, y, self._rolls(X, y, self._starts_afresh()))
        return self

    def listen_to(self, features: Features) -> Evidence:
        logits = self._logits(features.values)
        logits[silent_frames(features)] = _IMPOSSIBLE
        return Evidence(features.frame_rate, logits, is_log_odds=True)

    def decide(self, evidence: Evidence) -> np.ndarray:
        return over_threshold(evidence.sounding, self.threshold)
