"""Precision, recall and F-measure of frames and of notes. The package states the conventions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, issparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from .._utils import OneOf, Range, check_value
from ..containers import HIGHEST_KEY, LOWEST_KEY, Notes, find_runs
from ..io import check_targets, holds_recordings

GRID_RATE = 100
PitchRange = tuple[int, int] | None
_Counts = tuple[int, int, int]  # hits, estimates, truths
_Recording = Notes | np.ndarray


class Scores(NamedTuple):
    """Precision, recall and their harmonic mean."""

    precision: float
    recall: float
    f1: float


def _average(counts: Iterable[_Counts], average: str) -> Scores:
    check_value("average", average, OneOf("recording", "pooled"))
    table = np.array(list(counts), dtype=float)
    if not len(table):
        raise ValueError("There are no recordings to score.")
    hits, found, true = table.sum(axis=0) if average == "pooled" else table.T
    totals = found, true, (found + true) / 2
    return Scores(*(float(np.mean(hits / np.maximum(total, 0.5))) for total in totals))


def _indicators(matrix: Any, name: str) -> np.ndarray:
    values = np.asarray(matrix.toarray() if issparse(matrix) else matrix)
    if values.ndim != 2 or not np.isin(values, (0, 1)).all():
        raise ValueError(f"{name} must hold Notes for each recording, or be a matrix of 0 and 1.")
    return values.astype(bool)


def _pairs(y_true: Any, y_pred: Any) -> Iterable[tuple[_Recording, _Recording]]:
    sides = [
        check_targets(y, name=name) if holds_recordings(y) else [_indicators(y, name)]
        for y, name in ((y_true, "y_true"), (y_pred, "y_pred"))
    ]
    if len(sides[0]) != len(sides[1]):
        raise ValueError(f"y_true has {len(sides[0])} recording(s), y_pred has {len(sides[1])}.")
    true, found = sides[0][0], sides[1][0]
    if isinstance(true, np.ndarray) and isinstance(found, np.ndarray) and true.shape != found.shape:
        raise ValueError(f"y_true has the shape {true.shape}, y_pred has {found.shape}.")
    return zip(*sides, strict=True)


def _in_range(pitch: np.ndarray, pitch_range: PitchRange) -> np.ndarray:
    if pitch_range is None:
        return np.ones(len(pitch), bool)
    low, high = pitch_range
    if not LOWEST_KEY <= low <= high <= HIGHEST_KEY:
        raise ValueError(f"pitch_range must be MIDI pitches from 21 to 108; got {pitch_range}.")
    return (pitch >= low) & (pitch <= high)


def _rolls(y_true: Any, y_pred: Any, pitch_range: PitchRange) -> Iterator[list[np.ndarray]]:
    for pair in _pairs(y_true, y_pred):
        rolls = [side.to_roll(GRID_RATE) if isinstance(side, Notes) else side for side in pair]
        n_frames = max(map(len, rolls))
        keys = _in_range(LOWEST_KEY + np.arange(rolls[0].shape[1]), pitch_range)
        yield [np.pad(roll[:, keys], ((0, n_frames - len(roll)), (0, 0))) for roll in rolls]


def _frame_counts(true: np.ndarray, found: np.ndarray) -> _Counts:
    return int((true & found).sum()), int(found.sum()), int(true.sum())


def frame_scores(
    y_true: Any,
    y_pred: Any,
    *,
    average: str = "recording",
    pitch_range: PitchRange = None,
    polyphony: int | None = None,
) -> Scores:
    """Precision, recall and F-measure of the keys that sound in each 10 ms frame.

    Parameters
    ----------
    y_true, y_pred : sequence of Notes or paths, or indicator matrix
    average : {"recording", "pooled"}
    pitch_range : (int, int), optional
        The lowest and highest MIDI pitch that count.
    polyphony : int, optional
        Count only the frames in which this many keys truly sound.

    Examples
    --------
    >>> frame_scores([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    Scores(precision=1.0, recall=0.5, f1=0.666...)
    """
    counts = []
    for true, found in _rolls(y_true, y_pred, pitch_range):
        kept = slice(None) if polyphony is None else true.sum(axis=1) == polyphony
        if polyphony is None or len(true[kept]):
            counts.append(_frame_counts(true[kept], found[kept]))
    return _average(counts or [(0, 0, 0)], average)


def frame_scores_by_polyphony(
    y_true: Any, y_pred: Any, *, average: str = "pooled", pitch_range: PitchRange = None
) -> dict[int, Scores]:
    """:func:`frame_scores` for each number of keys, from 1 up, that truly sound at some time."""
    counts = defaultdict(list)
    for true, found in _rolls(y_true, y_pred, pitch_range):
        degree = true.sum(axis=1)
        for level in np.unique(degree[degree > 0]).tolist():
            counts[level].append(_frame_counts(true[degree == level], found[degree == level]))
    return {level: _average(counts[level], average) for level in sorted(counts)}


def match_notes(
    true: Notes,
    found: Notes,
    *,
    onset_tolerance: float = 0.05,
    offset_ratio: float | None = None,
    offset_tolerance: float = 0.05,
) -> tuple[np.ndarray, np.ndarray]:
    """The indices of a largest set of pairs of true and estimated notes that agree.

    Offsets count only if `offset_ratio` is given.
    """
    check_value("onset_tolerance", onset_tolerance, Range(0))
    # On one axis with the pitches far apart, each note's candidates are a contiguous stretch.
    span = max(true.end, found.end) + 2 * onset_tolerance + 1
    order = np.lexsort((found.onset, found.pitch))
    axis, place = (found.pitch * span + found.onset)[order], true.pitch * span + true.onset
    low, high = np.searchsorted(
        axis, [place - onset_tolerance - 1e-4, place + onset_tolerance + 1e-4]
    )
    i = np.repeat(np.arange(len(true)), high - low)
    j = order[np.arange(len(i)) - (np.cumsum(high - low) - high)[i]]

    # Distances are rounded to 0.1 ms, as in mir_eval, so that exactly 50 ms is within 50 ms.
    agree = np.round(abs(true.onset[i] - found.onset[j]), 4) <= onset_tolerance
    if offset_ratio is not None:
        allowed = np.maximum(offset_ratio * (true.offset - true.onset), offset_tolerance)
        agree &= np.round(abs(true.offset[i] - found.offset[j]), 4) <= allowed[i]
    edges = i[agree].astype(np.int32), j[agree].astype(np.int32)
    graph = csr_array((np.ones(agree.sum(), bool), edges), shape=(len(true), len(found)))
    partner = maximum_bipartite_matching(graph, perm_type="column")
    return np.flatnonzero(partner >= 0), partner[partner >= 0]


def _as_notes(side: _Recording, pitch_range: PitchRange) -> Notes:
    if not isinstance(side, Notes):
        keys, starts, stops = find_runs(side)
        side = Notes(starts / GRID_RATE, stops / GRID_RATE, keys + LOWEST_KEY)
    return side.select(_in_range(side.pitch, pitch_range))


def note_scores(
    y_true: Any,
    y_pred: Any,
    *,
    average: str = "recording",
    pitch_range: PitchRange = None,
    onset_tolerance: float = 0.05,
    offset_ratio: float | None = 0.2,
    offset_tolerance: float = 0.05,
) -> Scores:
    """Precision, recall and F-measure of notes, by pitch, onset and offset.

    Parameters
    ----------
    y_true, y_pred : sequence of Notes or paths, or indicator matrix
    average : {"recording", "pooled"}
    pitch_range : (int, int), optional
        The lowest and highest MIDI pitch that count.
    onset_tolerance : float
        In seconds.
    offset_ratio : float or None
        An offset may be off by this share of the true length. None ignores offsets.
    offset_tolerance : float
        It may always be off by this many seconds.
    """
    counts = []
    for pair in _pairs(y_true, y_pred):
        true, found = (_as_notes(side, pitch_range) for side in pair)
        hits, _ = match_notes(
            true,
            found,
            onset_tolerance=onset_tolerance,
            offset_ratio=offset_ratio,
            offset_tolerance=offset_tolerance,
        )
        counts.append((len(hits), len(found), len(true)))
    return _average(counts, average)


def onset_scores(y_true: Any, y_pred: Any, **options: Any) -> Scores:
    """:func:`note_scores` by pitch and onset alone."""
    return note_scores(y_true, y_pred, offset_ratio=None, **options)


def frame_f1_score(y_true: Any, y_pred: Any, **options: Any) -> float:
    """The F-measure of :func:`frame_scores`."""
    return frame_scores(y_true, y_pred, **options).f1


def onset_f1_score(y_true: Any, y_pred: Any, **options: Any) -> float:
    """The F-measure of :func:`onset_scores`."""
    return onset_scores(y_true, y_pred, **options).f1


def note_f1_score(y_true: Any, y_pred: Any, **options: Any) -> float:
    """The F-measure of :func:`note_scores`."""
    return note_scores(y_true, y_pred, **options).f1
