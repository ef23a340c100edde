"""The random numbers, random curves and sampling rates that all parts of the generator share."""

import numpy as np
from numpy.random import Generator

from ..augmentation import log_uniform as log_uniform
from ..augmentation import pick as pick
from ..augmentation import random_gain as random_gain
from ..augmentation import rms as rms

SAMPLING_RATE = 16000
CONTROL_RATE = 250  # Hz at which the pedal's depth and the dampers' grip are sampled


def wander(places: np.ndarray, spacing: float, rng: Generator) -> np.ndarray:
    """Draw a random curve with a variance of about 1, and return its values at `places`.

    The curve runs straight between independent values that are `spacing` apart.
    """
    position = (places - places.min(initial=0)) / spacing + rng.random()
    knots = rng.normal(0, 1.2, int(position.max(initial=0)) + 2)
    return np.interp(position, np.arange(len(knots)), knots)


def add_at(samples: np.ndarray, sound: np.ndarray, time: float, gain: float) -> None:
    """Add a sound to `samples` in place, from `time` seconds on, if that lies within them."""
    start = round(time * SAMPLING_RATE)
    if 0 <= start < len(samples):
        part = samples[start : start + len(sound)]
        part += np.float32(gain) * sound[: len(part)]
