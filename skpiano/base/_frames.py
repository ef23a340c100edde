"""Estimators that also take single frames as samples, and then return plain arrays."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from scipy.sparse import issparse
from sklearn.metrics import f1_score
from sklearn.utils import Tags
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import check_non_negative, validate_data

from .._utils import check_params
from ..containers import KEYS, N_KEYS, Features, pitch_name
from ..io import holds_recordings
from ..metrics import GRID_RATE
from ._recordings import RecordingEstimator
from ._roll import RollTranscriber

_FRAMES = """
Parameters
----------
X : sequence of Features, or array-like of shape (n_frames, n_bins)
    The output of a front end for each recording, or a plain matrix of frames.
"""
_FIT = """
Parameters
----------
X : sequence of Features, or array-like of shape (n_frames, n_bins)
    The output of a front end for each recording, or a plain matrix of frames.
y : sequence of Notes, paths or piano rolls, or array-like
    The true notes of each recording. For plain frames, an indicator matrix or a vector of
    labels.

Returns
-------
self
    The fitted estimator.
"""


class FrameSamplesMixin(RecordingEstimator):
    """Lets an estimator also take a 2-D array of frames, with an indicator matrix or labels."""

    _docs: ClassVar[dict[str, str]] = {"frames": _FRAMES, "fit": _FIT}
    classes_: np.ndarray
    multilabel_: bool

    def _frames(self, X: Any) -> np.ndarray:
        """Check a plain matrix of frames before predicting on it, and return it as float32."""
        self._check_ready()
        X = validate_data(self, X, dtype=np.float32, reset=False)
        if self._needs_magnitudes:
            check_non_negative(X, type(self).__name__)
        return X

    def _fit_frames(
        self, X: Any, y: Any, reset: bool = True, classes: Any = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Check plain frames and their labels before fitting on them.

        Returns the frames, and the labels as a boolean matrix with a column for each of
        ``classes_``. With ``reset=False``, as in a later call of ``partial_fit``, both must agree
        with what was fitted before.
        """
        check_params(self)
        X, y = validate_data(self, X, y, dtype=np.float32, multi_output=True, reset=reset)
        if self._needs_magnitudes:
            check_non_negative(X, type(self).__name__)
        y = y.toarray() if issparse(y) else y
        if y.ndim == 2 and not np.isin(y, (0, 1)).all():
            raise ValueError("A 2-D y must be an indicator matrix of 0 and 1.")
        if y.ndim == 1 and type_of_target(y, raise_unknown=True) == "continuous":
            raise ValueError("Unknown label type: continuous. y must hold classes.")
        if reset:
            self.__dict__.pop(self._learned, None)
            self.feature_spec_ = {"n_bins": X.shape[1]}
            self.multilabel_ = y.ndim == 2
            labels = y if classes is None else classes
            self.classes_ = np.arange(y.shape[1]) if self.multilabel_ else np.unique(labels)
        if y.ndim == 1 and not np.isin(y, self.classes_).all():
            raise ValueError(f"y has labels other than the classes fitted on, {self.classes_}.")
        if y.ndim == 2 and y.shape[1] != len(self.classes_):
            raise ValueError(f"y has {y.shape[1]} columns instead of {len(self.classes_)}.")
        indicators = y.astype(bool) if y.ndim == 2 else y[:, None] == self.classes_
        return X, indicators

    def _frame_targets(self, y: Any) -> Any:
        """Convert the labels of plain frames to the form that `predict` returns, for scoring."""
        return y

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Compute the F-measure of the predictions.

        For recordings, the description of the class says which F-measure this is. For plain frames,
        it is the micro average over the classes.

        Parameters
        ----------
        X : sequence of recordings, or array-like of shape (n_frames, n_bins)
            The same kind of input as in `fit`.
        y : sequence of Notes, paths or piano rolls, or array-like
            The true notes of each recording, or the indicators or labels of plain frames.
        sample_weight : array-like of shape (n_samples,), default=None
            The weight of each recording, or of each plain frame. If None, all weigh the same.

        Returns
        -------
        float
            The F-measure, from 0 to 1.
        """
        if holds_recordings(X):
            return super().score(X, y, sample_weight)
        options = {"average": "micro", "zero_division": 0, "sample_weight": sample_weight}
        return float(f1_score(self._frame_targets(y), self.predict(X), **options))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags


class FrameTranscriber(FrameSamplesMixin, RollTranscriber):
    """A transcriber that also classifies plain frames."""

    def _decide_frames(self, frames: np.ndarray) -> np.ndarray:
        """Compute a decision value for each frame and class, taking the frames as one recording."""
        return self.decide(self.listen_to(Features(frames, GRID_RATE)))

    def _class_names(self) -> list[str]:
        """List a name for each class: that of a key if there are 88, or else one from its label."""
        self._check_ready()
        if self.multilabel_ and len(self.classes_) == N_KEYS:
            return [pitch_name(pitch) for pitch in KEYS.tolist()]
        return [f"class{label}" for label in self.classes_]

    def _fit_rolls(
        self, X: Any, y: Any, reset: bool = True, classes: Any = None
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """Check either kind of training data, and return a pair ``(frames, roll)`` per recording.

        A plain matrix of frames counts as one recording, whose roll has a column for each class.
        """
        if not holds_recordings(X):
            return [self._fit_frames(X, y, reset, classes)]
        examples = self._rolls(X, y, reset)
        if reset:
            self.classes_, self.multilabel_ = KEYS.copy(), True
        return examples

    def _map(self, function: Callable[[Features], Any], X: Any) -> np.ndarray:
        self._check_ready()
        if not self.multilabel_ or len(self.classes_) != N_KEYS:
            raise ValueError(
                f"This {type(self).__name__} was fitted on plain frames without a column for each "
                "of the 88 keys, so it cannot take recordings."
            )
        return super()._map(function, X)

    def _map_frames(self, function: Callable[[np.ndarray], np.ndarray], X: Any) -> np.ndarray:
        """Apply a function that turns frames into a column for each class to either kind of `X`.

        The result is one array for plain frames, and otherwise one `Features` for each recording.
        """
        if holds_recordings(X):
            return self._map_keys(lambda features: function(features.values), X)
        return function(self._frames(X))

    def decision_function(self, X: Any) -> np.ndarray:
        """Compute values on a log scale that are positive where a key sounds.

        {frames}

        Returns
        -------
        ndarray of shape (n_recordings,) or (n_frames, n_classes)
            One `Features` of shape (n_frames, 88) for each recording, or for plain frames one
            matrix.
        """
        if holds_recordings(X):
            return super().decision_function(X)
        return self._decide_frames(self._frames(X))

    def predict(self, X: Any) -> np.ndarray:
        """Transcribe each recording, or classify plain frames.

        {frames}

        Returns
        -------
        ndarray
            One `Notes` for each recording. For plain frames, an indicator matrix or a vector of
            labels, as `fit` was given.
        """
        if holds_recordings(X):
            return super().predict(X)
        decision = self._decide_frames(self._frames(X))
        if self.multilabel_:
            return (decision > 0).astype(np.int64)
        return self.classes_[decision.argmax(axis=1)]
