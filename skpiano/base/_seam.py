"""Running the acoustic model or the decoder of a transcriber alone, whatever it is wrapped in."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._utils import check_params, object_array
from ..containers import Evidence, Features, Notes
from ..io import as_recording_list, check_targets, rereadable
from ..metrics import GRID_RATE
from ._halves import TwoHalves

# An estimator that gives only notes gets this decision value where it has a note, and the negative
# of it elsewhere.
_SURE = 2.0


class _Foreign(TwoHalves):
    """The decoder for an estimator that does not derive from `TwoHalves`.

    Such an estimator cannot be split. Its evidence therefore holds its finished notes, which this
    decoder merely hands back.
    """

    def to_notes(self, evidence: Evidence) -> Notes:
        assert evidence.notes is not None
        return evidence.notes

    def _can_decode(self, evidence: Evidence) -> bool:
        return evidence.notes is not None


def _foreign_evidence(model: Any, X: Any, graded: bool) -> Iterator[Evidence]:
    """Wrap the output of an estimator that does not derive from `TwoHalves` in `Evidence`."""
    X, name = rereadable(X), type(model).__name__
    frames = X if all(isinstance(item, Features) for item in X) else None
    predictions = model.predict(X)
    try:
        found = check_targets(predictions, len(X), "the prediction", frames)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} is no transcriber: it does not predict Notes. {error}") from error
    for i, notes in enumerate(found):
        if not graded:
            roll = notes.to_roll(GRID_RATE, round(notes.end * GRID_RATE) + 1)
            yield Evidence(GRID_RATE, np.where(roll, _SURE, -_SURE), notes=notes)
            continue
        decision = model.decision_function(X[i : i + 1])[0]
        timed = decision if isinstance(decision, Features) else X[i]
        if not isinstance(timed, Features) or len(timed) != len(decision):
            raise TypeError(
                f"The frame rate of the decision_function of {name} is unknown. Let it return "
                "Features(values, frame_rate) for each recording."
            )
        yield Evidence(timed.frame_rate, decision, notes=notes)


def unwrap(estimator: Any) -> tuple[list[Any], Any]:
    """Find the model inside any frozen estimators, fitted searches and Pipelines.

    Returns the transformers that a recording passes on its way to the model, and the model.
    """
    if isinstance(estimator, FrozenEstimator):
        return unwrap(estimator.estimator)
    if hasattr(estimator, "best_estimator_"):
        return unwrap(estimator.best_estimator_)
    if not isinstance(estimator, Pipeline):
        return [], estimator
    steps = [unwrap(step) for _, step in estimator.steps if step not in (None, "passthrough")]
    *transformers, model = (part for before, last in steps for part in (*before, last))
    return transformers, model


def final_step(estimator: Any, X: Any) -> tuple[Any, Any]:
    """Return the model inside a fitted estimator, and what `X` has become on its way there."""
    transformers, model = unwrap(estimator)
    for transformer in transformers:
        X = transformer.transform(X)
    return model, X


def listen_through(estimator: Any, X: Any, graded: bool = False) -> np.ndarray:
    """Do what `listen` does.

    With `graded`, an estimator that cannot be split is run again for its ``decision_function``.
    """
    model, X = final_step(estimator, X)
    if not hasattr(model, "predict"):
        raise TypeError(f"{type(model).__name__} is no transcriber: it has no predict.")
    if isinstance(model, TwoHalves):
        return model._map(model._hear, X)
    return object_array(_foreign_evidence(model, X, graded))


def listen(model: Any, X: Any) -> np.ndarray:
    """Run only the slow first step of a transcriber: its front end and its acoustic model.

    Parameters
    ----------
    model : estimator
        A transcriber that is ready to predict. It may be inside a Pipeline, a fitted search or a
        ``FrozenEstimator``. A model that has no separate decoder, such as an external program, is
        run in full, and its `Evidence` holds the finished notes.
    X : sequence of recordings
        What the model's `predict` takes.

    Returns
    -------
    ndarray of shape (n_recordings,)
        One :class:`Evidence` for each recording.

    See Also
    --------
    decode : Turn the result into notes.

    Examples
    --------
    >>> from skpiano import Notes, make_transcriber
    >>> listen(make_transcriber(), [Notes([0.2], [0.5], [60]).synthesize()])[0].sounding.shape
    (51, 88)
    """
    return listen_through(model, X)


def decoder_of(estimator: Any) -> TwoHalves:
    """Return the object whose `decide`, `to_notes` and `list_strikes` read what `listen` gives."""
    model = unwrap(estimator)[1]
    return model if isinstance(model, TwoHalves) else _Foreign()


def decode(model: Any, evidence: Any) -> np.ndarray:
    """Run only the decoder of a transcriber, which turns the result of `listen` into notes.

    ``decode(model, listen(model, X))`` equals ``model.predict(X)``. The parameters of the decoder,
    such as its thresholds, may be changed in between.

    Parameters
    ----------
    model : estimator
        The transcriber that was passed to :func:`listen`. It may be inside a Pipeline, a fitted
        search or a ``FrozenEstimator``.
    evidence : sequence of Evidence
        What :func:`listen` gave for each recording.

    Returns
    -------
    ndarray of shape (n_recordings,)
        One `Notes` for each recording.

    See Also
    --------
    listen : Compute the evidence, which is the slow step.
    skpiano.model_selection.TunedDecoderCV : Search the parameters of a decoder.

    Examples
    --------
    >>> from skpiano import Notes, make_transcriber
    >>> model = make_transcriber()
    >>> evidence = listen(model, [Notes([0.2], [0.5], [60]).synthesize()])
    >>> decode(model, evidence)[0].pitch.tolist()
    [60]
    >>> len(decode(model.set_params(model__onset_threshold=1), evidence)[0])
    0
    """
    decoder, inner = decoder_of(model), unwrap(model)[1]
    if decoder is inner:
        check_is_fitted(decoder)
        check_params(decoder)
    evidence = as_recording_list(evidence, "evidence")
    for i, heard in enumerate(evidence):
        if not isinstance(heard, Evidence):
            raise TypeError(f"evidence[{i}] is {type(heard).__name__}; pass what listen returns.")
        if not decoder._can_decode(heard):
            raise ValueError(
                f"{type(inner).__name__} cannot decode evidence[{i}], which comes from another "
                "kind of model. Pass the same model to listen and to decode."
            )
    return object_array(map(decoder.to_notes, evidence))


def _halves(estimator: Any, fitted: bool, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each transcriber that ``set_params`` can reach, after the prefix of its parameters."""
    if isinstance(estimator, Pipeline):
        name, last = estimator.steps[-1]
        yield from _halves(last, fitted, f"{prefix}{name}__")
    elif isinstance(estimator, TwoHalves):
        yield prefix, estimator
        for name, part in estimator._parts(fitted).items():
            yield from _halves(part, fitted, f"{prefix}{name}__")


def decoder_params(estimator: Any, exact: bool = False) -> list[str]:
    """List the parameters that only a decoder reads, by the names that ``set_params`` takes.

    They can be changed without fitting again, and without running the acoustic model again. With
    `exact`, those are left out for which that gives only nearly the notes of `predict`.
    """
    return sorted(
        {
            prefix + name
            for prefix, model in _halves(estimator, fitted=False)
            for cls in type(model).__mro__
            for name in vars(cls).get("decoder_params", ())
            if name in model.get_params(deep=False) and not (exact and name in model._also_heard)
        }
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
