"""The name of each note."""

import numpy as np
from scipy.special import softmax

from ..containers import spelling_of
from ._layout import LOWEST_FIFTH, degree_of

_FIFTHS = -8, 12  # no spelling goes further than these, Fb and B#, unless the key needs it
_NEAR = 2.0  # seconds over which the say of other notes of the same pitch class fades
_NEIGHBOURS = 24
# The notes around a note suggest its spelling, with a say that fades over _HARMONY seconds. Each
# fifth between a spelling and their mean has a cost, and a step of a minor second to one of them,
# as from G# to A, has a gain. These three were chosen on held-out sheets.
_HARMONY, _PER_FIFTH, _RESOLVING = 0.5, 0.6, 4.0
_TOGETHER = 0.03  # seconds within which two notes sound at once, and so make no step
_N_ROUNDS = 2


def _agreed(chances: np.ndarray, time: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """Add to each note's chances those of the notes of its `kind` around it."""
    order, total = np.lexsort((time, kind)), chances.copy()
    for lag in range(1, _NEIGHBOURS):
        a, b = order[:-lag], order[lag:]
        say = ((kind[a] == kind[b]) * np.exp(-np.abs(time[b] - time[a]) / _NEAR))[:, None]
        total[a] += say * chances[b]
        total[b] += say * chances[a]
    return total


def _fit_to_neighbours(
    fifths: np.ndarray, scores: np.ndarray, pitch: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """Judge each spelling by the notes around it, whose own spellings have these `scores`."""
    rows = np.arange(len(pitch))
    expected = (softmax(scores, axis=1) * fifths).sum(axis=1)
    likeliest = fifths[rows, scores.argmax(axis=1)]
    total, weight, steps = np.zeros(len(rows)), np.zeros(len(rows)), np.zeros(fifths.shape)
    for lag in range(1, _NEIGHBOURS):
        a, b = slice(None, -lag), slice(lag, None)
        gap, interval = np.abs(time[b] - time[a]), pitch[b] - pitch[a]
        say = np.exp(-gap / _HARMONY) * (interval % 12 != 0)
        for own, other in (a, b), (b, a):
            total[own] += say * expected[other]
            weight[own] += say
        leads = say * (np.abs(interval) == 1) * (gap > _TOGETHER)
        steps[a] += leads[:, None] * (np.abs(fifths[a] - likeliest[b, None]) == 5)
    distance = np.abs(fifths - (total / weight.clip(1e-9))[:, None]) * (weight > 1e-9)[:, None]
    return _RESOLVING * steps.clip(max=1) - _PER_FIFTH * distance


def spell(pitch: np.ndarray, time: np.ndarray, key: np.ndarray, opinion: np.ndarray) -> list[str]:
    """Choose among the three spellings of each pitch. The notes must be in their written order."""
    fifths = (key + LOWEST_FIFTH + degree_of(pitch, key))[:, None] + [-12, 0, 12]
    alone = np.log(_agreed(np.exp(opinion), time, 12 * key + pitch % 12) + 1e-9)
    # A double sharp or flat is left to keys in which it is a usual accidental.
    low, high = np.minimum(key - 6, _FIFTHS[0]), np.maximum(key + 11, _FIFTHS[1])
    alone[(fifths < low[:, None]) | (fifths > high[:, None])] = -np.inf
    scores = alone
    for _ in range(_N_ROUNDS):
        scores = alone + _fit_to_neighbours(fifths, scores, pitch, time)
    return list(map(spelling_of, fifths[np.arange(len(pitch)), scores.argmax(axis=1)].tolist()))
