"""Pairing the truth with the prediction for each recording, as notes or as piano rolls."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy.sparse import issparse

from ..containers import HIGHEST_KEY, LOWEST_KEY, Notes, find_runs
from ..io import check_targets, holds_recordings

GRID_RATE = 100  # frames per second of the grid on which frames are scored
PitchRange = tuple[int, int] | None
_Recording = Notes | np.ndarray
# A plain matrix is taken to have GRID_RATE frames per second. A warning doubts that if it then ends
# further from the notes that it is scored with than both this share of their length and these
# seconds.
_END_SHARE, _END_SECONDS = 0.03, 0.05


def _indicators(matrix: Any, name: str) -> np.ndarray:
    values = np.asarray(matrix.toarray() if issparse(matrix) else matrix)
    if values.ndim != 2 or not np.isin(values, (0, 1)).all():
        raise ValueError(f"{name} must hold Notes for each recording, or be a matrix of 0 and 1.")
    return values.astype(bool)


def _warn_of_other_rate(roll: np.ndarray, notes: Notes, name: str) -> None:
    if not roll.any() or not notes.end:
        return
    last_sound = (np.flatnonzero(roll.any(axis=1))[-1] + 1) / GRID_RATE
    if abs(last_sound - notes.end) > max(_END_SHARE * notes.end, _END_SECONDS):
        warnings.warn(
            f"{name} is a bare matrix, so it is taken to have {GRID_RATE} frames/s. Its last note "
            f"then ends at {last_sound:.2f} s, and that of the other side at {notes.end:.2f} s. "
            f"To state its frame rate, pass [Features({name}, frame_rate)].",
            stacklevel=2,
        )


def pairs(y_true: Any, y_pred: Any) -> Iterable[tuple[_Recording, _Recording]]:
    """Check the labels, and pair the truth with the prediction for each recording.

    A plain matrix counts as one recording.
    """
    sides = [
        check_targets(y, name=name) if holds_recordings(y) else [_indicators(y, name)]
        for y, name in ((y_true, "y_true"), (y_pred, "y_pred"))
    ]
    if len(sides[0]) != len(sides[1]):
        raise ValueError(f"y_true has {len(sides[0])} recording(s), y_pred has {len(sides[1])}.")
    if not sides[0]:
        raise ValueError("There are no recordings to score.")
    true, found = sides[0][0], sides[1][0]
    if isinstance(true, np.ndarray) and isinstance(found, np.ndarray):
        if true.shape != found.shape:
            raise ValueError(f"y_true has the shape {true.shape}, y_pred has {found.shape}.")
    elif isinstance(true, np.ndarray) and isinstance(found, Notes):
        _warn_of_other_rate(true, found, "y_true")
    elif isinstance(found, np.ndarray) and isinstance(true, Notes):
        _warn_of_other_rate(found, true, "y_pred")
    return zip(*sides, strict=True)


def in_range(pitch: np.ndarray, pitch_range: PitchRange) -> np.ndarray:
    if pitch_range is None:
        return np.ones(len(pitch), bool)
    if np.shape(pitch_range) != (2,) or not (
        LOWEST_KEY <= pitch_range[0] <= pitch_range[1] <= HIGHEST_KEY
    ):
        raise ValueError(f"pitch_range must be MIDI pitches from 21 to 108; got {pitch_range}.")
    return (pitch >= pitch_range[0]) & (pitch <= pitch_range[1])


def _as_notes(side: _Recording, pitch_range: PitchRange) -> Notes:
    if not isinstance(side, Notes):
        keys, starts, stops = find_runs(side)
        side = Notes(starts / GRID_RATE, stops / GRID_RATE, keys + LOWEST_KEY)
    return side.select(in_range(side.pitch, pitch_range))


def note_pairs(y_true: Any, y_pred: Any, pitch_range: PitchRange = None) -> Iterator[list[Notes]]:
    """Yield each of the `pairs` as two `Notes`, without the notes outside `pitch_range`."""
    for pair in pairs(y_true, y_pred):
        yield [_as_notes(side, pitch_range) for side in pair]


def on_grid(values: np.ndarray, frame_rate: float) -> np.ndarray:
    """Resample frames of the given rate to the 10 ms grid, by taking the nearest frame."""
    n_frames = 1 + int((len(values) - 1) * GRID_RATE / frame_rate)
    return values[np.rint(np.arange(n_frames) * frame_rate / GRID_RATE).astype(int)]
