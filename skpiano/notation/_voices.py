"""Sharing the notes of a staff out between an upper and a lower voice."""

import numpy as np

_UPPER, _LOWER = 0, 1
_LOOK_AHEAD = 24  # chords that are searched for those which overlap a chord


def _heights(start: np.ndarray, end: np.ndarray, pitch: np.ndarray) -> np.ndarray:
    """Tell how far each chord lies above those that sound with it, or give NaN if none does."""
    total, count = np.zeros(len(start)), np.zeros(len(start))
    for lag in range(1, min(_LOOK_AHEAD, len(start))):
        shared = (np.minimum(end[:-lag], end[lag:]) - start[lag:]).clip(0)
        above = shared * np.sign(pitch[:-lag] - pitch[lag:])
        total[:-lag] += above
        total[lag:] -= above
        count[:-lag] += shared
        count[lag:] += shared
    return total / np.where(count > 0, count, np.nan)


def _share_out(notes: np.ndarray, bar: int) -> None:
    """Set the voice of the main notes of one staff, in place, for bars of `bar` ticks.

    Where a third voice would be needed, a note is cut short or joins a chord.
    """
    chords, which = np.unique(
        np.column_stack([notes["onset"], notes["value"]]), axis=0, return_inverse=True
    )
    which, start, end = which.ravel(), chords[:, 0], chords.sum(axis=1)
    pitch = np.bincount(which, notes["pitch"]) / np.bincount(which)
    height = _heights(start, end, pitch)
    is_shared = np.isin(start // bar, start[np.isfinite(height)] // bar)
    voice, leader, last = np.zeros(len(start), int), np.arange(len(start)), [-1, -1]
    for i in np.lexsort((-np.abs(np.nan_to_num(height)), start)).tolist():
        busy = [max(end[j] - start[i], 0) if j >= 0 else 0 for j in last]
        if np.isfinite(height[i]):
            own = _UPPER if height[i] >= 0 else _LOWER
        else:  # a chord on its own goes on with the voice that has just ended nearest to it
            gaps = [abs(pitch[i] - pitch[j]) + 99 * (end[j] != start[i] or j < 0) for j in last]
            own = _LOWER if is_shared[i] and start[i] % bar and gaps[1] < gaps[0] else _UPPER
        if busy[own] and not busy[1 - own]:
            own = 1 - own
        if busy[own] and start[last[own]] == start[i] and start[last[1 - own]] != start[i]:
            own = 1 - own
        if busy[own] and start[last[own]] == start[i]:
            leader[i] = last[own]
            continue
        if busy[own]:
            end[last[own]] = start[i]
        voice[i], last[own] = own, i
    notes["voice"], notes["value"] = voice[leader[which]], (end - start)[leader[which]]


def assign_voices(notes: np.ndarray, bar: int) -> None:
    """Set the voice of notes that are sorted by onset, in place, for bars of `bar` ticks."""
    is_main = notes["value"] > 0
    for staff in np.unique(notes["staff"][is_main]):
        own = notes[rows := is_main & (notes["staff"] == staff)]
        _share_out(own, bar)
        notes[rows] = own
        # A grace note joins the voice of the nearest note that it leads to.
        for i in np.flatnonzero(~is_main & (notes["staff"] == staff)):
            chord = own[slice(*np.searchsorted(own["onset"], notes["onset"][i] + np.arange(2)))]
            notes["voice"][i] = chord["voice"][np.abs(chord["pitch"] - notes["pitch"][i]).argmin()]
