"""Multi-label metrics of scikit-learn, on the frames of recordings."""

import inspect
import os
import warnings
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._utils import Flag, OneOf, check_value
from ..containers import N_KEYS, Features, Notes
from ..io import (
    as_audio,
    check_recordings,
    check_targets,
    check_targets_for,
    check_weights,
    holds_recordings,
    rereadable,
)
from ._pairs import GRID_RATE, on_grid
from ._routing import RoutedScorer, refuse_fixed_weights

_METHODS = OneOf("predict", "decision_function", "predict_proba")


def _duration(estimator: Any, recording: Any) -> float:
    """Find the length of a recording in seconds, including any silence after its last note."""
    if not isinstance(recording, str | os.PathLike | Features):
        try:
            return check_recordings([recording], None)[0].duration
        except ValueError:  # bare samples, whose rate only the estimator knows
            recording = estimator.decision_function([recording])[0]
    if isinstance(recording, Features):
        return (len(recording) - 1) / recording.frame_rate
    return as_audio(recording, None).duration


def _predicted_rolls(estimator: Any, X: list[Any], targets: list[Notes]) -> list[np.ndarray]:
    found = check_targets(estimator.predict(X), len(X), "y_pred")
    rolls = []
    for recording, true, notes in zip(X, targets, found, strict=True):
        seconds = max(_duration(estimator, recording), true.end, notes.end)
        rolls.append(notes.to_roll(GRID_RATE, round(seconds * GRID_RATE)).astype(np.int32))
    return rolls


def _score_frames(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    score_func: Callable[..., float],
    response_method: Sequence[str],
    greater_is_better: bool,
    sample_weight: Any,
    kwargs: dict[str, Any],
) -> float:
    method = next((name for name in response_method if hasattr(estimator, name)), None)
    if method is None:
        raise AttributeError(f"{type(estimator).__name__} has no {' or '.join(response_method)}.")
    if holds_recordings(X) or holds_recordings(y):
        X = rereadable(X)
        targets = check_targets_for(estimator, X, y)
        if method == "predict":
            parts = _predicted_rolls(estimator, X, targets)
        else:
            parts = [on_grid(own.values, own.frame_rate) for own in getattr(estimator, method)(X)]
        rolls = [n.to_roll(GRID_RATE, len(part)) for n, part in zip(targets, parts, strict=True)]
        y, response = np.concatenate(rolls, dtype=np.int32), np.concatenate(parts)
        if sample_weight is not None:
            sample_weight = np.repeat(check_weights(sample_weight, len(X)), list(map(len, parts)))
    else:
        response = getattr(estimator, method)(X)
    weights = {} if sample_weight is None else {"sample_weight": sample_weight}
    score = float(score_func(y, response, **kwargs, **weights))
    return score if greater_is_better else -score


def _try_options(score_func: Callable[..., Any], method: str, kwargs: dict[str, Any]) -> None:
    """Raise now if the metric rejects its options. A search would only give scores of NaN."""
    inspect.signature(score_func).bind("y_true", "y_pred", **kwargs)
    function = getattr(score_func, "func", score_func)  # unwrap a functools.partial
    if not getattr(function, "__module__", "").startswith("sklearn."):
        return  # a user's own function may fail on made-up data, or have side effects
    roll = np.eye(N_KEYS, dtype=np.int32)
    with warnings.catch_warnings(action="ignore"):
        score = score_func(roll, roll if method == "predict" else 0.25 + roll / 2, **kwargs)
    if not isinstance(score, Real):
        raise ValueError(f"A scorer must give one number, and {function.__name__} would not.")


def make_frame_scorer(
    score_func: Callable[..., float],
    response_method: str | Sequence[str] = "predict",
    *,
    greater_is_better: bool = True,
    **kwargs: Any,
) -> Callable[..., float]:
    """Make a scorer from a multi-label metric, which is applied to the frames of recordings.

    The metric is called once, with the frames of all test recordings stacked on the 10 ms grid.
    Both of its arguments have the shape (n_frames, 88), with a column for each key from A0 up.
    So ``average="micro"`` pools all counts, ``"macro"`` is a mean over the 88 keys, and
    ``"samples"`` is a mean over the frames. Silent frames and keys that are never played count
    too, and the metric's ``zero_division`` decides how.

    Parameters
    ----------
    score_func : callable
        A metric that is called as ``score_func(y_true, y_pred, **kwargs)``, such as
        :func:`~sklearn.metrics.f1_score` or a function of your own.
    response_method : str or list of str, default="predict"
        With ``"predict"``, the metric gets the indicator matrix of the predicted notes. With
        ``"decision_function"`` or ``"predict_proba"`` it gets those values, as
        :func:`~sklearn.metrics.average_precision_score` needs. If it is a list, the first method
        that the estimator has is used.
    greater_is_better : bool, default=True
        Set this to False for a loss, such as :func:`~sklearn.metrics.hamming_loss`. The scorer then
        changes its sign.
    **kwargs : dict
        Keyword arguments of `score_func`. A wrong name raises an error at once, instead of later in
        a search. For scikit-learn's own metrics, so does a wrong value.

    Returns
    -------
    callable
        A scorer, called as ``scorer(estimator, X, y, sample_weight=None)``. Each frame gets the
        weight of its recording.

    See Also
    --------
    get_scorer : The scorers of frames, onsets, notes, velocities and the pedal.
    skpiano.model_selection.stack_frames : Turn recordings into matrices for ordinary scorers.
    sklearn.metrics.make_scorer : The same for ordinary estimators.

    Examples
    --------
    >>> from sklearn.metrics import fbeta_score
    >>> from skpiano import make_transcriber
    >>> from skpiano.datasets import make_chords
    >>> chords = make_chords(2, random_state=0)
    >>> scorer = make_frame_scorer(fbeta_score, beta=2, average="micro")
    >>> scorer(make_transcriber("gcos"), chords.data, chords.target) > 0.4
    True
    """
    if not callable(score_func):
        raise TypeError(f"score_func must be a function, such as f1_score; got {score_func!r}.")
    is_list = isinstance(response_method, list | tuple) and len(response_method) > 0
    methods: Any = tuple(response_method) if is_list else (response_method,)
    for method in methods:
        check_value("response_method", method, _METHODS)
    check_value("greater_is_better", greater_is_better, Flag)
    refuse_fixed_weights(kwargs)
    _try_options(score_func, methods[0], kwargs)
    return RoutedScorer(
        _score_frames,
        score_func=score_func,
        response_method=methods,
        greater_is_better=greater_is_better,
        kwargs=kwargs,
    )
