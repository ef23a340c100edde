"""Running the acoustic model or the decoder of a transcriber alone, whatever it is wrapped in."""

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

# An estimator without a decision_function gets this decision value where it has a note, and the
# negative of it elsewhere.
_SURE = 2.0


class _Foreign(TwoHalves):
    """The decoder for an estimator that does not derive from `TwoHalves`.

    Such an estimator cannot be split. Its evidence therefore holds its finished output, which this
    decoder merely hands back.
    """

    def _decide(self, evidence: Evidence) -> np.ndarray:
        return evidence.sounding

    def _decode(self, evidence: Evidence) -> Notes:
        return evidence.extras["notes"]


def _foreign_evidence(model: Any, inputs: Any) -> Iterator[Evidence]:
    """Wrap the output of an estimator that does not derive from `TwoHalves` in `Evidence`."""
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
    """Find the model inside any frozen estimators, fitted searches and Pipelines.

    Returns the Pipelines that were passed on the way, from the outermost on, and the model.
    """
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
    """Run the front end and the acoustic model alone, and return `Evidence` for each recording."""
    pipelines, model = _unwrap(estimator)
    for pipeline in pipelines:
        X = pipeline[:-1].transform(X) if len(pipeline) > 1 else X
    if isinstance(model, TwoHalves):
        return model._map(model._listen, X)
    return object_array(_foreign_evidence(model, X))


def decoder_of(estimator: Any) -> TwoHalves:
    """Return the object whose `_decide`, `_decode` and `_candidates` read what `listen` returns."""
    model = _unwrap(estimator)[1]
    return model if isinstance(model, TwoHalves) else _Foreign()


def _halves(estimator: Any, fitted: bool, prefix: str = "") -> Iterator[tuple[str, TwoHalves]]:
    """Yield each transcriber that ``set_params`` can reach, after the prefix of its parameters."""
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        yield from _halves(last, fitted, f"{prefix}{name}__")
    elif isinstance(estimator, TwoHalves):
        yield prefix, estimator
        for name, part in estimator._parts(fitted).items():
            yield from _halves(part, fitted, f"{prefix}{name}__")


def decoder_params(estimator: Any) -> list[str]:
    """List the parameters that only a decoder reads, by the names that ``set_params`` takes.

    They can be changed without fitting again, and without running the acoustic model again.
    """
    return sorted(
        prefix + name
        for prefix, model in _halves(estimator, fitted=False)
        for cls in type(model).__mro__
        for name in vars(cls).get("_decoder_params", ())
    )


def _own_names(keys: Collection[str], prefix: str) -> list[str]:
    """Pick the ``set_params`` keys of the transcriber with this prefix, and strip the prefix."""
    names = (key.removeprefix(prefix) for key in keys if key.startswith(prefix))
    return [name for name in names if "__" not in name]


def set_decoder_params(estimator: Any, params: Mapping[str, Any], fitted: bool = True) -> None:
    """Set parameters of the decoder, and check their values.

    ``set_params`` does not reach the clones that a meta-estimator has fitted. If `fitted` is True,
    the parameters are set on those too.
    """
    estimator.set_params(**params)
    for prefix, model in _halves(estimator, fitted):
        for name in _own_names(params, prefix):
            setattr(model, name, params[prefix + name])
        check_params(model)


def prepare_for_search(estimator: Any, keys: Collection[str]) -> None:
    """Set a fitted estimator up so that its evidence suits any value of the parameters `keys`."""
    for prefix, model in _halves(estimator, fitted=True):
        model._prepare_for_search(_own_names(keys, prefix))
