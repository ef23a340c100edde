"""Reaching the two halves of a transcriber, whatever it is wrapped in."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._utils import check_params, object_array
from ..containers import Notes
from ..decoding import Evidence
from ..metrics import GRID_RATE
from ._halves import TwoHalves

_SURE = 2.0  # the decision value given to the notes of an estimator that has no such values


class _Foreign(TwoHalves):
    """Stands for the decoder of another library's estimator, whose evidence is its output."""

    def _decide(self, evidence: Evidence) -> np.ndarray:
        return evidence.sounding

    def _decode(self, evidence: Evidence) -> Notes:
        return evidence.extras["notes"]


def _foreign_evidence(model: Any, inputs: Any) -> Iterator[Evidence]:
    found = model.predict(inputs)
    if not all(isinstance(notes, Notes) for notes in found):
        raise TypeError(f"{type(model).__name__} is no transcriber: it does not predict Notes.")
    if hasattr(model, "decision_function"):
        for notes, decision in zip(found, model.decision_function(inputs), strict=True):
            yield Evidence(decision.frame_rate, decision.values, extras={"notes": notes})
        return
    for notes in found:
        roll = notes.to_roll(GRID_RATE, round(notes.end * GRID_RATE) + 1)
        yield Evidence(GRID_RATE, np.where(roll, _SURE, -_SURE), extras={"notes": notes})


def _unwrap(estimator: Any) -> tuple[list[Pipeline], Any]:
    """The model inside any frozen estimators, searches and Pipelines; and those Pipelines."""
    pipelines = []
    while True:
        if isinstance(estimator, FrozenEstimator):
            estimator = estimator.estimator
        elif isinstance(estimator, Pipeline):
            pipelines.append(estimator)
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            return pipelines, estimator


def listen(estimator: Any, X: Any) -> np.ndarray:
    """Run the front end and the acoustic half of a fitted estimator: `Evidence` per recording."""
    pipelines, model = _unwrap(estimator)
    for pipeline in pipelines:
        X = pipeline[:-1].transform(X) if len(pipeline) > 1 else X
    if isinstance(model, TwoHalves):
        return model._map(model._listen, X)
    return object_array(_foreign_evidence(model, X))


def decoder_of(estimator: Any) -> TwoHalves:
    """The object whose `_decide`, `_decode` and `_candidates` take what `listen` gives."""
    model = _unwrap(estimator)[1]
    return model if isinstance(model, TwoHalves) else _Foreign()


def _halves(estimator: Any, fitted: bool, prefix: str = "") -> Iterator[tuple[str, TwoHalves]]:
    """Every transcriber that ``set_params`` reaches, with the prefix of its parameters."""
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        yield from _halves(last, fitted, f"{prefix}{name}__")
    elif isinstance(estimator, TwoHalves):
        yield prefix, estimator
        for name, part in estimator._parts(fitted).items():
            yield from _halves(part, fitted, f"{prefix}{name}__")


def decoder_params(estimator: Any) -> list[str]:
    """The parameters that can change without fitting or listening again, as ``set_params`` keys."""
    return sorted(
        prefix + name
        for prefix, model in _halves(estimator, fitted=False)
        for cls in type(model).__mro__
        for name in vars(cls).get("_decoder_params", ())
    )


def _own_names(keys: Collection[str], prefix: str) -> list[str]:
    """Of some keys of ``set_params``, the parameters of the one transcriber with that prefix."""
    names = (key.removeprefix(prefix) for key in keys if key.startswith(prefix))
    return [name for name in names if "__" not in name]


def set_decoder_params(estimator: Any, params: Mapping[str, Any], fitted: bool = True) -> None:
    """Set and check decoder parameters; if the estimator is `fitted`, on its fitted parts too."""
    estimator.set_params(**params)
    for prefix, model in _halves(estimator, fitted):
        for name in _own_names(params, prefix):
            setattr(model, name, params[prefix + name])
        check_params(model)


def prepare_for_search(estimator: Any, keys: Collection[str]) -> None:
    """Make a fitted estimator listen so that its evidence suits any value of those parameters."""
    for prefix, model in _halves(estimator, fitted=True):
        model._prepare_for_search(_own_names(keys, prefix))
