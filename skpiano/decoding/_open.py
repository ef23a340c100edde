"""Strikes on which somebody else, who knows more than the sound, has the last word."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..containers import Notes

_THRESHOLD = 0.5


class OpenStrikes(NamedTuple):
    """All strikes that may be notes, and a way to make notes once their probabilities are final."""

    onset: np.ndarray  # in seconds
    pitch: np.ndarray
    probability: np.ndarray
    threshold: float  # the probability from which a strike is a note
    to_notes: Callable[[np.ndarray], Notes]  # takes a probability for each strike


def open_notes(notes: Notes) -> OpenStrikes:
    """Treat finished notes as strikes. Those without a confidence are certain, and always stay."""
    probability = np.nan_to_num(notes.confidence, nan=1).clip(_THRESHOLD + 0.01)
    return OpenStrikes(
        notes.onset, notes.pitch, probability, _THRESHOLD, lambda p: notes.select(p >= _THRESHOLD)
    )
