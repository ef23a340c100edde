"""LRNMDTranscriber."""

import warnings
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags

from ..._utils import Flag, Range, Rule, largest, map_blocks, map_rows
from ...base import FrameTranscriber
from ...containers import Evidence, Features, Notes
from ...decoding import drop_overtones, find_restrikes
from ...features import OutputMixin
from .._templates import TINY, fill_missing_keys, generic_templates, learn_templates, steady_noise
from ._solver import decompose

# The most frames that share one low-rank model. That is 41 s at 50 frames a second, and the paper's
# excerpts last 30 s.
_BLOCK = 2048
_MARGIN = 64  # frames by which a block overlaps each of its neighbours
# The weight of the nuclear norm at alpha=1, for one frame whose magnitudes sum to 1. The divergence
# grows with the number of frames and the norm only with its square root, so the weight is
# multiplied by that root too.
_WEIGHT_UNIT = 0.002
_LOWEST_DECISION = -10


class LRNMDTranscriber(OutputMixin, TransformerMixin, FrameTranscriber):
    """Explain each frame as a sum of key templates, with activations of low rank.

    The method of O'Brien and Plumbley (2017). It learns from single notes, annotated pieces or
    both, and also takes a plain matrix of frames. Such a matrix counts as one recording: its rows
    share the low-rank model and the threshold. `score` is the frame F-measure.

    Parameters
    ----------
    alpha : float, default=0.1
        The weight of the nuclear norm, which favours activations of low rank; 0 gives plain
        beta-NMD. It is relative to the level and the length of the input, so one value suits any
        recording.
    beta : float, default=0.5
        The divergence that is minimised: 0 is Itakura-Saito, 1 is Kullback-Leibler and 2 is
        Euclidean.
    n_templates : int, default=1
        The number of templates for each key, which cover its sound from the attack to the decay.
    noise_floor : float, default=1.0
        How much of the recording is explained as steady hiss and hum instead of by the keys. The
        noise in each bin is taken to be this factor times the bin's level in the quietest frames.
        The paper uses 0.
    threshold : float, default=0.03
        A key sounds only where its activation is above this share of the largest activation in the
        recording.
    n_std : float or None, default=None
        If given, an activation must also stand this many standard deviations above the mean of its
        frame. This is the paper's rule. `threshold` still applies, and prevents false notes in
        pauses.
    {decoder}
    restrike_ratio : float or None, default=1.6
        A run of frames is split into two notes where its activation leaps by this factor. If None,
        no run is split, as in the paper. It is not used if `strike_threshold` is set.
    drop_overtones : bool, default=True
        Whether to drop faint, brief notes that start on an overtone of a loud one. The paper drops
        none. It is not used if `strike_threshold` is set.
    max_iter : int, default=200
        The largest number of iterations that the solver runs on a block of frames when predicting.
    tol : float, default=0.003
        The solver stops once an iteration changes the activations by less than this share of their
        sum.
    n_jobs : int, default=None
        The number of recordings to work on at once. None means 1, and -1 means all processors.

    Attributes
    ----------
    templates_ : ndarray of shape (88, n_templates, n_bins)
        The spectra of each key, each of which sums to 1.
    filled_keys_ : ndarray
        The MIDI pitches that the training data never played, which were filled in from their
        neighbours.
    n_iter_ : int
        The number of iterations that `fit` spent on the templates. `max_iter` does not limit it.

    See Also
    --------
    ADMMPatternTranscriber : A slower template method, which also models how each note decays.
    skpiano.model_selection.TunedDecoderCV : Search the threshold without fitting again.

    References
    ----------
    C. O'Brien and M. D. Plumbley, "Automatic music transcription using low rank non-negative matrix
    decomposition", EUSIPCO 2017.

    Examples
    --------
    >>> from skpiano import ERBTransformer
    >>> from skpiano.datasets import make_notes
    >>> notes = make_notes(duration=0.5, random_state=0)
    >>> X = ERBTransformer().transform(notes.data)
    >>> model = LRNMDTranscriber().fit(X, notes.target)
    >>> model.predict([X[39]])[0].pitch.tolist()
    [60]
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "alpha": Range(0),
        "beta": Range(0, 2),
        "n_templates": Range(1, 32, integer=True),
        "noise_floor": Range(0),
        "threshold": Range(0, 1),
        "n_std": Range(also=(None,)),
        "restrike_ratio": Range(1, above=True, also=(None,)),
        "drop_overtones": Flag,
        "max_iter": Range(1, integer=True),
        "tol": Range(0),
    }
    decoder_params = ("threshold", "n_std", "restrike_ratio", "drop_overtones")
    _learned = "templates_"
    _needs_magnitudes = True
    _is_additive = True

    def __init__(
        self,
        *,
        alpha: float = 0.1,
        beta: float = 0.5,
        n_templates: int = 1,
        noise_floor: float = 1.0,
        threshold: float = 0.03,
        n_std: float | None = None,
        min_duration: float = 0.1,
        max_gap: float = 0.04,
        strike_threshold: float | None = None,
        learned_offsets: bool = False,
        restrike_ratio: float | None = 1.6,
        drop_overtones: bool = True,
        max_iter: int = 200,
        tol: float = 3e-3,
        n_jobs: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.n_templates = n_templates
        self.noise_floor = noise_floor
        self.threshold = threshold
        self.n_std = n_std
        self.min_duration = min_duration
        self.max_gap = max_gap
        self.strike_threshold = strike_threshold
        self.learned_offsets = learned_offsets
        self.restrike_ratio = restrike_ratio
        self.drop_overtones = drop_overtones
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the templates.

        {fit}
        """
        examples = self._fit_rolls(X, y)
        played = np.any([roll.any(axis=0) for _, roll in examples], axis=0)
        start = generic_templates(self.feature_spec_, len(played))
        templates, self.n_iter_ = learn_templates(examples, start, self.n_templates, self.beta)
        self.filled_keys_ = fill_missing_keys(templates, played, self.feature_spec_)
        self.templates_ = templates / np.maximum(templates.sum(axis=2, keepdims=True), TINY)
        return self

    def _activations(self, frames: np.ndarray) -> np.ndarray:
        """Compute the activation of each key in each frame, summed over the key's templates."""
        n_keys, n_templates, n_bins = self.templates_.shape
        templates = self.templates_.reshape(-1, n_bins)
        # Leave out the templates that are all zero. The divergence does not depend on their
        # activations, which could therefore grow until they overflow.
        known = templates.any(axis=1)
        noise = self.noise_floor * steady_noise(frames)

        def block(rows: slice) -> np.ndarray:
            spectra = frames[rows]
            level = np.float32(spectra.sum(dtype=float) / len(spectra))
            if not level:
                return np.zeros((len(spectra), n_keys), np.float32)
            activations = np.zeros((len(spectra), len(templates)), np.float32)
            activations[:, known], n_iter = decompose(
                spectra / level,
                templates[known],
                beta=self.beta,
                weight=_WEIGHT_UNIT * self.alpha * len(spectra) ** 0.5,
                floor=noise / level + np.float32(TINY),
                max_iter=self.max_iter,
                tol=self.tol,
            )
            if self.tol and n_iter == self.max_iter:
                message = f"LR-NMD did not converge in {n_iter} iterations. Raise max_iter or tol."
                warnings.warn(message, ConvergenceWarning, stacklevel=2)
            activations[activations <= TINY] = 0
            return level * activations.reshape(-1, n_keys, n_templates).sum(axis=2)

        return map_blocks(block, len(frames), _BLOCK, _MARGIN)

    def listen_to(self, features: Features) -> Evidence:
        return Evidence(features.frame_rate, self._activations(features.values))

    def decide(self, evidence: Evidence) -> np.ndarray:
        """Compute the logarithm of each activation divided by its threshold."""
        least = max(self.threshold, 1e-6) * largest(evidence.sounding) + np.float32(1e-30)

        def margins(activations: np.ndarray) -> np.ndarray:
            limit = least
            if self.n_std is not None:
                of_frame = activations.mean(axis=1) + self.n_std * activations.std(axis=1)
                limit = np.maximum(limit, of_frame[:, None])
            return np.log(np.maximum(activations / limit, np.exp(np.float32(_LOWEST_DECISION))))

        return map_rows(margins, evidence.sounding)

    def _strength(self, evidence: Evidence) -> np.ndarray:
        return evidence.sounding

    def _runs(self, evidence: Evidence, decision: np.ndarray, **options: Any) -> Notes:
        restrikes = None
        if self.restrike_ratio is not None:
            restrikes = find_restrikes(evidence.sounding, evidence.frame_rate, self.restrike_ratio)
        options |= {"restrikes": restrikes, "strength": evidence.sounding}
        notes = super()._runs(evidence, decision, **options)
        return drop_overtones(notes) if self.drop_overtones else notes

    def transform(self, X: Any) -> np.ndarray:
        """Compute the activation of each key in each frame.

        {frames}

        Returns
        -------
        ndarray of shape (n_recordings,) or (n_frames, n_classes)
            One `Features` of shape (n_frames, 88) for each recording, or for plain frames one
            matrix.
        """
        return self._as_output(self._map_frames(self._activations, X))

    def _names_out(self, input_features: Any) -> list[str]:
        return self._class_names()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags
