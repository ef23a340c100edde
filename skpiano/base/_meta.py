"""Transcribers that are built from other transcribers."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._utils import Range, Rule, check_params, map_recordings
from ..containers import Evidence, Features, Notes
from ..decoding import revise_notes
from ..io import rereadable
from ._halves import TwoHalves
from ._score import ScoreMixin
from ._seam import decoder_of, listen_through


class MetaTranscriber(TwoHalves, ScoreMixin, BaseEstimator):
    """A transcriber that takes whatever its parts take, which is usually audio."""

    def _heard_by(self, name: str, evidence: Evidence) -> tuple[TwoHalves, Evidence]:
        """Return the decoder of one of the `_parts`, and its own evidence."""
        assert evidence.parts is not None
        return decoder_of(self._parts()[name]), evidence.parts[name]

    def _map(self, function: Callable[[Any], Any], X: Any) -> np.ndarray:
        check_is_fitted(self)
        check_params(self)
        return map_recordings(function, rereadable(X), self.n_jobs)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class RevisingTranscriber(MetaTranscriber):
    """Base class of the transcribers that revise the decision values of their `estimator`.

    Subclasses implement `fit` and `_revise`. The acoustic model is that of the wrapped estimator,
    and the revision counts as a part of the decoder.
    """

    _rules: ClassVar[dict[str, Rule]] = {"min_duration": Range(0), "max_gap": Range(0)}
    decoder_params: ClassVar[tuple[str, ...]] = ("min_duration", "max_gap")
    estimator: Any
    estimator_: Any
    min_duration: float
    max_gap: float

    def _revise(self, evidence: Evidence, decision: Features) -> np.ndarray:
        """Compute new decision values for one recording from those of the wrapped estimator."""
        raise NotImplementedError

    def _fit_estimator(self, X: Any, y: list[Notes]) -> Any:
        if not hasattr(self.estimator, "decision_function"):
            raise TypeError(f"The estimator of {type(self).__name__} needs a decision_function.")
        return clone(self.estimator).fit(X, y)

    def _parts(self, fitted: bool = True) -> dict[str, Any]:
        return {"estimator": self.estimator_ if fitted else self.estimator}

    def listen_to(self, features: Any) -> Evidence:
        heard = listen_through(self.estimator_, [features], graded=True)[0]
        return replace(heard, notes=None, parts={"estimator": heard}, details=None)

    def _unrevised(self, evidence: Evidence) -> tuple[Notes, Features]:
        """Return the notes and the decision values that the wrapped estimator gives by itself."""
        decoder, heard = self._heard_by("estimator", evidence)
        return decoder.to_notes(heard), decoder._decision(heard)

    def decide(self, evidence: Evidence) -> np.ndarray:
        decoder, heard = self._heard_by("estimator", evidence)
        return self._revise(evidence, decoder._decision(heard))

    def to_notes(self, evidence: Evidence) -> Notes:
        notes, decision = self._unrevised(evidence)
        return self._revise_notes(evidence, notes, decision, self._revise(evidence, decision))

    def _keeps_strikes(self, evidence: Evidence) -> bool:
        """Tell whether the revision must leave the onsets alone, and change only the lengths.

        This matters only if the wrapped estimator starts its notes at strikes.
        """
        return True

    def _revise_notes(
        self, evidence: Evidence, notes: Notes, decision: Features, revised: np.ndarray
    ) -> Notes:
        """Make the notes that agree with the `revised` decision values.

        `notes` and `decision` are the wrapped estimator's output before the revision.
        """
        if self._keeps_strikes(evidence):
            decoder, heard = self._heard_by("estimator", evidence)
            struck = decoder._decode_revised(heard, revised)
            if struck is not None:
                return struck
        limits = {"min_duration": self.min_duration, "max_gap": self.max_gap}
        return revise_notes(notes, decision.values > 0, revised > 0, decision.frame_rate, **limits)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "estimator_")
