"""How well sheets that were made from performances agree with the true sheets.

A predicted sheet holds the performance that it was made from. That performance is aligned with the
true sheet, which gives the true beats their seconds, and each played note its true staff and place.
Notes that the true sheet does not have, and beats before the first note or after the last, do not
count. Beats are compared as in ``mir_eval.beat.f_measure``, but from the very first one on. Each
result is a mean over the performances.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._utils import Range, check_value, fill_docstring
from ..containers import Notes, Sheet
from ..io import as_recording_list, check_weights
from ._counts import average_counts
from ._matching import match_notes

_FACTORS = 1, 2, 1 / 2, 3 / 2, 2 / 3, 3, 1 / 3, 4, 1 / 4  # by which all values may differ
_SAME = 0.01  # quarter notes
_BACK = 2.0  # quarter notes; a performance that goes back by more begins a repeat
_DOCS = {
    "sheets": """
y_true : sequence of Sheet or paths
    The true sheet of each performance.
y_pred : sequence of Sheet
    The sheet that a :class:`~skpiano.Notator` predicted for each performance.""",
    "tolerance": """
tolerance : float, default=0.07
    The seconds by which a beat may be early or late.""",
    "weight": """
sample_weight : array-like of shape (n_performances,), default=None
    The weight of each performance. If None, all weigh the same.""",
}


def _documented(function: Any) -> Any:
    function.__doc__ = fill_docstring(function.__doc__, _DOCS)
    return function


def _align_one(played: Notes, sheet: Any) -> Any:
    from ..alignment import align

    return align(played, sheet)


def _aligned(y_true: Any, y_pred: Any) -> Iterator[tuple[Any, Sheet]]:
    """Yield the true alignment of each performance, with the predicted sheet."""
    true, found = as_recording_list(y_true, "y_true"), as_recording_list(y_pred, "y_pred")
    if len(true) != len(found) or not true:
        raise ValueError(f"There are {len(true)} true sheets and {len(found)} predicted ones.")
    for one, sheet in zip(true, found, strict=True):
        if not isinstance(sheet, Sheet) or sheet.played is None:
            raise TypeError("y_pred must hold sheets that a Notator has made from performances.")
        alignment = _align_one(sheet.played, one)
        if not isinstance(alignment.sheet, Sheet):
            raise TypeError("y_true must hold sheets, and not the notes of performances.")
        yield alignment, sheet


def _beat_f1(name: str, y_true: Any, y_pred: Any, tolerance: float, sample_weight: Any) -> float:
    check_value("tolerance", tolerance, Range(0))
    counts = []
    for alignment, sheet in _aligned(y_true, y_pred):
        onset = alignment.notes.onset
        low, high = onset.min(initial=np.inf) - tolerance, onset.max(initial=0) + tolerance
        times = (getattr(side, name) for side in (alignment, sheet))
        inside = [own[(own >= low) & (own <= high)].clip(0) for own in times]
        true, found = (Notes(own, own, np.full(len(own), 60)) for own in inside)
        n_hits = len(match_notes(true, found, onset_tolerance=tolerance)[0])
        counts.append((n_hits, len(found), len(true)))
    return average_counts(counts, "recording", sample_weight).f1


def _share(
    is_right: Callable[[np.ndarray, np.ndarray], np.ndarray], y_true: Any, y_pred: Any, weights: Any
) -> float:
    """Average what `is_right` says of the true and the predicted rows of the played notes."""
    shares = []
    for alignment, sheet in _aligned(y_true, y_pred):
        notes, played = alignment.notes, sheet.played
        assert played is not None
        pairs = np.array(match_notes(notes, played, onset_tolerance=0.002), int)
        i, j = pairs[:, np.argsort(pairs[0])]
        rows = np.array([notes.columns["sheet_note"][i], played.columns["sheet_note"][j]])
        true, found = rows[:, (rows >= 0).all(axis=0)]
        marks = is_right(alignment.sheet.notes[true], sheet.notes[found])
        shares.append(np.mean(marks) if len(marks) else 0.0)
    return float(np.average(shares, weights=check_weights(weights, len(shares))))


def _right_steps(true: np.ndarray, found: np.ndarray) -> np.ndarray:
    true, found = (notes["onset"][true["value"] > 0] for notes in (true, found))
    run = np.cumsum(np.diff(true, prepend=0) < -_BACK)
    order = np.lexsort((found, true.round(4), run))
    places = np.column_stack([run, true.round(4)])[order]
    places, first, count = np.unique(places, axis=0, return_index=True, return_counts=True)
    steps = np.diff(np.column_stack([places, found[order[first + (count - 1) // 2]]]), axis=0)
    _, wanted, written = steps[steps[:, 0] == 0].T
    return max((np.abs(factor * written - wanted) < _SAME for factor in _FACTORS), key=np.sum)


@_documented
def beat_f1_score(
    y_true: Any, y_pred: Any, *, tolerance: float = 0.07, sample_weight: Any = None
) -> float:
    """Compute the F-measure of the beats of sheets that were made from performances.

    In compound metres such as 6/8, one beat is a dotted note.

    Parameters
    ----------
    {sheets}
    {tolerance}
    {weight}

    Returns
    -------
    float
        The F-measure, from 0 to 1.

    See Also
    --------
    downbeat_f1_score : The same for the first beats of the bars.

    Examples
    --------
    >>> from skpiano import Notator, Notes
    >>> played = Notes(np.arange(8) / 2, np.arange(1, 9) / 2, [60, 62, 64, 65, 67, 69, 71, 72])
    >>> true, slow = (Notator("4/4", tempo=t, upbeat=0).predict([played]) for t in (120, 60))
    >>> round(beat_f1_score(true, slow), 2)
    0.67
    """
    return _beat_f1("beats", y_true, y_pred, tolerance, sample_weight)


@_documented
def downbeat_f1_score(
    y_true: Any, y_pred: Any, *, tolerance: float = 0.07, sample_weight: Any = None
) -> float:
    """Compute the F-measure of the bar lines of sheets that were made from performances.

    Parameters
    ----------
    {sheets}
    {tolerance}
    {weight}

    Returns
    -------
    float
        The F-measure, from 0 to 1.

    See Also
    --------
    beat_f1_score : The same for all beats.

    Examples
    --------
    >>> from skpiano import Notator, Notes
    >>> played = Notes(np.arange(8) / 2, np.arange(1, 9) / 2, [60, 62, 64, 65, 67, 69, 71, 72])
    >>> true, half = (Notator(m, tempo=120, upbeat=0).predict([played]) for m in ("4/4", "2/4"))
    >>> round(downbeat_f1_score(true, half), 2)
    0.67
    """
    return _beat_f1("downbeats", y_true, y_pred, tolerance, sample_weight)


@_documented
def hand_accuracy_score(y_true: Any, y_pred: Any, *, sample_weight: Any = None) -> float:
    """Compute the share of the played notes that are written on the correct staff.

    Parameters
    ----------
    {sheets}
    {weight}

    Returns
    -------
    float
        The share, from 0 to 1. Any staff below the first counts as the left hand's.

    See Also
    --------
    rhythm_accuracy_score : The share of the time intervals between onsets that are correct.

    Examples
    --------
    >>> from skpiano import Notator, Notes
    >>> sheets = Notator().predict([Notes([0, 0, 1, 1], [1, 1, 2, 2], [43, 71, 48, 72])])
    >>> hand_accuracy_score(sheets, sheets)
    1.0
    """
    return _share(lambda a, b: (a["staff"] > 1) == (b["staff"] > 1), y_true, y_pred, sample_weight)


@_documented
def rhythm_accuracy_score(y_true: Any, y_pred: Any, *, sample_weight: Any = None) -> float:
    """Compute the share of the time intervals between true onsets that are written correctly.

    It is not an error if all note values of a piece are scaled by the same simple factor, as when a
    piece in 3/8 is written in 3/4.

    Parameters
    ----------
    {sheets}
    {weight}

    Returns
    -------
    float
        The share, from 0 to 1.

    See Also
    --------
    beat_f1_score : The F-measure of the beats, which does not allow for such scaling.

    Examples
    --------
    >>> from skpiano import Notator, Notes
    >>> played = Notes(np.arange(8) / 2, np.arange(1, 9) / 2, [60, 62, 64, 65, 67, 69, 71, 72])
    >>> true, slow = (Notator("4/4", tempo=t, upbeat=0).predict([played]) for t in (120, 60))
    >>> rhythm_accuracy_score(true, slow)
    1.0
    """
    return _share(_right_steps, y_true, y_pred, sample_weight)
