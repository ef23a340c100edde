"""Batches of the network's inputs and targets, made from clips."""

import numpy as np
from numpy.random import Generator

from ..base.neural import Example
from ..containers import N_KEYS
from ..features import LogFrequencyTransformer
from ..methods.harmonic_net import STEP, make_targets
from ._clips import make_clip, make_real_clip
from ._curves import CONTROL_RATE, wander
from ._materials import Materials
from ._remix import Labelled

FRONT_END = LogFrequencyTransformer()
FRAME_RATE = FRONT_END.sr / FRONT_END.hop_length
SPEC = FRONT_END.transform([np.zeros(0)])[0].spec
_WINDOW = 512  # frames in a clip, which is 10.24 s
_REAL = 0.25  # the share of the clips that come from real recordings, if there are any
_BINS_IN_SEMITONE = 3
_MOST_WAITING = 120  # clips that wait for their second use


def transpose(example: Example, semitones: int) -> Example:
    """Move the spectra and the targets by some semitones, unless a key would leave the keyboard."""
    inputs, targets = example
    played = np.flatnonzero((targets[..., :N_KEYS] > 0).any(axis=(0, 1))) + semitones
    if ((played < 0) | (played >= N_KEYS)).any():
        return example
    spectra = inputs.reshape(len(inputs), len(SPEC["modalities"]), -1)
    bins = np.arange(spectra.shape[2]) - _BINS_IN_SEMITONE * semitones
    keys = np.append(np.roll(np.arange(N_KEYS), semitones), N_KEYS)  # the pedal stays last
    return spectra.take(bins, axis=2, mode="clip").reshape(inputs.shape), targets[..., keys]


class BatchMaker:
    """Draws batches. Making a clip costs nearly as much as learning from it, so each serves twice.

    The second use comes some batches later, a semitone higher or lower and in another colour.
    """

    def __init__(self, materials: Materials, batch_size: int) -> None:
        self.materials, self.batch_size = materials, batch_size
        self.labelled: list[Labelled] = []
        self.waiting: list[Example] = []

    def make_example(self, rng: Generator) -> Example:
        # A recording can end anywhere in the scanner's last step, which is then filled with zeros.
        missing = rng.integers(1, round(STEP * CONTROL_RATE / FRAME_RATE) + 1) / CONTROL_RATE
        duration = _WINDOW / FRAME_RATE - missing
        if self.labelled and rng.random() < _REAL:
            audio, labels, start = make_real_clip(self.materials, self.labelled, duration, rng)
        else:
            audio, labels, start = make_clip(self.materials, duration, rng)
        inputs = FRONT_END.transform([audio])[0].values
        inputs = np.pad(inputs, ((0, _WINDOW - len(inputs)), (0, 0)))
        return inputs, make_targets(labels, FRAME_RATE, start, _WINDOW)

    def _draw(self, rng: Generator) -> Example:
        if (place := rng.integers(_MOST_WAITING)) < len(self.waiting):
            inputs, targets = transpose(self.waiting.pop(place), rng.choice([-1, 1]))
        else:
            inputs, targets = self.make_example(rng)
            self.waiting.append((inputs, targets))
        # The fine ripple that a microphone's place in the room gives the spectrum.
        colour = np.exp(0.12 * wander(np.log2(SPEC["frequencies"]), 0.5, rng))
        return inputs * colour.astype(np.float32), targets

    def __call__(self, rng: Generator) -> Example:
        inputs, targets = zip(*(self._draw(rng) for _ in range(self.batch_size)), strict=True)
        return np.stack(inputs), np.stack(targets)
