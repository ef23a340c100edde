"""The metrics as scorers for ``scoring=``."""

import inspect
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

from sklearn.metrics import f1_score, make_scorer

from ..io import holds_recordings
from ._polyphony import polyphony_f1_score
from ._scores import Scores, frame_scores, note_scores, onset_scores

_METRICS: dict[str, Callable[..., Scores]] = {
    "frame": frame_scores,
    "onset": onset_scores,
    "note": note_scores,
}
_POLYPHONY = {"polyphony_f1_micro": "micro", "polyphony_f1_macro": "macro"}


def _one_score(y_true: Any, y_pred: Any, *, metric: str, field: str, **options: Any) -> float:
    return float(getattr(_METRICS[metric](y_true, y_pred, **options), field))


def _score_polyphony(estimator: Any, X: Any, y: Any, *, average: str) -> float:
    if not holds_recordings(X):
        return float(f1_score(y, estimator.predict(X), average=average))
    probabilities = estimator.predict_proba(X)  # unlike degrees, they know their frame rate
    return polyphony_f1_score(
        y,
        [p.values.argmax(axis=1) for p in probabilities],
        frame_rate=probabilities[0].frame_rate,
        n_classes=probabilities[0].shape[1],
        average=average,
    )


def get_scorer_names() -> list[str]:
    """The names that :func:`get_scorer` takes."""
    parts = product(_METRICS, Scores._fields, ("", "_pooled"))
    return [*(f"{metric}_{field}{pooled}" for metric, field, pooled in parts), *_POLYPHONY]


def get_scorer(name: str, **options: Any) -> Callable[..., float]:
    """A scorer for ``GridSearchCV`` and ``cross_validate``.

    Parameters
    ----------
    name : str
        ``frame``, ``onset`` or ``note``, then ``_precision``, ``_recall`` or ``_f1``, then
        ``_pooled`` if wanted; or ``polyphony_f1_micro`` or ``polyphony_f1_macro``.
    **options
        For the metric, such as ``onset_tolerance=0.1`` or ``pitch_range=(33, 96)``.

    Examples
    --------
    >>> scoring = {"frames": get_scorer("frame_f1"), "onsets": get_scorer("onset_f1")}
    """
    if name not in get_scorer_names():
        raise ValueError(f"Unknown scorer {name!r}. Choose from {', '.join(get_scorer_names())}.")
    if name in _POLYPHONY:
        if options:
            raise TypeError(f"{name} takes no options.")
        return partial(_score_polyphony, average=_POLYPHONY[name])
    metric, field, *pooled = name.split("_")
    # A search would turn a misspelt option into scores of NaN.
    inspect.signature(frame_scores if metric == "frame" else note_scores).bind(0, 0, **options)
    if metric == "onset" and {"offset_ratio", "offset_tolerance"} & set(options):
        raise TypeError(f"{name} ignores offsets. Use note_{field} for those.")
    if pooled:
        options["average"] = "pooled"
    return make_scorer(_one_score, metric=metric, field=field, **options)
