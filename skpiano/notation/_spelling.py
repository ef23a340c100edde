"""The name of each note."""

import numpy as np

from ..containers import spelling_of
from ._layout import LOWEST_FIFTH, degree_of

_FIFTHS = -8, 12  # no spelling goes further than these, Fb and B#, unless the key needs it
_NEAR = 2.0  # seconds over which the say of other notes of the same pitch class fades
_NEIGHBOURS = 24
_PER_FIFTH = 0.15  # the cost of each fifth between a spelling and the middle of its key


def _agreed(chances: np.ndarray, time: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """Add to each note's chances those of the notes of its `kind` around it."""
    order, total = np.lexsort((time, kind)), chances.copy()
    for lag in range(1, _NEIGHBOURS):
        a, b = order[:-lag], order[lag:]
        say = ((kind[a] == kind[b]) * np.exp(-np.abs(time[b] - time[a]) / _NEAR))[:, None]
        total[a] += say * chances[b]
        total[b] += say * chances[a]
    return total


def spell(pitch: np.ndarray, time: np.ndarray, key: np.ndarray, opinion: np.ndarray) -> list[str]:
    """Choose among the three spellings of each pitch, so that a passage keeps to one of them."""
    fifths = (key + LOWEST_FIFTH + degree_of(pitch, key))[:, None] + [-12, 0, 12]
    scores = np.log(_agreed(np.exp(opinion), time, 12 * key + pitch % 12) + 1e-9)
    scores -= _PER_FIFTH * np.abs(fifths - key[:, None] - 3)
    # A double sharp or flat is left to keys in which it is a usual accidental.
    low, high = np.minimum(key - 6, _FIFTHS[0]), np.maximum(key + 11, _FIFTHS[1])
    scores[(fifths < low[:, None]) | (fifths > high[:, None])] = -np.inf
    return list(map(spelling_of, fifths[np.arange(len(pitch)), scores.argmax(axis=1)].tolist()))
