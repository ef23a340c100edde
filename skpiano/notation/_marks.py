"""The marks beside the notes: dynamics, the pedal and rolled chords."""

import numpy as np

from .._utils import steady_choice
from ..containers import Notes
from ._layout import nearest

_DYNAMICS = {"pp": 32, "p": 45, "mp": 56, "mf": 67, "f": 80, "ff": 95}  # and their velocities
_NEW_DYNAMIC = 22.0  # steps of velocity, summed over bars, that a new mark must explain
_ROLL = 0.075  # seconds that a rolled chord takes at least
_SHORTEST_PRESS = 0.25  # seconds; a shorter touch of the pedal gets no mark
_CHANGE = 0.35  # seconds within which a press follows a lift, in a change of the pedal
_EARLY_PRESS = 0.06  # seconds before a chord within which the pedal can go down for it


def find_dynamics(notes: np.ndarray, velocity: np.ndarray) -> list[tuple[int, str]]:
    """Mark the first note of each bar from which on the music is louder or softer."""
    if np.ptp(velocity) == 0:
        return []
    main = np.flatnonzero(notes["value"] > 0)
    bars = np.split(main, np.flatnonzero(np.diff(notes["bar"][main])) + 1)
    loudness = np.array([np.percentile(velocity[rows], 65) for rows in bars])
    levels = steady_choice(-np.abs(loudness[:, None] - list(_DYNAMICS.values())), _NEW_DYNAMIC)
    changes = np.flatnonzero(np.diff(levels, prepend=-1))
    return [(bars[i][0], list(_DYNAMICS)[levels[i]]) for i in changes]


def find_rolled(notes: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Flag the chords of three notes or more that one hand plays slowly from the bottom up."""
    main = np.flatnonzero(notes["value"] > 0)
    main = main[np.lexsort([notes[name][main] for name in ("pitch", "staff", "onset")])]
    is_first = np.append(
        True, np.diff(notes["onset"][main]) + np.abs(np.diff(notes["staff"][main])) > 0
    )
    chord, steps = np.cumsum(is_first) - 1, np.diff(time[main], prepend=0) * ~is_first
    is_rolled = (np.bincount(chord) > 2) & (np.bincount(chord, steps) > _ROLL)
    is_rolled &= np.bincount(chord, ~is_first & (steps < _ROLL / 10)) == 0
    flags = np.zeros(len(notes), bool)
    flags[main] = is_rolled[chord]
    return flags


def find_pedal(played: Notes, quarters: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Mark each press at the place before it, and each lift at the nearest place.

    `quarters` and `seconds` are the times at which a mark can stand.
    """
    down, up = played.pedal[np.diff(played.pedal)[:, 0] > _SHORTEST_PRESS].T
    first = np.maximum(np.searchsorted(seconds, down + _EARLY_PRESS) - 1, 0)
    last = nearest(seconds, up)
    # A legato pedal goes down well after the chord at which it was lifted.
    follows = np.append(False, down[1:] - up[:-1] < _CHANGE)[: len(down)]
    first = np.where(follows, np.roll(last, 1), np.maximum(first, np.append(0, last)[:-1]))
    return quarters[np.column_stack([first, last])[last > first]]
