"""NeuralTranscriber."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from .._utils import Range, Rule, map_rows, pack_rows
from ..base import ProbabilityMixin, RollTranscriber
from ..base.neural import Example, WindowedEstimator, cut_windows
from ..containers import LOWEST_KEY, N_KEYS, Evidence, Features, Notes
from ..decoding import Candidates, log_odds_over, over_threshold, pick_onsets
from ..features import silent_frames
from ..io import PathLike

_PREFIX = "module__"
_IMPOSSIBLE = -30  # the logit of every key in a frame of digital silence
# A strike is listed for a vote if its probability is at least this share of `onset_threshold`.
_DOUBTFUL = 0.1


def _targets(notes: Notes, frame_rate: float, n_frames: int) -> np.ndarray:
    """Lay the notes on frames, as the array of shape (n_frames, 88, 3) that `key_loss` takes."""
    targets = np.ones((n_frames, N_KEYS, 3), bool)
    targets[..., 0], targets[..., 1] = notes.to_roll(frame_rate, n_frames), False
    starts = np.minimum(notes.frames(frame_rate)[0], n_frames - 1)
    targets[starts, notes.pitch - LOWEST_KEY, 1] = True
    return targets


class NeuralTranscriber(WindowedEstimator, ProbabilityMixin, RollTranscriber):
    """Train any torch module as a transcriber, with skorch.

    You write only the module. This estimator converts the labels to frame targets, trains on random
    windows of the recordings with AdamW and the binary cross-entropy, predicts long recordings in
    overlapping windows, and turns the output into notes. `score` is the frame F-measure.

    Parameters
    ----------
    module : subclass of torch.nn.Module
        The class, and not an instance. It is built as ``module(n_bins=...)``, with any further
        arguments from `module_params`. It takes float32 frames of shape (batch, frames, bins), and
        returns for each key the logit that it sounds, of shape (batch, frames, 88). It may instead
        return a dict of two such tensors, ``"sounding"`` and ``"striking"``. The second holds the
        logit that a key is struck, and each note then starts at such a strike.
    window : int, default=64
        The number of frames in a training window. The module never gets a longer input. When
        predicting, each frame has at least a quarter of a window of context on each side.
    threshold : float, default=0.5
        The probability above which a key sounds.
    onset_threshold : float, default=0.3
        The lowest probability at which a key strike starts a note. It is used only if the module
        has the output ``"striking"``.
    min_duration : float, default=0.06
        Runs of frames that are shorter than this many seconds are dropped.
    max_gap : float, default=0.04
        Gaps of up to this many seconds within a note are closed.
    strike_threshold : float or None, default=None
        It is used only if the module has no output ``"striking"``. If given, key strikes are
        detected in the features, which must be a magnitude spectrum. Each strike whose probability
        is above this value starts a note. 0.4 is a good first choice. If None, a note is a run of
        frames in which its key sounds.
    learned_offsets : bool, default=False
        If True, and `strike_threshold` is given, a small trained network finds where each note
        ends, from the spectrum and the frames in which its key sounds. If False, those frames
        alone decide.
    max_epochs : int, default=10
        The largest number of passes over the training frames.
    batch_size : int, default=8
        The number of windows in each training step.
    learning_rate : float, default=0.003
        The peak learning rate. The rate rises briefly, stays level, and falls to zero over the last
        half of the steps.
    validation_fraction : float, default=0.0
        The share of the recordings that is held out to choose the best epoch.
    patience : int or None, default=None
        Training stops after this many epochs without a better validation loss. If None, it never
        stops early.
    {common}
    **module_params : dict
        Arguments of the module, each named with the prefix ``module__``, such as
        ``module__width=32``. They can be set and searched like any other parameter.

    Attributes
    ----------
    weights_ : dict of ndarray
        The state of the module, as NumPy arrays. :meth:`get_module` gives the module itself.
    held_out_ : list of int
        The indices of the recordings that were held out for validation.
    history_ : list of dict
        The losses and the duration of each epoch.

    See Also
    --------
    skpiano.base.Transcriber : The base class for a method that is not a torch module.
    skpiano.model_selection.TunedDecoderCV : Search the thresholds without training again.

    Examples
    --------
    >>> from torch import nn
    >>> from skpiano import ERBTransformer
    >>> from skpiano.datasets import make_pieces
    >>> class Dense(nn.Sequential):
    ...     def __init__(self, n_bins, width=64):
    ...         super().__init__(nn.Linear(n_bins, width), nn.ReLU(), nn.Linear(width, 88))
    >>> pieces = make_pieces(2, duration=2, random_state=0)
    >>> X = ERBTransformer(compression="log").transform(pieces.data)
    >>> NeuralTranscriber(Dense, module__width=8).fit(X, pieces.target).predict_proba(X)[0].shape
    (101, 88)
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "window": Range(1, integer=True),
        "threshold": Range(1e-9, 1 - 1e-9),
        "onset_threshold": Range(0, 1, above=True),
    }
    decoder_params = ("threshold", "onset_threshold")

    def __init__(
        self,
        module: Any,
        *,
        window: int = 64,
        threshold: float = 0.5,
        onset_threshold: float = 0.3,
        min_duration: float = 0.06,
        max_gap: float = 0.04,
        strike_threshold: float | None = None,
        learned_offsets: bool = False,
        max_epochs: int = 10,
        batch_size: int = 8,
        learning_rate: float = 0.003,
        validation_fraction: float = 0.0,
        patience: int | None = None,
        warm_start: bool = False,
        checkpoint: PathLike | None = None,
        callbacks: Sequence[Any] | None = None,
        device: str = "cpu",
        verbose: int = 0,
        random_state: Any = None,
        n_jobs: int | None = None,
        **module_params: Any,
    ) -> None:
        self.module = module
        self.window = window
        self.threshold = threshold
        self.onset_threshold = onset_threshold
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
        for name, value in module_params.items():
            if not name.startswith(_PREFIX):
                raise TypeError(
                    f"NeuralTranscriber has no parameter {name!r}. If it is an argument of the "
                    f"module, name it {_PREFIX}{name}."
                )
            setattr(self, name, value)

    def _module_params(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name.startswith(_PREFIX)}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the parameters of this estimator, with those that were given for the module.

        Parameters
        ----------
        deep : bool, default=True
            It makes no difference, since no parameter is an estimator.

        Returns
        -------
        dict
            The value of each parameter.
        """
        return super().get_params(deep=False) | self._module_params()

    def set_params(self, **params: Any) -> Self:
        """Set parameters of this estimator, or arguments of the module.

        Parameters
        ----------
        **params : dict
            New values by their names. Any name with the prefix ``module__`` is for the module.

        Returns
        -------
        self
            This estimator.
        """
        for name in [name for name in params if name.startswith(_PREFIX)]:
            setattr(self, name, params.pop(name))
        return super().set_params(**params)

    def _build_module(self) -> Any:
        from torch.nn import Module

        advice = "module must be a subclass of torch.nn.Module that takes the argument n_bins"
        if isinstance(self.module, Module) or not callable(self.module):
            raise TypeError(f"{advice}; got an instance of {type(self.module).__name__}.")
        params = {name.removeprefix(_PREFIX): v for name, v in self._module_params().items()}
        try:
            module = self.module(n_bins=self.n_features_in_, **params)
        except TypeError as error:
            raise TypeError(f"{advice}, and those named module__*: {error}") from error
        if not isinstance(module, Module):
            raise TypeError(f"{advice}; it built a {type(module).__name__}.")
        return module

    def _draw(self, examples: Sequence[Example], rng: Generator, training: bool) -> Example:
        return cut_windows(examples, rng, self.batch_size, self.window)

    def fit(self, X: Any, y: Any) -> Self:
        """Build the module, and train it.

        {fit}
        """
        import torch

        from ._modules import key_loss

        recordings, labels = self.check_fit_input(X, y, self._starts_afresh())
        pairs = zip(recordings, labels, strict=True)
        targets = pack_rows(_targets(notes, f.frame_rate, len(f)) for f, notes in pairs)
        examples = [(f.values, own) for f, own in zip(recordings, targets, strict=True)]
        with self._seeded(len(self._past_epochs())) as rng:
            module = self._starting_module().to(self._device)
            # This gives lazy layers their sizes, and shows a wrong output before any training.
            self._logits(module.eval(), np.zeros((self.window, self.n_features_in_), np.float32))
            optimizer = torch.optim.AdamW(module.parameters(), self.learning_rate)
            data, n_frames = self._split(X, y, examples, rng), self.batch_size * self.window
            self._train_on_windows(module, optimizer, data, n_frames, rng, loss=key_loss)
        return self

    def _logits(self, module: Any, frames: np.ndarray) -> np.ndarray:
        """Run the module on overlapping windows, and return the result as `stack_logits` does."""
        from ._modules import stack_logits

        def forward(rows: Any) -> Any:
            return stack_logits(module(rows[None]), 1, len(rows))[0]

        margin = self.window // 4
        return self._run(forward, frames, self.window - 2 * margin, margin)

    def listen_to(self, features: Features) -> Evidence:
        logits = self._logits(self.get_module(), features.values)
        logits[silent_frames(features)] = _IMPOSSIBLE
        return Evidence(features.frame_rate, *np.moveaxis(logits, -1, 0), is_log_odds=True)

    def decide(self, evidence: Evidence) -> np.ndarray:
        return over_threshold(evidence.sounding, self.threshold)

    def _strikes(self, evidence: Evidence, decision: np.ndarray) -> Candidates | None:
        if evidence.striking is None:
            return super()._strikes(evidence, decision)
        keys, frames, masses = pick_onsets(
            map_rows(expit, evidence.striking), _DOUBTFUL * self.onset_threshold
        )
        log_odds = log_odds_over(masses, self.onset_threshold)
        return Candidates(keys, frames / evidence.frame_rate, log_odds, None, np.minimum(masses, 1))
