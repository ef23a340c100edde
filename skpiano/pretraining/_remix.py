"""Real recordings, model-labelled by the network in training and made harder by mixing.

The network is nearly right on sparse, clean music. Two excerpts, retuned and added at unequal
levels, hold the soft notes under loud ones that it must still learn, in the sound of a real piano.
Only the onsets are used: from the lengths and velocities it would learn its own errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..containers import KEYS, Notes
from ._curves import CONTROL_RATE, SAMPLING_RATE, rms
from ._samples import STORED_RATE
from ._voices_fast import add_voice

SURE, DOUBTFUL = 0.8, 0.08  # probabilities from which a candidate is a note, or is left open


class Labelled(NamedTuple):
    """A recording at `STORED_RATE`, with the candidate notes that the network found in it."""

    samples: np.ndarray
    candidates: np.ndarray  # rows of onset, pitch and probability


def _excerpt(recording: Labelled, n_samples: int, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """A part of the recording, played up to four semitones higher or lower, with its labels."""
    interval = rng.integers(-4, 5)
    speed = 2 ** ((interval + rng.normal(0, 0.03)) / 12)
    step = speed * STORED_RATE / SAMPLING_RATE
    first = rng.uniform(0, max(len(recording.samples) - n_samples * step, 0))
    out = np.zeros(n_samples, np.float32)
    no_damping = np.zeros(n_samples * CONTROL_RATE // SAMPLING_RATE + 1, np.float32)
    add_voice(
        out,
        0,
        recording.samples,
        np.array([[first, step, 1]]),
        np.empty((0, 2)),
        no_damping,
        0,
        0,
        1,
        1,
        0,
    )
    onset, pitch, probability = recording.candidates.T
    rows = np.column_stack([(onset - first / STORED_RATE) / speed, pitch + interval, probability])
    inside = (
        (rows[:, 0] >= 0) & (rows[:, 0] < n_samples / SAMPLING_RATE) & np.isin(rows[:, 1], KEYS)
    )
    return out / rms(out), rows[inside]


def remix(
    recordings: Sequence[Labelled], n_samples: int, rng: Generator
) -> tuple[np.ndarray, Notes, Notes]:
    """The samples of a mixture, its sure notes and its doubtful ones. Both have no length."""
    lengths = np.array([len(recording.samples) for recording in recordings])
    chosen = rng.choice(
        len(recordings), rng.choice([1, 2, 3], p=[0.1, 0.75, 0.15]), p=lengths / lengths.sum()
    )
    samples, parts = np.zeros(n_samples, np.float32), []
    for i, index in enumerate(chosen):
        sound, rows = _excerpt(recordings[index], n_samples, rng)
        samples += sound * 10 ** (-rng.uniform(0, 15) / 20 if i else 0)
        parts.append(rows)
    onset, pitch, probability = np.vstack(parts).T
    notes = Notes(onset, onset, pitch)
    return samples, notes.select(probability >= SURE), notes.select(probability < SURE)
