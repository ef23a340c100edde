"""How well the sustain pedal was transcribed."""

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import UndefinedMetricWarning

from ..containers import Notes
from ..io import holds_recordings
from ._counts import Scores, average_counts
from ._pairs import GRID_RATE, note_pairs
from ._parameters import with_common_parameters
from ._spans import Runs, to_spans


def _presses(notes: Notes) -> Runs:
    down, up = np.rint(notes.pedal * GRID_RATE).astype(np.int64).T
    return np.zeros_like(down), down, up


@with_common_parameters
def pedal_scores(
    y_true: Any,
    y_pred: Any,
    *,
    average: str = "pooled",
    lead_in: float = 0.0,
    sample_weight: Any = None,
) -> Scores:
    """Compute precision, recall and F-measure of the 10 ms frames in which the pedal is down.

    Frames count up to the end of the last true note, since the pedal cannot be heard after that. If
    neither the truth nor the prediction uses the pedal, they agree fully and all scores are 1.

    Parameters
    ----------
    y_true : sequence of Notes or paths
        The true notes of each recording, with their ``pedal``. MIDI files hold the pedal, and
        tables of notes do not. There is a warning if no recording uses the pedal.
    y_pred : sequence of Notes or paths
        The transcription of each recording.
    average : {"pooled", "recording"}, default="pooled"
        How the recordings are combined. ``"pooled"`` adds up their counts and computes one score
        from the totals, and ``"recording"`` takes the mean of their scores.
    {lead_in}
    {sample_weight}

    Returns
    -------
    Scores
        The precision, the recall and the F-measure.

    See Also
    --------
    pedal_f1_score : Compute only the F-measure.
    frame_scores : The same measures for the sounding keys.

    Examples
    --------
    >>> from skpiano import Notes
    >>> true, found = (Notes([0], [2], [60], pedal=[[0, up]]) for up in (2, 1))
    >>> pedal_scores([true], [found])
    Scores(precision=1.0, recall=0.5, f1=0.666...)
    """
    counts = []
    for true, found in note_pairs(y_true, y_pred):
        end = true.end or max(true.pedal.max(initial=0), found.pedal.max(initial=0))
        counts.append(to_spans(_presses(true), _presses(found), 1, lead_in, end).counts())
    if holds_recordings(y_true) and not any(n_true for _, _, n_true in counts):
        warnings.warn(
            "y_true never uses the sustain pedal, so its score says little. Tables of notes hold "
            "no pedal; use MIDI files.",
            UndefinedMetricWarning,
            stacklevel=2,
        )
    if average == "recording":  # to leave the pedal alone where the pianist does is right
        counts = [own if any(own) else (1, 1, 1) for own in counts]
    return average_counts(counts, average, sample_weight)


@with_common_parameters
def pedal_f1_score(y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any) -> float:
    """Compute the F-measure of the 10 ms frames in which the sustain pedal is down.

    Parameters
    ----------
    y_true : sequence of Notes or paths
        The true notes of each recording, with their ``pedal``.
    y_pred : sequence of Notes or paths
        The transcription of each recording.
    {sample_weight}
    **options : dict
        The other keyword arguments of :func:`pedal_scores`.

    Returns
    -------
    float
        The F-measure, by default of the counts of all recordings together.

    See Also
    --------
    pedal_scores : Compute precision and recall as well.

    Examples
    --------
    >>> from skpiano import Notes
    >>> true, found = (Notes([0], [3], [60], pedal=[[0, up]]) for up in (3, 1))
    >>> pedal_f1_score([true], [found])
    0.5
    """
    return pedal_scores(y_true, y_pred, sample_weight=sample_weight, **options).f1
