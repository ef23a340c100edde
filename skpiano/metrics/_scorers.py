"""The metrics as scorers for ``scoring=``."""

from collections.abc import Callable
from inspect import signature
from itertools import product
from typing import Any

from sklearn.metrics import f1_score, make_scorer

from ..containers import Notes
from ..io import holds_recordings
from ._counts import Scores
from ._pedal import pedal_scores
from ._polyphony import polyphony_f1_score
from ._routing import RoutedScorer, refuse_fixed_weights
from ._scores import frame_scores, note_scores, onset_scores, velocity_scores
from ._sheets import beat_f1_score, downbeat_f1_score, hand_accuracy_score, rhythm_accuracy_score

_METRICS: dict[str, Callable[..., Scores]] = {
    "frame": frame_scores,
    "onset": onset_scores,
    "note": note_scores,
    "velocity": velocity_scores,
    "pedal": pedal_scores,
}
_POLYPHONY = {"polyphony_f1_micro": "micro", "polyphony_f1_macro": "macro"}
_OF_SHEETS: dict[str, Callable[..., float]] = {
    "beat_f1": beat_f1_score,
    "downbeat_f1": downbeat_f1_score,
    "hand_accuracy": hand_accuracy_score,
    "rhythm_accuracy": rhythm_accuracy_score,
}
_TRIAL = [Notes([0], [1], [60], pedal=[[0, 1]])]  # what a new scorer's options are tried on


def _one_score(
    y_true: Any, y_pred: Any, *, metric: str, field: str, sample_weight: Any = None, **options: Any
) -> float:
    scores = _METRICS[metric](y_true, y_pred, sample_weight=sample_weight, **options)
    return float(getattr(scores, field))


def _score_polyphony(
    estimator: Any, X: Any, y: Any, *, average: str, sample_weight: Any = None
) -> float:
    options = {"average": average, "sample_weight": sample_weight}
    if not holds_recordings(X):
        return float(f1_score(y, estimator.predict(X), **options))
    # The probabilities come with their frame rate, which the output of `predict` lacks.
    probabilities = estimator.predict_proba(X)
    return polyphony_f1_score(
        y,
        [p.values.argmax(axis=1) for p in probabilities],
        frame_rate=probabilities[0].frame_rate,
        n_classes=probabilities[0].shape[1],
        **options,
    )


def get_scorer_names(*, sheets: bool = False) -> list[str]:
    """List the names that :func:`get_scorer` takes.

    Parameters
    ----------
    sheets : bool, default=False
        If True, list the scorers of a :class:`~skpiano.Notator` instead of those of transcribers.

    Returns
    -------
    list of str
        The name of every scorer.

    See Also
    --------
    get_scorer : Make the scorer that has one of these names.

    Examples
    --------
    >>> get_scorer_names()[:2]
    ['frame_precision', 'frame_precision_pooled']
    """
    if sheets:
        return list(_OF_SHEETS)
    parts = product(_METRICS, Scores._fields, ("", "_pooled"))
    return [*(f"{metric}_{field}{pooled}" for metric, field, pooled in parts), *_POLYPHONY]


def get_scorer(name: str, **options: Any) -> Callable[..., float]:
    """Make a scorer for ``GridSearchCV``, ``cross_validate`` and their like.

    Parameters
    ----------
    name : str
        The name of the scorer, such as ``"onset_f1"`` or ``"frame_recall_pooled"``. It starts with
        ``frame``, ``onset``, ``note``, ``velocity`` or ``pedal``, and goes on with ``_precision``,
        ``_recall`` or ``_f1``. If it ends in ``_pooled``, the counts of all recordings are added up
        first. Two more names, ``"polyphony_f1_micro"`` and ``"polyphony_f1_macro"``, are for a
        :class:`~skpiano.PolyphonyEstimator`. ``"beat_f1"``, ``"downbeat_f1"``, ``"hand_accuracy"``
        and ``"rhythm_accuracy"`` are for a :class:`~skpiano.Notator`.
    **options : dict
        Keyword arguments of the metric, such as ``onset_tolerance=0.1`` or
        ``pitch_range=(33, 96)``. A wrong name or value raises an error at once, instead of later in
        a search.

    Returns
    -------
    callable
        A scorer, called as ``scorer(estimator, X, y, sample_weight=None)``. With metadata routing,
        ``scorer.set_score_request(sample_weight=True)`` asks for the weights of the recordings.

    See Also
    --------
    get_scorer_names : All the names.
    make_frame_scorer : Make a scorer from a multi-label metric of scikit-learn.

    Examples
    --------
    >>> from skpiano import Notes, make_transcriber
    >>> notes = Notes([0.2], [0.8], [60])
    >>> scorer = get_scorer("onset_recall", onset_tolerance=0.1)
    >>> scorer(make_transcriber("gcos"), [notes.synthesize()], [notes])
    1.0
    """
    if name not in (names := [*get_scorer_names(), *_OF_SHEETS]):
        raise ValueError(f"Unknown scorer {name!r}. Choose from {', '.join(names)}.")
    if name in _OF_SHEETS:
        refuse_fixed_weights(options)
        signature(_OF_SHEETS[name]).bind(None, None, **options)
        return make_scorer(_OF_SHEETS[name], **options)
    if name in _POLYPHONY:
        if options:
            raise TypeError(f"{name} takes no options.")
        return RoutedScorer(_score_polyphony, average=_POLYPHONY[name])
    metric, field, *pooled = name.split("_")
    if metric == "onset" and {"offset_ratio", "offset_tolerance"} & set(options):
        raise TypeError(f"{name} ignores offsets. Use note_{field} for those.")
    refuse_fixed_weights(options)
    if pooled and options.setdefault("average", "pooled") != "pooled":
        raise ValueError(f"{name} pools the counts, so average cannot be {options['average']!r}.")
    # Let wrong options raise their error now. A search would catch it, and give scores of NaN.
    _METRICS[metric](_TRIAL, _TRIAL, **options)
    return make_scorer(_one_score, metric=metric, field=field, **options)
