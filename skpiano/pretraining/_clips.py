"""Generated recordings with their notes."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ..containers import Audio, Notes
from ..datasets import Performance, Piano, Sampler, Synthesizer, improvise, render
from ._acoustics import record
from ._instrument import VariedSampler

SAMPLING_RATE = 16000
_SYNTHETIC, _EMPTY = 0.08, 0.01  # shares of the clips


def make_clip(samplers: Sequence[Sampler], duration: float, rng: Generator) -> tuple[Audio, Notes]:
    """A new performance on a new instrument in a new room."""
    played = improvise(rng, duration, start=rng.uniform(0, 0.3))
    if rng.random() < _EMPTY:
        played = Performance(Notes(), played.pedal)
    piano: Piano
    if not samplers or rng.random() < _SYNTHETIC:
        piano = Synthesizer(SAMPLING_RATE, int(rng.integers(2**31)))
    else:
        piano = VariedSampler(samplers[rng.integers(len(samplers))], rng)
    # Dampers take a moment to reach the strings.
    notes, lag = played.notes, rng.uniform(0, 0.03)
    late = notes.offset + lag * rng.uniform(0.5, 1.5, len(notes))
    release = np.exp(rng.uniform(np.log(0.1), np.log(0.7)))
    strings = render(
        Notes(notes.onset, late, notes.pitch, notes.velocity), piano, duration, release
    )
    return Audio(record(strings.samples, piano.sr, played, rng), piano.sr), notes
