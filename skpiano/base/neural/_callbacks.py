"""Fitting the user's skorch callbacks to estimators whose samples are recordings."""

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from skorch.callbacks import (
    EarlyStopping,
    EpochScoring,
    GradientNormClipping,
    LRScheduler,
    ParamMapper,
)

from ...metrics import get_scorer, get_scorer_names

# The callbacks of skorch that can change the weights which a run ends with.
_STEERING = EarlyStopping, EpochScoring, GradientNormClipping, LRScheduler, ParamMapper
HOLD_OUT = "Set validation_fraction so that at least one recording is held out."


def unnamed(callbacks: Iterable[Any] | None) -> list[Any]:
    """List the callbacks themselves. skorch also takes pairs of a name and a callback."""
    return [item[1] if isinstance(item, tuple | list) else item for item in callbacks or ()]


def copy_callbacks(callbacks: Sequence[Any] | None) -> list[Any]:
    """Copy each callback, but not what it refers to, such as the writer of a logger."""
    return [
        (item[0], copy.copy(item[1])) if isinstance(item, tuple | list) else copy.copy(item)
        for item in callbacks or ()
    ]


def describe_callbacks(callbacks: Sequence[Any] | None) -> list[Any]:
    """List what tells a run from one with other callbacks. Loggers and the like do not."""
    return [
        (type(own), {k: v for k, v in vars(own).items() if k != "sink" and not k.endswith("_")})
        for own in unnamed(callbacks)
        if isinstance(own, _STEERING)
    ]


def _own_score(estimator: Any, X: Any, y: Any) -> float:
    return float(estimator.score(X, y))


def _recording_scorer(scoring: Any) -> Callable[..., float] | None:
    """Return the scorer that `scoring` stands for, or None if it is meant for the net itself."""
    if scoring is None:
        return _own_score
    if isinstance(scoring, str):
        return get_scorer(scoring) if scoring in get_scorer_names() else None
    return scoring if hasattr(scoring, "set_score_request") else None


def score_recordings(
    callbacks: Sequence[Any], snapshot: Callable[[], Any], part: Callable[[bool], tuple[Any, Any]]
) -> None:
    """Let each ``EpochScoring`` that has a scorer score whole recordings, and not windows.

    ``snapshot()`` gives the estimator with its present weights. ``part(held)`` gives the `X` and
    the `y` of the recordings that are held out, or of the others. The callbacks are changed.
    """

    def on_recordings(scorer: Callable[..., float], X: Any, y: Any) -> Callable[..., float]:
        def score(*_: Any) -> float:
            return float(scorer(snapshot(), X, y))

        return score

    for own in unnamed(callbacks):
        if not isinstance(own, EpochScoring) or not (scorer := _recording_scorer(own.scoring)):
            continue
        X, y = part(not own.on_train)
        if not len(y):
            raise ValueError(f"EpochScoring has no recordings to score. {HOLD_OUT}")
        own.name = own.name or (own.scoring if isinstance(own.scoring, str) else "score")
        own.scoring, own.use_caching = on_recordings(scorer, X, y), False
