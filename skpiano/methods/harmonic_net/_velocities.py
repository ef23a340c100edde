"""Estimating velocities from the level of each note and from the gain of the recording.

The judge gives two measures of how hard a note was struck. Its level in the recording is precise,
but includes the unknown gain of the microphone. Its velocity as guessed from the timbre is rough,
but does not depend on the gain. The mean difference between the two, over many notes, therefore
estimates the gain.

The gain also differs from key to key, because a piano is voiced unevenly and a room favours some
frequencies. A pianist plays neighbouring notes about equally hard, so a key that stands out from
its neighbours again and again probably owes that to its gain.
"""

import numpy as np

from ._targets import decibels_to_velocity, velocity_to_decibels

_SURROUNDINGS = 45.0  # seconds before and after a note that decide its gain

# These were chosen on generated music and on the software pianos of MAPS.
_NEAR_SECONDS, _NEAR_KEYS = 2.0, 6  # a note's neighbours lie within so much time and so many keys
_PRIOR_NOTES = 4  # a key's lead over its neighbours is averaged with so many leads of zero
_MOST_UNEVEN = 1.5  # decibels of that lead that count as gain; any more is the pianist's intention
_TIMBRE_SHARE = 0.15  # how far a velocity is drawn from its level toward the guess from its timbre

MEMORY = _SURROUNDINGS + _NEAR_SECONDS  # no earlier note affects a velocity
_KEYS_APART = 1e7  # seconds between two keys, when all keys are laid end to end on one time axis


def _sum_around(
    places: np.ndarray, values: np.ndarray, back: float, ahead: float, shifts: range = range(1)
) -> tuple[np.ndarray, np.ndarray]:
    """Sum and count the `values` whose places lie from `back` before each to `ahead` after it.

    The window is moved by each of the `shifts`, which count keys, and the results are added up.
    """
    order = np.argsort(places)
    ordered, running = places[order], np.append(0, np.cumsum(values[order], dtype=float))
    total, count = np.zeros((2, len(places)))
    for shift in shifts:
        centre = ordered + shift * _KEYS_APART
        first, last = np.searchsorted(ordered, [centre - back, centre + ahead], "right")
        total[order] += running[last] - running[first]
        count[order] += last - first
    return total, count


def _unevenness(
    times: np.ndarray, keys: np.ndarray, levels: np.ndarray, ahead: float
) -> np.ndarray:
    """Estimate the decibels by which each note's key sounds louder than the keys beside it."""
    places, near = times + keys * _KEYS_APART, range(-_NEAR_KEYS, _NEAR_KEYS + 1)
    total, count = _sum_around(places, levels, _NEAR_SECONDS, min(ahead, _NEAR_SECONDS), near)
    total, count = _sum_around(places, levels - total / count, _SURROUNDINGS, ahead)
    return np.clip(total / (count + _PRIOR_NOTES), -_MOST_UNEVEN, _MOST_UNEVEN)


def estimate_velocities(
    times: np.ndarray, keys: np.ndarray, loudness: np.ndarray, ahead: float = _SURROUNDINGS
) -> np.ndarray:
    """Estimate the MIDI velocity of each note of a recording.

    `loudness` has a row for each note, with the judge's guess of its velocity and its level in
    decibels. A velocity depends on the notes of the `MEMORY` seconds before it, and on those up to
    about `ahead` seconds after it.
    """
    from_timbre, levels = velocity_to_decibels(loudness[:, 0].clip(10, 127)), loudness[:, 1]
    total, count = _sum_around(times, levels - from_timbre, _SURROUNDINGS, ahead)
    gain = total / count + _unevenness(times, keys, levels, ahead)
    decibels = (1 - _TIMBRE_SHARE) * (levels - gain) + _TIMBRE_SHARE * from_timbre
    return np.rint(decibels_to_velocity(decibels))
