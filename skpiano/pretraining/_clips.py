"""Generated recordings with their notes."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ..containers import Audio, Notes
from ..datasets import Performance, Piano, Sampler, Synthesizer, improvise, render
from ._acoustics import add_key_thuds, add_room, record
from ._instrument import UnrulyPiano, VariedSampler

SAMPLING_RATE = 16000
_SYNTHETIC, _EMPTY = 0.08, 0.01  # shares of the clips


def _slow(rng: Generator, duration: float) -> Performance:
    factor = rng.uniform(1.4, 2.4)
    notes, pedal = improvise(rng, duration / factor, start=rng.uniform(0, 0.2))
    times = notes.onset * factor, notes.offset * factor
    return Performance(Notes(*times, notes.pitch, notes.velocity), pedal * factor)


def _ringing_on(notes: Notes, rng: Generator) -> np.ndarray:
    """Seconds by which each note outlasts a new strike of its key under the pedal."""
    again = (notes.pitch[:, None] == notes.pitch) & (notes.offset[:, None] == notes.onset)
    return again.any(axis=1) * rng.exponential(0.2, len(notes)) * (rng.random() < 0.6)


def make_clip(
    samplers: Sequence[Sampler], duration: float, rng: Generator, hard: bool = False
) -> tuple[Audio, Notes]:
    """A new performance on a new instrument in a new room.

    A `hard` clip is richer in what misleads a transcriber on real pianos: very soft notes, slow
    passages, strings that beat or ring through a new strike, loud actions and distant microphones.
    """
    if hard and rng.random() < 0.2:
        played = _slow(rng, duration)
    else:
        played = improvise(rng, duration, start=rng.uniform(0, 0.3))
    if rng.random() < _EMPTY:
        played = Performance(Notes(), played.pedal)
    piano: Piano
    if not samplers or rng.random() < _SYNTHETIC:
        piano = Synthesizer(SAMPLING_RATE, int(rng.integers(2**31)))
    else:
        piano = VariedSampler(samplers[int(rng.integers(len(samplers)))], rng)
    # Dampers take a moment to reach the strings.
    notes, lag = played.notes, rng.uniform(0, 0.03)
    late = notes.offset + lag * rng.uniform(0.5, 1.5, len(notes))
    if hard:
        piano, late = UnrulyPiano(piano, rng), late + _ringing_on(notes, rng)
    release = np.exp(rng.uniform(np.log(0.1), np.log(0.7)))
    struck = Notes(notes.onset, late, notes.pitch, notes.velocity)
    samples = render(struck, piano, duration, release).samples
    if hard and rng.random() < 0.55:
        samples = add_key_thuds(samples, piano.sr, notes.onset, rng)
    if hard and rng.random() < 0.3:
        samples = add_room(samples, piano.sr, rng)
    return Audio(record(samples, piano.sr, played, rng), piano.sr), notes
