"""Velocities, from each note's level and from how hard the notes around it sound.

The judge gives a note's level in the recording, which is exact but for the unknown gain of the
microphone. It also guesses the velocity from the timbre, which is rough but knows no gain. The mean
difference between the two, over many notes, is that gain.
"""

import numpy as np

from ._targets import velocity_to_decibels

SURROUNDINGS = 45.0  # seconds before and after a note that decide its gain
_VELOCITIES = np.arange(1, 128)


def gain_votes(loudness: np.ndarray) -> np.ndarray:
    """The recording's gain in decibels, as each row of velocity and level implies it."""
    return loudness[:, 1] - velocity_to_decibels(loudness[:, 0].clip(10, 127))


def surrounding_gain(
    times: np.ndarray, voters: np.ndarray, votes: np.ndarray, ahead: float = SURROUNDINGS
) -> np.ndarray:
    """For each time in seconds, the mean of the votes that were cast at times near it."""
    order = np.argsort(voters)
    first, last = np.searchsorted(voters[order], [times - SURROUNDINGS, times + ahead], "right")
    total = np.append(0, np.cumsum(votes[order], dtype=float))
    return (total[last] - total[first]) / np.maximum(last - first, 1)


def to_velocities(decibels: np.ndarray) -> np.ndarray:
    """The MIDI velocities of levels from which the gain has been taken."""
    return np.rint(np.interp(decibels, velocity_to_decibels(_VELOCITIES), _VELOCITIES))
