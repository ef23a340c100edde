"""MSINMFClassifier."""

from collections.abc import Sequence
from itertools import product
from typing import Any, ClassVar, Self

import numpy as np
import torch
from scipy.special import expit
from sklearn.base import TransformerMixin
from sklearn.utils import Tags

from ..._utils import Flag, OneOf, Range, Rule, map_rows
from ...base import FrameTranscriber
from ...base.neural import NeuralEstimator
from ...containers import Evidence, Features
from ...decoding import over_threshold, top_keys
from ...features import OutputMixin
from ...io import PathLike, holds_recordings
from ._frames import prepare
from ._layer import MSINMF
from ._learning import learn
from ._network import MPENet

_BLOCK = 256  # frames that are predicted at once
_IMPOSSIBLE = -30  # the logit of any key in digital silence, and of a key that has no spectra


class MSINMFClassifier(OutputMixin, TransformerMixin, NeuralEstimator, FrameTranscriber):
    """Sparse non-negative codes over several modalities, and a small detector for each key.

    This is MPENet (Li et al. 2018). It explains each modality of a frame as a non-negative sum of
    spectra called atoms, of which every key has a few. The weights of that sum are the codes, and a
    key's detector is a small network that reads the codes of its atoms.

    It learns from single notes alone, from annotated pieces or from both, and also takes a plain
    matrix of frames. It needs plain magnitudes, each modality with a peak of about 1, and
    compresses them itself. `score` is the frame F-measure.

    Parameters
    ----------
    modalities : sequence of int, default=None
        The number of bins in each modality. If None, those of the `Features` are used, and a plain
        matrix is one modality.
    n_templates : int, default=6
        The number of atoms for each key in each modality.
    sparsity : float, default=0.15
        The weight of the Lorentzian norm, which lets few keys take part in a frame.
    gamma : float, default=0.55
        The scale of the Lorentzian norm. Codes much larger than it are hardly penalised any
        further.
    predict_sparsity : float, default=None
        The value of `sparsity` when predicting. If None, that of training is used.
    predict_gamma : float, default=None
        The value of `gamma` when predicting. If None, that of training is used.
    penalty : {"block", "row"}, default="block"
        Whether the Lorentzian norm groups all atoms of a key, or each atom with its counterparts in
        the other modalities.
    ridge : float, default=0.1
        The weight of the squared norm of the codes.
    incoherence : float, default=0.0001
        The weight of the squared inner products between atoms, which keeps the atoms unlike each
        other.
    rho : float, default=0.5
        The penalty parameter of the ADMM solver that finds the codes.
    max_iter : int, default=20
        The number of ADMM iterations for each batch of frames.
    floor : float, default=0.01
        The magnitude at which the compression, equation (22) of the paper, turns from linear to
        logarithmic.
    normalize : bool, default=True
        Whether to bring each frame to a peak of about 1 before it is compressed.
    mixtures : float or "auto", default="auto"
        The share of the training frames that are not taken from the recordings, but generated as
        silence or as chords mixed from the spectra of single keys. ``"auto"`` is 0.9 if the data
        holds only single notes, and 0.4 otherwise.
    max_polyphony : int, default=7
        The largest number of keys in a generated chord.
    tone_variation : float, default=4.0
        How far the spectrum of each key in a generated frame is changed at random, as a standard
        deviation in decibels. The detectors then allow for other dynamics and other pianos.
    silence : bool, default=True
        Whether to also train on frames in which no key sounds. The paper cuts them off.
    shared_detectors : bool, default=True
        Whether the detectors of all keys have a part of their weights in common, so that they
        learn from each other's examples. In the paper they share no weights.
    epoch_size : int, default=10000
        The number of frames in an epoch.
    init_steps : int, default=10
        The number of steps of label-consistent dictionary learning, which initialises the atoms.
    head_epochs : int, default=8
        The number of epochs in which the detectors learn alone, on fixed codes.
    max_epochs : int, default=4
        The number of epochs in which the atoms and the detectors then learn together. 0 leaves the
        atoms as they were initialised.
    batch_size : int, default=128
        The number of frames in each training step.
    learning_rate : float, default=0.01
        The learning rate of the detectors while they learn alone. In joint learning they get a
        third of it, and the atoms a tenth.
    threshold : float, default=0.5
        The probability above which a key sounds.
    polyphony : int, default=None
        If given, exactly this many of the likeliest keys sound in each frame that is not silent,
        and `threshold` is not used.
    {decoder}
    validation_fraction : float, default=0.0
        The share of the recordings that is held out to choose the best epoch.
    {common}

    Attributes
    ----------
    weights_ : dict of ndarray
        The parameters of the network, as NumPy arrays.
    held_out_ : list of int
        The indices of the recordings that were held out for validation.
    history_ : list of dict
        The loss and the duration of each epoch: first those of the detectors alone, then the joint
        ones.
    filled_keys_ : ndarray
        The MIDI pitches that the training data never played, which were filled in from their
        neighbours.
    n_iter_ : int
        The number of epochs that were run. ADMM always runs `max_iter` iterations.
    modalities_ : tuple of int
        The number of bins in each modality.
    peak_ : float
        The largest value in the training data, by which all frames are divided.
    played_ : ndarray of shape (n_classes,)
        Whether each class has occurred in the training data so far.
    spectra_ : ndarray of shape (n_classes, n_spectra, n_bins)
        Some spectra of each class, from which `partial_fit` mixes chords.

    See Also
    --------
    ModalityUnion : Put several front ends side by side, as modalities.
    RecurrentSmoother : The same paper's model of musical context.

    References
    ----------
    Li, Guan, Wu and Zhang, "Piano multipitch estimation using sparse coding embedded deep
    learning", EURASIP Journal on Audio, Speech, and Music Processing 2018:11.

    Examples
    --------
    >>> X, y = np.eye(3).repeat(10, axis=0), np.arange(3).repeat(10)
    >>> model = MSINMFClassifier(n_templates=1, epoch_size=512, random_state=0).fit(X, y)
    >>> model.predict(np.eye(3)).tolist()
    [0, 1, 2]
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "modalities": Range(1, integer=True, many=True, also=(None,)),
        "n_templates": Range(1, 128, integer=True),
        "sparsity": Range(0),
        "gamma": Range(0, above=True),
        "predict_sparsity": Range(0, also=(None,)),
        "predict_gamma": Range(0, above=True, also=(None,)),
        "penalty": OneOf("block", "row"),
        "ridge": Range(0),
        "incoherence": Range(0),
        "rho": Range(0, above=True),
        "max_iter": Range(1, integer=True),
        "floor": Range(1e-30),
        "normalize": Flag,
        "mixtures": Range(0, 1, also=("auto",)),
        "max_polyphony": Range(1, integer=True),
        "tone_variation": Range(0, 40),
        "silence": Flag,
        "shared_detectors": Flag,
        "epoch_size": Range(1, integer=True),
        "init_steps": Range(0, integer=True),
        "head_epochs": Range(1, integer=True),
        "max_epochs": Range(0, integer=True),
        "threshold": Range(1e-9, 1 - 1e-9),
        "polyphony": Range(1, integer=True, also=(None,)),
    }
    decoder_params = ("threshold", "polyphony")
    _needs_magnitudes = True
    _is_additive = True
    spectra_: np.ndarray
    modalities_: tuple[int, ...]
    peak_: float

    def __init__(
        self,
        *,
        modalities: Sequence[int] | None = None,
        n_templates: int = 6,
        sparsity: float = 0.15,
        gamma: float = 0.55,
        predict_sparsity: float | None = None,
        predict_gamma: float | None = None,
        penalty: str = "block",
        ridge: float = 0.1,
        incoherence: float = 1e-4,
        rho: float = 0.5,
        max_iter: int = 20,
        floor: float = 0.01,
        normalize: bool = True,
        mixtures: float | str = "auto",
        max_polyphony: int = 7,
        tone_variation: float = 4.0,
        silence: bool = True,
        shared_detectors: bool = True,
        epoch_size: int = 10_000,
        init_steps: int = 10,
        head_epochs: int = 8,
        max_epochs: int = 4,
        batch_size: int = 128,
        learning_rate: float = 0.01,
        threshold: float = 0.5,
        polyphony: int | None = None,
        min_duration: float = 0.06,
        max_gap: float = 0.04,
        strike_threshold: float | None = None,
        learned_offsets: bool = False,
        validation_fraction: float = 0.0,
        warm_start: bool = False,
        checkpoint: PathLike | None = None,
        callbacks: Sequence[Any] | None = None,
        device: str = "cpu",
        verbose: int = 0,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.modalities = modalities
        self.n_templates = n_templates
        self.sparsity = sparsity
        self.gamma = gamma
        self.predict_sparsity = predict_sparsity
        self.predict_gamma = predict_gamma
        self.penalty = penalty
        self.ridge = ridge
        self.incoherence = incoherence
        self.rho = rho
        self.max_iter = max_iter
        self.floor = floor
        self.normalize = normalize
        self.mixtures = mixtures
        self.max_polyphony = max_polyphony
        self.tone_variation = tone_variation
        self.silence = silence
        self.shared_detectors = shared_detectors
        self.epoch_size = epoch_size
        self.init_steps = init_steps
        self.head_epochs = head_epochs
        self.max_epochs = max_epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.threshold = threshold
        self.polyphony = polyphony
        self.min_duration = min_duration
        self.max_gap = max_gap
        self.strike_threshold = strike_threshold
        self.learned_offsets = learned_offsets
        self.validation_fraction = validation_fraction
        self.warm_start = warm_start
        self.checkpoint = checkpoint
        self.callbacks = callbacks
        self.device = device
        self.verbose = verbose
        self.random_state = random_state
        self.n_jobs = n_jobs

    @property
    def templates_(self) -> np.ndarray:
        """The atoms of each key, with shape (88, n_templates, n_bins)."""
        return self.weights_["coder.atoms"].reshape(len(self.classes_), -1, self.n_features_in_)

    def _build_module(self) -> MPENet:
        coder = MSINMF(
            self.modalities_,
            len(self.classes_) * self.n_templates,
            self.n_templates if self.penalty == "block" else 1,
            sparsity=self.sparsity,
            gamma=self.gamma,
            ridge=self.ridge,
            rho=self.rho,
            max_iter=self.max_iter,
            tol=0,  # so that a frame's codes do not depend on the others in its batch
        )
        return MPENet(coder, len(self.classes_), self.incoherence, self.shared_detectors)

    def _prepare(self, frames: np.ndarray) -> np.ndarray:
        return prepare(frames / self.peak_, self.modalities_, self.floor, self.normalize)

    def fit(self, X: Any, y: Any) -> Self:
        """Initialise the atoms, fit the detectors, and then learn both together.

        {fit}
        """
        first = self._starts_afresh()
        learn(self, X, y, self._fit_rolls(X, y, first), self.max_epochs, self.epoch_size)
        return self

    def partial_fit(self, X: Any, y: Any, classes: Any = None) -> Self:
        """Go on learning for one pass over new data. Keys heard for the first time get atoms.

        Parameters
        ----------
        X : sequence of Features, or array-like of shape (n_frames, n_bins)
            The output of a front end for each recording, or a plain matrix of frames.
        y : sequence of Notes, paths or piano rolls, or array-like
            The true notes of each recording. For plain frames, an indicator matrix or a vector of
            labels.
        classes : array-like of shape (n_classes,), default=None
            For a vector of labels, all the labels that will ever occur. Only the first call reads
            it.

        Returns
        -------
        self
            The fitted estimator.
        """
        first = not self.__sklearn_is_fitted__()
        examples = self._fit_rolls(X, y, first, classes)
        n_frames = min(sum(len(frames) for frames, _ in examples), self.epoch_size)
        learn(self, X, y, examples, 1, n_frames)
        return self

    def _forward(self, frames: np.ndarray, detect: bool) -> np.ndarray:
        """Compute the logits of the keys if `detect` is True, and otherwise the codes."""
        module = self.get_module()
        if self.predict_sparsity is not None:
            module.coder.sparsity = self.predict_sparsity
        module.coder.gamma = self.predict_gamma or self.gamma

        def block(rows: torch.Tensor) -> torch.Tensor:
            codes = module.coder(
                torch.from_numpy(self._prepare(rows.cpu().numpy())).to(self._device)
            )
            if not detect:
                return codes.flatten(1)
            known = torch.tensor(self.spectra_.any(axis=(1, 2)), device=self._device)
            is_possible = known & rows.any(dim=1, keepdim=True)
            return module.heads(codes).masked_fill(~is_possible, _IMPOSSIBLE)

        return self._run(block, frames, _BLOCK)

    def listen_to(self, features: Features) -> Evidence:
        logits = self._forward(features.values, detect=True)
        return Evidence(features.frame_rate, logits, is_log_odds=True)

    def decide(self, evidence: Evidence) -> np.ndarray:
        if self.polyphony is None:
            return over_threshold(evidence.sounding, self.threshold)

        def likeliest(logits: np.ndarray) -> np.ndarray:
            return top_keys(logits, (logits != _IMPOSSIBLE).any(axis=1) * self.polyphony)

        return map_rows(likeliest, evidence.sounding)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Compute the probability that each key sounds in each frame.

        {frames}

        Returns
        -------
        ndarray of shape (n_recordings,) or (n_frames, n_classes)
            One `Features` of shape (n_frames, 88) for each recording, or for plain frames one
            matrix. After a fit on a vector of labels, the probabilities of a frame add up to 1.
        """
        found = self._map_frames(lambda frames: expit(self._forward(frames, detect=True)), X)
        return found if self.multilabel_ else found / found.sum(axis=1, keepdims=True)

    def transform(self, X: Any) -> np.ndarray:
        """Compute the sparse codes of each frame.

        {frames}

        Returns
        -------
        ndarray of shape (n_recordings,) or (n_frames, n_codes)
            One `Features` for each recording, or for plain frames one matrix. The columns are
            ordered by modality, then by key, then by atom.
        """
        if not holds_recordings(X):
            return self._as_output(self._forward(self._frames(X), detect=False))
        codes = self._map(lambda f: Features(self._forward(f.values, False), f.frame_rate), X)
        return self._as_output(codes)

    def _names_out(self, input_features: Any) -> list[str]:
        keys, atoms = self._class_names(), range(self.n_templates)
        parts = product(range(len(self.modalities_)), keys, atoms)
        return [f"modality{modality}_{key}_atom{atom}" for modality, key, atom in parts]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags
