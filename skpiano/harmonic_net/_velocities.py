"""Estimating velocities from the level of each note and from the gain of the recording.

The judge gives two measures of how hard a note was struck. Its level in the recording is precise,
but includes the unknown gain of the microphone. Its velocity as guessed from the timbre is rough,
but does not depend on the gain. The mean difference between the two, over many notes, therefore
estimates the gain.
"""

import numpy as np

from ._targets import velocity_to_decibels

SURROUNDINGS = 45.0  # seconds before and after a note that decide its gain
# A note's level also depends on its key and on the room, so its velocity is drawn this far toward
# the guess from its timbre. The share was chosen on generated music.
_TIMBRE_SHARE = 0.15
_VELOCITIES = np.arange(1, 128)


def gain_votes(loudness: np.ndarray) -> np.ndarray:
    """Estimate the recording's gain in decibels from each row of a velocity and a level."""
    return loudness[:, 1] - velocity_to_decibels(loudness[:, 0].clip(10, 127))


def surrounding_gain(
    times: np.ndarray, voters: np.ndarray, votes: np.ndarray, ahead: float = SURROUNDINGS
) -> np.ndarray:
    """Average the `votes` for the gain around each of the `times`.

    `voters` holds the time of each vote. All times are in seconds. A vote counts if it lies up to
    `SURROUNDINGS` seconds earlier, or up to `ahead` seconds later.
    """
    order = np.argsort(voters)
    first, last = np.searchsorted(voters[order], [times - SURROUNDINGS, times + ahead], "right")
    total = np.append(0, np.cumsum(votes[order], dtype=float))
    return (total[last] - total[first]) / np.maximum(last - first, 1)


def to_velocities(loudness: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """Convert rows of a velocity and a level to MIDI velocities, given the `gain` at each note."""
    decibels = loudness[:, 1] - gain - _TIMBRE_SHARE * (gain_votes(loudness) - gain)
    return np.rint(np.interp(decibels, velocity_to_decibels(_VELOCITIES), _VELOCITIES))
