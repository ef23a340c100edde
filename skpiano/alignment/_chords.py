"""The music to be followed, as a graph of chords. Repeats and jumps are edges of that graph."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..containers import Notes, Sheet, graces_after

_GRACE = 0.04  # quarter notes by which each grace note is put before the next note
_TOGETHER = 0.035  # seconds within which the notes of labels form a chord
_LONGEST_CHORD = 0.1  # seconds over which such a chord can be spread


class Chords(NamedTuple):
    """Notes grouped by their onsets. Times are quarter notes in a sheet, and seconds in labels."""

    # For each note, in the order of the chords:
    row: np.ndarray  # in the sheet or the labels
    chord: np.ndarray
    pitch: np.ndarray
    is_loose: np.ndarray  # whether it may come well before or after the rest of its chord
    ornament_end: np.ndarray  # the time until which its ornament can last, or -inf
    # For each chord:
    time: np.ndarray
    steps: csr_array  # the time from it to each chord that can come next

    def notes_of(self, chords: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """List the notes of these chords, and for each the place of its chord among them."""
        first, last = np.searchsorted(self.chord, [chords, chords + 1])
        place = np.repeat(np.arange(len(chords)), last - first)
        return np.arange(len(place)) + (last - np.cumsum(last - first))[place], place


def _without_unisons(chord: np.ndarray, pitch: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Sort notes by chord, and keep only the longest of those that share a chord and a key."""
    order = np.lexsort((-length, pitch, chord))
    return order[np.diff(128 * chord[order] + pitch[order], prepend=-1) != 0]


def _graph(edges: dict[tuple[int, int], float], time: np.ndarray) -> csr_array:
    """Join each chord to the next, and add further `edges` with their times."""
    steps = dict(zip(pairwise(range(len(time))), np.diff(time), strict=True)) | edges
    pairs = np.array(list(steps), int).reshape(-1, 2).T
    return csr_array((np.maximum(list(steps.values()), 1e-3), tuple(pairs)), (len(time),) * 2)


def chords_of_sheet(sheet: Sheet) -> Chords:
    notes, bars = sheet.notes, sheet.bars
    onset = (notes["onset"] - _GRACE * graces_after(notes)).round(4)
    places, chord = np.unique(np.column_stack([notes["bar"], onset]), axis=0, return_inverse=True)
    (bar, time), chord = places.T, chord.ravel()
    first, last = (np.searchsorted(bar, np.arange(len(bars)), side) for side in ("left", "right"))
    # Walk through the piece as it is played, to find where it can leave the order of the page.
    played = sheet.order[first[sheet.order] < last[sheet.order]]
    delay = np.cumsum(bars["length"][sheet.order]) - (bars["onset"] + bars["length"])[sheet.order]
    delay = delay[first[sheet.order] < last[sheet.order]]
    edges = {
        (last[a] - 1, first[b]): time[first[b]] - time[last[a] - 1] + wait
        for (a, b), wait in zip(pairwise(played), np.diff(delay), strict=True)
    }
    rows = _without_unisons(chord, notes["pitch"], notes["value"])
    own = notes[rows]
    return Chords(
        rows,
        chord[rows],
        own["pitch"],
        own["rolled"] | own["ornamented"] | (own["value"] == 0),
        np.where(own["ornamented"], own["onset"] + own["value"], -np.inf),
        time,
        _graph(edges, time),
    )


def group_onsets(
    onset: np.ndarray, gap: float = _TOGETHER, spread: float = _LONGEST_CHORD
) -> np.ndarray:
    """Number the chords that sorted onsets in seconds form."""
    chord, start, before = np.zeros(len(onset), int), -np.inf, -np.inf
    for i, now in enumerate(onset.tolist()):
        if now - before > gap or now - start > spread:
            chord[i], start = 1, now
        before = now
    return np.cumsum(chord) - 1


def chords_of_labels(labels: Notes) -> Chords:
    order = np.argsort(labels.onset, kind="stable")
    chord = np.empty(len(labels), int)
    chord[order] = group_onsets(labels.onset[order])
    time = np.bincount(chord, labels.onset) / np.bincount(chord)
    rows = _without_unisons(chord, labels.pitch, labels.offset - labels.onset)
    no_marks = np.zeros(len(rows), bool), np.full(len(rows), -np.inf)
    return Chords(rows, chord[rows], labels.pitch[rows], *no_marks, time, _graph({}, time))
