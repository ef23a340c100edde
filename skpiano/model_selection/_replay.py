"""Scoring many settings of a decoder on evidence that is computed once."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.metaestimators import available_if

from .._utils import map_recordings, object_array, progress
from ..base import decoder_of, listen, prepare_for_search, set_decoder_params, unwrap
from ..containers import Evidence, Notes
from ..io import as_recording_list, check_targets_for
from ..metrics import get_scorer


class Replay(BaseEstimator):
    """A stand-in for the model that a scorer gets, which decodes stored evidence to predict.

    `heard` maps the ``id`` of each test recording to its evidence, so that the acoustic model need
    not run again. It runs only if a scorer asks about some other recording.
    """

    def __init__(self, model: Any, heard: Mapping[int, Evidence]) -> None:
        self.model = model
        self.heard = heard
        self._decoded: dict[Evidence, Notes] = {}  # so that several scorers share one decoding

    def _evidence(self, X: Any) -> list[Evidence]:
        recordings = as_recording_list(X)
        return [self.heard.get(id(x)) or listen(self.model, [x])[0] for x in recordings]

    def predict(self, X: Any) -> np.ndarray:
        heard = self._evidence(X)
        for evidence in set(heard) - set(self._decoded):
            self._decoded[evidence] = decoder_of(self.model).to_notes(evidence)
        return object_array(self._decoded[evidence] for evidence in heard)

    def decision_function(self, X: Any) -> np.ndarray:
        return object_array(map(decoder_of(self.model)._decision, self._evidence(X)))

    @available_if(lambda self: hasattr(self.model, "predict_proba"))
    def predict_proba(self, X: Any) -> np.ndarray:
        return self.model.predict_proba(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        return default_scorer(self.model)(self, X, y, sample_weight=sample_weight)


def default_scorer(model: Any) -> Callable[..., float]:
    """Return the scorer that the model's own `score` uses."""
    return get_scorer(getattr(unwrap(model)[1], "default_scoring", "frame_f1"))


def score_candidates(
    model: Any,
    X: list[Any],
    y: list[Any],
    sample_weight: np.ndarray | None,
    candidates: Sequence[Mapping[str, Any]],
    scorers: Sequence[Callable[..., float]],
    n_jobs: int | None = None,
) -> np.ndarray:
    """Score each candidate with each scorer, as an array of shape (n_candidates, n_scorers).

    The candidates are set on the fitted `model` one after another. They must therefore all set the
    same parameters, or one would inherit a value from the one before.
    """
    prepare_for_search(model, candidates[0])
    evidence = map_recordings(lambda recording: listen(model, [recording])[0], X, n_jobs)
    heard = dict(zip(map(id, X), evidence, strict=True))
    targets = check_targets_for(Replay(model, heard), X, y)
    weights = {} if sample_weight is None else {"sample_weight": sample_weight}
    scores = []
    for params in progress(candidates, "candidates"):
        set_decoder_params(model, params)
        replay = Replay(model, heard)
        scores.append([scorer(replay, X, targets, **weights) for scorer in scorers])
    return np.array(scores, dtype=float)
