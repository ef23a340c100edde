"""Drawing items, values and levels at random."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from .._utils import Range

T = TypeVar("T")


class Span(Range):
    """The rule for a value that is drawn: a number in the range, or a pair ``(low, high)``."""

    def allows(self, value: Any) -> bool:
        if not isinstance(value, list | tuple):
            return super().allows(value)
        return len(value) == 2 and all(map(super().allows, value)) and value[0] <= value[1]

    def __str__(self) -> str:
        return f"{super().__str__()}, or a pair (low, high) of them"


def limits(span: Any) -> tuple[Any, Any]:
    """Return the lowest and the highest value of what a `Span` allows."""
    return (span[0], span[1]) if isinstance(span, list | tuple) else (span, span)


def pick(items: Sequence[T], rng: Generator) -> T:
    return items[int(rng.integers(len(items)))]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_gain(rng: Generator, low: float, high: float) -> float:
    """Draw an amplitude factor whose level is uniform from `low` to `high` decibels."""
    return float(10 ** (rng.uniform(low, high) / 20))


def rms(samples: np.ndarray) -> float:
    """Compute the root mean square, plus a tiny value so that it is safe to divide by."""
    return float(np.sqrt(samples @ samples / max(len(samples), 1))) + 1e-9
