"""The echoes of measured and invented rooms."""

from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter, oaconvolve

from .._utils import Rule
from ..containers import Audio, Notes
from ._base import Augmentation, as_loud_as
from ._random import Span, limits, log_uniform, random_gain
from ._sounds import pick_sound

_DIRECT = 0.0025  # seconds of a measured response that count as the direct sound
_NEPERS_IN_60_DB = 6.9
_FILTER_RATE = 16000  # the sampling rate for which the poles of the filters are given
# The poles of two low-pass filters. The first parts the bass of a room's echoes from their treble.
# The second keeps the band in which a piano has its power, which is below about 1.5 kHz.
_BASS, _PIANO_BAND = 0.7, 0.55
_CLICK_IN_BAND = 0.54  # the norm of a unit click in that band


def _low_pass(samples: np.ndarray, pole: float, sr: int) -> np.ndarray:
    pole **= _FILTER_RATE / sr
    return lfilter([1 - pole], [1, -pole], samples)


def echoes_of(response: Audio, name: str) -> np.ndarray:
    """Return what follows the direct sound in a measured impulse response."""
    samples = response.samples
    arrival = np.argmax(np.abs(samples) > 0.3 * np.abs(samples).max())
    echoes = samples[arrival:].copy()
    echoes[: round(_DIRECT * response.sr)] = 0
    if not echoes.any():
        raise ValueError(f"{name} should hold a room's impulse response, but has no echoes.")
    return echoes


def invent_echoes(seconds: float, sr: int, rng: Generator) -> np.ndarray:
    """Synthesise a few early reflections, and a tail whose bass falls by 60 dB in `seconds`."""
    time = np.arange(int(seconds * sr), dtype=np.float32) / sr
    noise = rng.standard_normal(len(time), np.float32)
    bass = _low_pass(noise, _BASS, sr)
    tail = bass * np.exp(-_NEPERS_IN_60_DB / seconds * time)
    tail += (noise - bass) * np.exp(-_NEPERS_IN_60_DB / seconds / rng.uniform(0.4, 0.9) * time)
    # The tail builds up gradually, and eight reflections arrive within the first 2 to 50 ms.
    tail *= 1 - np.exp(-time / rng.uniform(0.002, 0.04))
    early = rng.integers(sr // 500, sr // 20, 8)
    tail[early] += rng.normal(0, 0.12, 8) * np.linalg.norm(tail)
    return tail


def with_direct_sound(echoes: np.ndarray, gain: float, sr: int) -> np.ndarray:
    """Make an impulse response whose echoes are `gain` times the direct sound in a piano's band."""
    direct = _CLICK_IN_BAND * (_FILTER_RATE / sr) ** 0.5
    scale = direct * gain / np.linalg.norm(_low_pass(echoes, _PIANO_BAND, sr))
    response = (echoes * scale).astype(np.float32)
    response[0] += 1
    return response


class Reverberation(Augmentation):
    """Add the reverberation of a room to a recording.

    The direct sound is not delayed, so the notes stay as they are. The recording keeps its length
    and its mean power.

    Parameters
    ----------
    rooms : folder or sequence of recordings, default=None
        Measured impulse responses, of which one is chosen at random. If None, one is generated.
    duration : float or (float, float), default=(0.25, 2.8)
        The time in seconds in which the echoes of a generated room fall by 60 dB, or the range from
        which it is drawn on a logarithmic scale. It does not apply to measured rooms.
    level : float or (float, float), default=(-12.0, 6.0)
        The level of the echoes in dB over the direct sound, or the range from which it is drawn.
        It is higher for a microphone that is further from the piano.
    {probability}

    See Also
    --------
    Equalizer : Change only the tone colour.

    Examples
    --------
    >>> notes = Notes([0.0], [0.5], [60])
    >>> Reverberation(duration=2, level=0).apply(notes.synthesize(), notes)
    (Audio(1.00 s at 22050 Hz), Notes(1 notes over 0.50 s))
    """

    _rules: ClassVar[dict[str, Rule]] = {"duration": Span(0.1, 20), "level": Span(-100, 40)}

    def __init__(
        self,
        rooms: Any = None,
        *,
        duration: Any = (0.25, 2.8),
        level: Any = (-12.0, 6.0),
        probability: float = 1.0,
    ) -> None:
        self.rooms = rooms
        self.duration = duration
        self.level = level
        self.probability = probability

    def alter(self, audio: Audio, notes: Notes, rng: Generator) -> tuple[Audio, Notes]:
        gain = random_gain(rng, *limits(self.level))
        if self.rooms is None:
            echoes = invent_echoes(log_uniform(rng, *limits(self.duration)), audio.sr, rng)
        else:
            echoes = echoes_of(*pick_sound(self.rooms, "rooms", audio.sr, rng))
        samples = oaconvolve(audio.samples, with_direct_sound(echoes, gain, audio.sr))
        return as_loud_as(audio, samples[: len(audio.samples)]), notes
