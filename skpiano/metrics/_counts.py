"""From the counts of each recording to precision, recall and F-measure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._utils import OneOf, check_value
from ..io import check_weights

Counts = tuple[int, int, int]  # the numbers of right predictions, all predictions and true items


class Scores(NamedTuple):
    """Precision, recall and F-measure, as a named tuple.

    Each value is from 0 to 1, and higher is better. What is counted depends on the metric: it may
    be notes, sounding keys in frames, or frames in which the pedal is down.

    Parameters
    ----------
    precision : float
        The share of the predicted items that are right.
    recall : float
        The share of the true items that were found.
    f1 : float
        The F-measure, which is the harmonic mean of precision and recall. In a mean over
        recordings, it is the mean of their own F-measures.

    See Also
    --------
    frame_scores : One of the metrics that return these three values.

    Examples
    --------
    >>> from skpiano import Notes
    >>> from skpiano.metrics import frame_scores
    >>> scores = frame_scores([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    >>> scores.precision, scores.recall
    (1.0, 0.5)
    """

    precision: float
    recall: float
    f1: float


UNKNOWN = Scores(np.nan, np.nan, np.nan)


def average_counts(counts: Sequence[Counts], average: str, sample_weight: Any = None) -> Scores:
    """Compute the scores from the counts of each recording, combined as `average` says.

    A recording with nothing true and nothing predicted does not count. If all are so, the scores
    are 1.
    """
    if average in ("micro", "macro", "samples", "weighted"):
        raise ValueError(
            f"average must be 'recording' or 'pooled', which is the micro average; got {average!r}."
            f" For scikit-learn's averages, use make_frame_scorer(f1_score, average={average!r})."
        )
    check_value("average", average, OneOf("recording", "pooled"))
    table, weights = np.array(counts, dtype=float), check_weights(sample_weight, len(counts))
    weights = weights * table.any(axis=1)
    if not weights.any():
        return Scores(1.0, 1.0, 1.0)
    if average == "pooled":
        table, weights = (weights @ table)[None], np.ones(1)
    hits, found, true = table.T
    totals = np.array([found, true, (found + true) / 2])
    ratios = hits / np.where(totals > 0, totals, 1)
    return Scores(*np.average(ratios, axis=1, weights=weights).tolist())
