import numpy as np
from numpy.testing import assert_array_equal

from skpiano.methods.harmonic_net import MEMORY, estimate_velocities
from skpiano.methods.harmonic_net._targets import velocity_to_decibels

SCALES = np.tile([40, 42, 44, 45, 47], 30)
TIMES = 0.23 * np.arange(len(SCALES))


def heard(velocities, gain=10):
    """What a perfect judge says of notes that are recorded with this gain in decibels."""
    velocities = np.asarray(velocities, float)
    return np.column_stack([velocities, velocity_to_decibels(velocities) + gain])


def test_a_velocity_follows_the_level_and_leans_toward_the_timbre():
    loudness = heard([60, 60, 60])
    loudness[:, 0] = 60, 78, 44  # equally far above and below 60 in decibels
    assert estimate_velocities(np.zeros(3), np.array([20, 40, 60]), loudness).tolist() == [
        60,
        63,
        57,
    ]


def test_a_key_that_the_room_favours_is_evened_out():
    loudness = heard(np.full(len(SCALES), 64), gain=10 + 1.5 * (SCALES == 44))
    assert np.ptp(loudness[:, 1]) > np.ptp(velocity_to_decibels(np.array([64, 67])))
    assert np.ptp(estimate_velocities(TIMES, SCALES, loudness)) <= 1


def test_a_key_that_the_pianist_brings_out_stays_louder():
    played = np.where(SCALES == 44, 100, 50)
    assert np.abs(estimate_velocities(TIMES, SCALES, heard(played)) - played).max() <= 5


def test_a_crescendo_on_one_key_is_kept():
    played = np.arange(30, 110, 5)
    found = estimate_velocities(TIMES[: len(played)], np.full(len(played), 40), heard(played))
    assert_array_equal(found, played)


def test_only_notes_within_the_memory_count():
    rng = np.random.default_rng(0)
    times, keys = np.sort(rng.uniform(0, 120, 900)), rng.integers(35, 50, 900)
    loudness = heard(rng.integers(30, 100, 900), gain=rng.normal(0, 3, 900) + times / 4)
    whole = estimate_velocities(times, keys, loudness, ahead=1e-4)
    kept, asked = (times >= 70 - MEMORY) & (times < 90), (times >= 70) & (times < 90)
    part = estimate_velocities(times[kept], keys[kept], loudness[kept], ahead=1e-4)
    assert_array_equal(part[asked[kept]], whole[asked])
