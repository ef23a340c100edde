"""Estimators that revise the output of another transcriber."""

from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._utils import Range, Rule, check_params, map_recordings
from ..containers import Features, Notes
from ..decoding import revise_notes
from ..io import as_recording_list
from ..metrics import frame_f1_score
from ._recordings import Transcriber


def final_step(estimator: Any, X: list[Any]) -> tuple[Any, Any]:
    """The last step of a fitted estimator and its input, so that features are computed once."""
    if isinstance(estimator, FrozenEstimator):
        return final_step(estimator.estimator, X)
    if isinstance(estimator, Pipeline):
        return final_step(estimator[-1], estimator[:-1].transform(X) if len(estimator) > 1 else X)
    return estimator, X


class MetaTranscriber(BaseEstimator):
    """Takes whatever its `estimator` takes. Subclasses give `fit` and `_revise`."""

    _rules: ClassVar[dict[str, Rule]] = {
        "min_duration": Range(0),
        "max_gap": Range(0),
        "n_jobs": Range(integer=True, also=(None,)),
    }
    estimator: Any
    estimator_: Any
    min_duration: float
    max_gap: float
    n_jobs: int | None

    def _revise(self, recording: Any, decision: Features) -> np.ndarray:
        """New decision values for one recording."""
        raise NotImplementedError

    def _fit_estimator(self, X: Any, y: list[Notes]) -> Any:
        if not hasattr(self.estimator, "decision_function"):
            raise TypeError(f"The estimator of {type(self).__name__} needs a decision_function.")
        return clone(self.estimator).fit(X, y)

    def _decide(self, recording: Any) -> Features:
        decision = self.estimator_.decision_function([recording])[0]
        return decision.with_values(self._revise(recording, decision))

    def _base_output(self, recording: Any) -> tuple[Notes, Features]:
        model, inputs = final_step(self.estimator_, [recording])
        if isinstance(model, Transcriber):
            return model._predict_and_decide(inputs[0])
        return model.predict(inputs)[0], model.decision_function(inputs)[0]

    def _transcribe(self, recording: Any, **known: Any) -> Notes:
        notes, decision = self._base_output(recording)
        return self._revise_notes(notes, decision, self._revise(recording, decision, **known))

    def _revise_notes(self, notes: Notes, decision: Features, revised: np.ndarray) -> Notes:
        limits = {"min_duration": self.min_duration, "max_gap": self.max_gap}
        return revise_notes(notes, decision.values > 0, revised > 0, decision.frame_rate, **limits)

    def _map(self, function: Any, X: Any) -> np.ndarray:
        check_is_fitted(self)
        check_params(self)
        return map_recordings(function, as_recording_list(X), self.n_jobs)

    def decision_function(self, X: Any) -> np.ndarray:
        """One `Features` of shape (n_frames, 88) per recording: positive where a key sounds."""
        return self._map(self._decide, X)

    def predict(self, X: Any) -> np.ndarray:
        """One `Notes` per recording."""
        return self._map(self._transcribe, X)

    def score(self, X: Any, y: Any) -> float:
        """The frame F-measure."""
        return frame_f1_score(y, self.predict(X))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.target_tags.required = True
        return tags
