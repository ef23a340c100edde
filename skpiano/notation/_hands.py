"""Giving each note to a hand, which is to say to a staff."""

import numpy as np

from ..containers import Notes

# A note leans toward the hand of those near it, whose say fades over so many seconds and semitones.
# Their common opinion adds up to _LEANING to its log-odds.
_NEAR_SECONDS, _NEAR_SEMITONES, _LEANING, _N_ROUNDS = 2.0, 2.0, 7.0, 2
_NEIGHBOURS = 64  # notes on either side
_OWN_SAY = 4.0  # so many neighbours must be very near to have half that effect
_CROSSING = 4.0  # the log-odds from which the hands may cross within a chord


def _lean(notes: Notes, left: np.ndarray) -> np.ndarray:
    """Revise the log-odds of the left hand by those of the notes before and after."""
    lags = range(1, min(_NEIGHBOURS, len(notes)))
    time, pitch = notes.onset / _NEAR_SECONDS, notes.pitch / _NEAR_SEMITONES
    says = [np.exp(-np.abs(time[n:] - time[:-n]) - np.abs(pitch[n:] - pitch[:-n])) for n in lags]

    def around(values: np.ndarray) -> np.ndarray:
        total = np.zeros(len(values))
        for lag, say in zip(lags, says, strict=True):
            total[lag:] += say * values[:-lag]
            total[:-lag] += say * values[lag:]
        return total

    revised, weight = left, around(np.ones(len(left))) + _OWN_SAY
    for _ in range(_N_ROUNDS):
        revised = left + _LEANING * around(np.tanh(revised / 2)) / weight
    return revised


def choose_staves(notes: Notes, opinion: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Give each note the staff 0 or 1, mostly by splitting each `place` at one pitch."""
    left, order = _lean(notes, opinion[:, 1] - opinion[:, 0]), np.lexsort((notes.pitch, place))
    first = np.flatnonzero(np.diff(place[order], prepend=-1))
    chord = np.repeat(np.arange(len(first)), np.diff(first, append=len(order)))
    gain = np.cumsum(left[order])  # of giving the left hand all notes up to this one
    gain -= (gain - left[order])[first][chord]
    best = np.lexsort((-gain, chord))[first]
    is_left = np.empty(len(order), bool)
    is_left[order] = (np.arange(len(order)) <= best[chord]) & (gain[best] > 0)[chord]
    return np.where(np.abs(left) > _CROSSING, left > 0, is_left)
