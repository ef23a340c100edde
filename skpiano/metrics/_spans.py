"""Frames in spans, within which nothing changes.

A piano roll needs memory for every 10 ms. With a row for each span, it needs memory only for each
note, however long the notes and the pauses are.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._utils import Range, check_value
from ..containers import LOWEST_KEY, N_KEYS, Notes, find_runs
from ._counts import Counts
from ._pairs import GRID_RATE, PitchRange, in_range, pairs

Runs = tuple[np.ndarray, np.ndarray, np.ndarray]  # each one's column, first frame and end


class Spans(NamedTuple):
    """The true and the predicted roll with a row for each span, and the frames in each span."""

    true: np.ndarray
    found: np.ndarray
    lengths: np.ndarray

    def select(self, which: np.ndarray) -> "Spans":
        return Spans(*(part[which] for part in self))

    def counts(self) -> Counts:
        rolls = self.true & self.found, self.found, self.true
        hits, found, true = (int(roll.sum(axis=1) @ self.lengths) for roll in rolls)
        return hits, found, true


def to_spans(true: Runs, found: Runs, n_columns: int, lead_in: float, end: float) -> Spans:
    """Lay the runs of both sides on common spans, from `lead_in` to `end` seconds."""
    check_value("lead_in", lead_in, Range(0))
    first = round(lead_in * GRID_RATE)
    limits = first, max(np.rint(end * GRID_RATE), first)
    edges = np.unique(np.concatenate([[first], *true[1:], *found[1:]]).clip(*limits))
    rolls = np.zeros((2, len(edges) - 1, n_columns), bool)
    for roll, (columns, *frames) in zip(rolls, (true, found), strict=True):
        starts, stops = np.searchsorted(edges, frames).tolist()
        for column, start, stop in zip(columns.tolist(), starts, stops, strict=True):
            roll[start:stop, column] = True
    return Spans(rolls[0], rolls[1], np.diff(edges).astype(np.int64))


def _runs(side: Notes | np.ndarray) -> Runs:
    if not isinstance(side, Notes):
        return find_runs(side)
    notes = side.on_keyboard()
    return notes.pitch - LOWEST_KEY, *notes.frames(GRID_RATE)


def span_pairs(
    y_true: Any, y_pred: Any, pitch_range: PitchRange, lead_in: float
) -> Iterator[Spans]:
    """Yield each of the `pairs` as spans, cut to `pitch_range` and without the lead-in."""
    for pair in pairs(y_true, y_pred):
        widths = {N_KEYS if isinstance(side, Notes) else side.shape[1] for side in pair}
        if len(widths) > 1:
            raise ValueError(f"A matrix that is scored with notes must have {N_KEYS} columns.")
        spans = to_spans(_runs(pair[0]), _runs(pair[1]), width := widths.pop(), lead_in, np.inf)
        keys = in_range(LOWEST_KEY + np.arange(width), pitch_range)
        yield Spans(spans.true[:, keys], spans.found[:, keys], spans.lengths)
