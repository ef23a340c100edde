"""The random numbers, random curves and sampling rates that all parts of the generator share."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

SAMPLING_RATE = 16000
CONTROL_RATE = 250  # Hz at which the pedal's depth and the dampers' grip are sampled


T = TypeVar("T")


def pick(items: Sequence[T], rng: Generator) -> T:
    return items[int(rng.integers(len(items)))]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_gain(rng: Generator, low: float, high: float) -> float:
    """Draw an amplitude factor whose level is uniform from `low` to `high` decibels."""
    return float(10 ** (rng.uniform(low, high) / 20))


def wander(places: np.ndarray, spacing: float, rng: Generator) -> np.ndarray:
    """Draw a random curve with a variance of about 1, and return its values at `places`.

    The curve runs straight between independent values that are `spacing` apart.
    """
    position = (places - places.min(initial=0)) / spacing + rng.random()
    knots = rng.normal(0, 1.2, int(position.max(initial=0)) + 2)
    return np.interp(position, np.arange(len(knots)), knots)


def rms(samples: np.ndarray) -> float:
    """Compute the root mean square, plus a tiny value so that it is safe to divide by."""
    return float(np.sqrt(samples @ samples / max(len(samples), 1))) + 1e-9


def add_at(samples: np.ndarray, sound: np.ndarray, time: float, gain: float) -> None:
    """Add a sound to `samples` in place, from `time` seconds on, if that lies within them."""
    start = round(time * SAMPLING_RATE)
    if 0 <= start < len(samples):
        part = samples[start : start + len(sound)]
        part += np.float32(gain) * sound[: len(part)]
