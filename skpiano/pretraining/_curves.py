"""Random numbers and curves that the generator's parts share, and its two clocks."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.random import Generator

SAMPLING_RATE = 16000
CONTROL_RATE = 250  # values a second of the pedal's depth and of the dampers' grip


T = TypeVar("T")


def pick(items: Sequence[T], rng: Generator) -> T:
    return items[int(rng.integers(len(items)))]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_gain(rng: Generator, low: float, high: float) -> float:
    """An amplitude factor that is uniform between two levels in decibels."""
    return float(10 ** (rng.uniform(low, high) / 20))


def wander(places: np.ndarray, spacing: float, rng: Generator) -> np.ndarray:
    """A random curve of about unit variance, which forgets its value within `spacing`."""
    position = (places - places.min(initial=0)) / spacing + rng.random()
    knots = rng.normal(0, 1.2, int(position.max(initial=0)) + 2)
    return np.interp(position, np.arange(len(knots)), knots)


def rms(samples: np.ndarray) -> float:
    """The root mean square, never quite zero."""
    return float(np.sqrt(samples @ samples / max(len(samples), 1))) + 1e-9
