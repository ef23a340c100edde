"""Any scikit-learn transformer or multi-label classifier, over the frames of recordings."""

import math
from collections.abc import Sequence
from operator import getitem
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import expit, logit
from sklearn.base import OneToOneFeatureMixin, clone
from sklearn.utils import Tags, TransformerTags, get_tags
from sklearn.utils.metaestimators import available_if

from .._utils import Range, Rule, join_rows, map_blocks, map_rows
from ..base import RollTranscriber
from ..containers import N_KEYS, Evidence, Features, Scale
from ..decoding import over_threshold
from ..features import OutputMixin, silent_frames
from ..io import as_recording_list

_CERTAIN = 14.0  # the log-odds given to a probability of 0 or 1
_BLOCK = 2**14  # frames that a classifier gets at once


def _has(*methods: str) -> Any:
    """Offer a method only if the wrapped estimator has all of `methods`."""

    def check(self: Any) -> bool:
        if "predict" in methods and not get_tags(self).target_tags.required:
            return False  # such as KMeans, whose predictions are not keys
        return all(hasattr(self.estimator, name) for name in methods)

    return available_if(check)


class Framewise(OutputMixin, RollTranscriber):
    """Apply a scikit-learn estimator to the frames of recordings.

    A transformer, such as ``StandardScaler``, then maps `Features` to `Features`. A multi-label
    classifier, such as a random forest, becomes a transcriber that learns from piano rolls; its
    `score` is the frame F-measure. A skorch net must have 88 outputs, and gets float32 targets.

    Parameters
    ----------
    estimator : transformer or multi-label classifier
        The scikit-learn estimator to apply. Each frame of each recording is one of its samples.
    max_frames : int, default=None
        If given, the estimator is fitted on at most this many frames, evenly spaced.
    context : int, default=0
        The number of neighbouring frames on each side that the estimator gets with each frame. They
        are joined into one row, in order of time. Beyond the ends of a recording, its first and
        last frame are repeated.
    threshold : float, default=0.5
        For a classifier, the probability above which a key counts as sounding. The output of a
        `decision_function` is read as log-odds.
    {decoder}
    n_jobs : int, default=None
        The number of recordings to work on at once. None means 1, and -1 means all processors.

    Attributes
    ----------
    estimator_ : estimator
        The fitted clone of `estimator`.
    played_ : ndarray of shape (88,)
        Whether each key sounded in the training data of a classifier. The other keys are never
        predicted.
    constant_ : ndarray of shape (88,)
        Whether each key sounded in every training frame of a classifier. Such keys are always
        predicted.

    See Also
    --------
    NeuralTranscriber : Train a torch module that sees whole windows of frames.
    skpiano.model_selection.stack_frames : Turn recordings into plain matrices instead.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.preprocessing import StandardScaler
    >>> X = [Features([[0.0], [2.0]], frame_rate=100)]
    >>> np.asarray(Framewise(StandardScaler()).fit_transform(X)[0]).tolist()
    [[-1.0], [1.0]]
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "max_frames": Range(1, integer=True, also=(None,)),
        "context": Range(0, 256, integer=True),
        "threshold": Range(1e-9, 1 - 1e-9),
    }
    decoder_params = ("threshold",)
    _learned = "estimator_"

    def __init__(
        self,
        estimator: Any,
        *,
        max_frames: int | None = None,
        context: int = 0,
        threshold: float = 0.5,
        min_duration: float = 0.06,
        max_gap: float = 0.04,
        strike_threshold: float | None = None,
        learned_offsets: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.max_frames = max_frames
        self.context = context
        self.threshold = threshold
        self.min_duration = min_duration
        self.max_gap = max_gap
        self.strike_threshold = strike_threshold
        self.learned_offsets = learned_offsets
        self.n_jobs = n_jobs

    def _in_context(self, frames: np.ndarray, rows: slice = slice(None)) -> np.ndarray:
        """Copy these `rows` of a recording's frames, each with its neighbours beside it."""
        index = np.arange(len(frames))[rows, None] + np.arange(-self.context, self.context + 1)
        width = index.shape[1] * frames.shape[1]
        return frames[index.clip(0, len(frames) - 1)].reshape(len(index), width)

    def _is_network(self) -> bool:
        return hasattr(self.estimator, "forward_iter")  # as every skorch net has

    def _varying(self) -> np.ndarray:
        """Tell which keys the classifier is asked about."""
        # Most classifiers refuse a column with only one class. A network has a fixed size.
        return np.asarray((self.played_ & ~self.constant_) | self._is_network())

    def _stack(self, parts: Sequence[np.ndarray], take: Any = getitem) -> np.ndarray:
        """Join the recordings' frames, evenly thinned out if there are more than `max_frames`."""
        ends = np.cumsum([0, *map(len, parts)])
        step = math.ceil(ends[-1] / self.max_frames) if self.max_frames else 1
        starts = -ends[:-1] % step  # so that the spacing stays even from one recording to the next
        rows = (slice(start, None, step) for start in starts)
        return join_rows(map(take, parts, rows))

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit a clone of the estimator on the frames of all recordings.

        Parameters
        ----------
        X : sequence of Features
            The output of a front end for each recording.
        y : sequence of Notes, paths or piano rolls, default=None
            The true notes of each recording. An estimator that needs no labels ignores them.

        Returns
        -------
        self
            The fitted estimator.
        """
        if not get_tags(self).target_tags.required:
            frames = self._stack(
                [features.values for features in self._fit_features(X)], self._in_context
            )
            self.estimator_ = clone(self.estimator).fit(frames)
            return self
        recordings, rolls = zip(*self._rolls(X, y), strict=True)
        frames, roll = self._stack(recordings, self._in_context), self._stack(rolls)
        self.played_, self.constant_ = roll.any(axis=0), roll.all(axis=0)
        dtype = np.float32 if self._is_network() else np.int64
        varying = map_rows(lambda rows: rows[:, self._varying()].astype(dtype), roll)
        if varying.shape[1] < 2:
            raise ValueError("A multi-label classifier needs two or more keys that come and go.")
        self.estimator_ = clone(self.estimator).fit(frames, varying)
        return self

    def _transform_one(self, features: Features) -> Features:
        def block(rows: slice) -> np.ndarray:
            found = self.estimator_.transform(self._in_context(features.values, rows))
            return np.asarray(found.toarray() if hasattr(found, "toarray") else found, np.float32)

        same_bins = isinstance(self.estimator_, OneToOneFeatureMixin) and not self.context
        steps = (*features.settings.get("framewise", ()), type(self.estimator_).__name__)
        return Features(
            map_blocks(block, len(features), _BLOCK),
            features.frame_rate,
            features.frequencies if same_bins else None,
            modalities=features.modalities if same_bins else None,
            settings={**features.settings, "framewise": steps},
            scale=Scale(power=None),
        )

    @_has("transform")
    def transform(self, X: Any) -> np.ndarray:
        """Transform the frames of each recording.

        Parameters
        ----------
        X : sequence of Features
            The output of a front end for each recording.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One transformed `Features` for each recording.
        """
        X = as_recording_list(X)
        input_features = getattr(X[0], "columns", None) if X else None
        return self._as_output(self._map(self._transform_one, X), input_features)

    def _names_out(self, input_features: Any) -> np.ndarray:
        self._check_ready()
        return self.estimator_.get_feature_names_out(input_features)

    @_has("transform")
    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit on the recordings, and then transform them.

        Parameters
        ----------
        X : sequence of Features
            The output of a front end for each recording.
        y : sequence of Notes, paths or piano rolls, default=None
            The true notes of each recording. An estimator that needs no labels ignores them.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One transformed `Features` for each recording.
        """
        return self.fit(X, y).transform(X)

    def _probabilities(self, frames: np.ndarray) -> np.ndarray:
        if self._is_network():  # its own predict_proba is not made for several labels
            outputs = self.estimator_.forward(frames).numpy()
            gives_logits = type(self.estimator_.criterion_).__name__ == "BCEWithLogitsLoss"
            return expit(outputs) if gives_logits else outputs.clip(0, 1)
        found = self.estimator_.predict_proba(frames)
        return np.column_stack([p[:, 1] for p in found]) if isinstance(found, list) else found

    def _log_odds(self, frames: np.ndarray) -> np.ndarray:
        if hasattr(self.estimator_, "decision_function"):
            return self.estimator_.decision_function(frames)
        if hasattr(self.estimator_, "predict_proba"):
            return np.clip(logit(self._probabilities(frames)), -_CERTAIN, _CERTAIN)
        return self.estimator_.predict(frames) - 0.5

    def _widen(self, function: Any, features: Features, never: float, always: float) -> np.ndarray:
        """Apply `function` to the frames, and widen its output to a column for each of 88 keys.

        The keys that never sounded in training get the value `never`, and those that always did get
        `always`.
        """

        def block(rows: slice) -> np.ndarray:
            out = np.empty((rows.stop - rows.start, N_KEYS), np.float32)
            out[:, self._varying()] = function(self._in_context(features.values, rows))
            out[:, ~self.played_], out[:, self.constant_] = never, always
            return out

        return map_blocks(block, len(features), _BLOCK)

    def listen_to(self, features: Features) -> Evidence:
        log_odds = self._widen(self._log_odds, features, -_CERTAIN, _CERTAIN)
        if silent_frames(features).all():
            log_odds[:] = -_CERTAIN
        return Evidence(
            features.frame_rate, log_odds, is_log_odds=hasattr(self.estimator_, "predict_proba")
        )

    def decide(self, evidence: Evidence) -> np.ndarray:
        return over_threshold(evidence.sounding, self.threshold)

    @_has("predict", "predict_proba")
    def predict_proba(self, X: Any) -> np.ndarray:
        """Compute the probability that each key sounds in each frame.

        Parameters
        ----------
        X : sequence of Features
            The output of a front end for each recording.

        Returns
        -------
        ndarray of shape (n_recordings,)
            One `Features` of shape (n_frames, 88) for each recording.
        """
        return self._map_keys(lambda features: self._widen(self._probabilities, features, 0, 1), X)

    decision_function = _has("predict")(RollTranscriber.decision_function)
    predict = _has("predict")(RollTranscriber.predict)
    get_feature_names_out = _has("transform", "get_feature_names_out")(
        OutputMixin.get_feature_names_out
    )
    score = _has("predict")(RollTranscriber.score)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if hasattr(self.estimator, "transform"):
            tags.transformer_tags = TransformerTags()
            tags.target_tags.required = get_tags(self.estimator).target_tags.required
        return tags
