"""Changing pitch and speed together."""

from typing import Any, ClassVar

import numpy as np
import soxr
from numpy.random import Generator

from .._utils import Rule
from ..containers import KEYS, Audio, Notes
from ._base import Augmentation
from ._random import Span, limits


class Transposition(Augmentation):
    """Play a recording faster or slower, and so in another key.

    Pitch and speed change together, as on a tape, which keeps the attacks sharp. A semitone up is
    6 % faster. The labels are changed to match, including the key releases and the pedal. A note
    that is moved outside the piano's range is dropped from the labels.

    Parameters
    ----------
    semitones : int or (int, int), default=(-2, 2)
        The interval by which the notes move up, or the range from which it is drawn. The range
        includes both ends.
    detuning : float or (float, float), default=(-0.1, 0.1)
        A further change of less than half a semitone, or the range from which it is drawn. It
        changes the tuning and the speed, but not the keys.
    {probability}

    See Also
    --------
    skpiano.AugmentedTranscriber : Fit on recordings and on altered copies of them.

    Examples
    --------
    >>> notes = Notes([1.0], [1.5], [60])
    >>> audio, moved = Transposition(12, detuning=0).apply(notes.synthesize(), notes)
    >>> audio.duration, moved.onset.tolist(), moved.pitch.tolist()
    (1.0, [0.5], [72])
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "semitones": Span(-24, 24, integer=True),
        "detuning": Span(-0.49, 0.49),
    }

    def __init__(
        self, semitones: Any = (-2, 2), *, detuning: Any = (-0.1, 0.1), probability: float = 1.0
    ) -> None:
        self.semitones = semitones
        self.detuning = detuning
        self.probability = probability

    def alter(self, audio: Audio, notes: Notes, rng: Generator) -> tuple[Audio, Notes]:
        detuning = rng.uniform(*limits(self.detuning))
        interval = int(rng.integers(*limits(self.semitones), endpoint=True))
        speed = 2 ** ((interval + detuning) / 12)
        kept = notes.select(np.isin(notes.pitch + interval, KEYS))
        times = {key: getattr(kept, key) / speed for key in ("onset", "offset", "release", "pedal")}
        samples = soxr.resample(audio.samples, audio.sr * speed, audio.sr)
        return Audio(samples, audio.sr), kept.assign(pitch=kept.pitch + interval, **times)
