"""Mixtures of real recordings, which are model-labelled by the network that is being trained.

The network is nearly always right on sparse, clean music. Adding retuned excerpts of such music at
unequal levels gives soft notes under loud ones, which it has yet to learn, in the sound of a real
piano. Only the onsets are used as labels, because from its own lengths and velocities the network
would learn its own errors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..containers import KEYS, Notes
from ._curves import CONTROL_RATE, SAMPLING_RATE, rms
from ._samples import STORED_RATE
from ._voices_fast import add_voice

# A candidate is labelled as a note from the probability SURE on. From DOUBTFUL up to that, it is
# labelled as unknown.
SURE, DOUBTFUL = 0.8, 0.08


class Labelled(NamedTuple):
    """A recording at `STORED_RATE`, with the candidate notes that the network found in it."""

    samples: np.ndarray
    candidates: np.ndarray  # rows of onset, pitch and probability


def _excerpt(recording: Labelled, n_samples: int, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Cut a random part from a recording, and play it up to four semitones higher or lower.

    Returns its samples at unit power, and the rows of its candidates.
    """
    interval = rng.integers(-4, 5)
    speed = 2 ** ((interval + rng.normal(0, 0.03)) / 12)
    step = speed * STORED_RATE / SAMPLING_RATE
    first = rng.uniform(0, max(len(recording.samples) - n_samples * step, 0))
    out = np.zeros(n_samples, np.float32)
    no_damping = np.zeros(n_samples * CONTROL_RATE // SAMPLING_RATE + 1, np.float32)
    # The sampler's kernel only resamples here: these arguments turn all its other effects off.
    add_voice(
        out,
        start=0,
        sound=recording.samples,
        strings=np.array([[first, step, 1]]),
        echoes=np.empty((0, 2)),
        damping=no_damping,
        decay=0,
        pole=0,
        brightness=1,
        treble_damping=1,
        residue=0,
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
    """Mix one to three excerpts, and return the samples, the sure notes and the doubtful notes.

    The notes have only onsets: each ends where it starts.
    """
    lengths = np.array([len(recording.samples) for recording in recordings])
    chosen = rng.choice(
        len(recordings), rng.choice([1, 2, 3], p=[0.1, 0.75, 0.15]), p=lengths / lengths.sum()
    )
    samples, parts = np.zeros(n_samples, np.float32), []
    for i, index in enumerate(chosen):
        sound, rows = _excerpt(recordings[index], n_samples, rng)
        decibels = 0 if i == 0 else -rng.uniform(0, 15)  # the first excerpt is the loudest
        samples += sound * 10 ** (decibels / 20)
        parts.append(rows)
    onset, pitch, probability = np.vstack(parts).T
    notes = Notes(onset, onset, pitch)
    return samples, notes.select(probability >= SURE), notes.select(probability < SURE)
