"""Adding hiss, rumble or recorded sounds."""

from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from .._utils import Rule
from ..containers import Audio, Notes
from ..features import coloured_noise
from ._base import Augmentation
from ._random import Span, limits, random_gain, rms
from ._sounds import pick_sound


def random_stretch(sound: np.ndarray, n_samples: int, rng: Generator) -> np.ndarray:
    """Cut a random stretch from a sound, which is repeated if it is too short."""
    if len(sound) > n_samples:
        start = rng.integers(len(sound) - n_samples)
        return sound[start : start + n_samples]
    return np.resize(np.roll(sound, -rng.integers(len(sound))), n_samples)


class Noise(Augmentation):
    """Add noise to a recording.

    The noise is either generated, or cut from recordings of your own.

    Parameters
    ----------
    snr : float or (float, float), default=(15.0, 50.0)
        The signal-to-noise ratio in dB, or the range from which it is drawn. It compares the mean
        power of the whole recording with that of the noise.
    sounds : folder or sequence of recordings, default=None
        Recordings of noise. A random stretch of one of them is added, and is repeated if it is too
        short. If None, noise is generated.
    exponent : float or (float, float), default=(0.0, 2.4)
        The power of generated noise falls as ``frequency ** -exponent``, so that 0 is white, 1 is
        pink and 2 is brown. A pair is the range from which the exponent is drawn.
    {probability}

    See Also
    --------
    skpiano.PinkNoiseTransformer : Add noise in a Pipeline, where test recordings get it too.

    Examples
    --------
    >>> tone = np.sin(np.arange(8000))
    >>> noisy = Noise(snr=20).apply((tone, 8000), Notes(), random_state=0)[0]
    >>> round(float(np.std(tone) / np.std(noisy.samples - tone)))  # 20 dB is a factor of 10
    10
    """

    _rules: ClassVar[dict[str, Rule]] = {"snr": Span(-100, 200), "exponent": Span(-4, 4)}

    def __init__(
        self,
        snr: Any = (15.0, 50.0),
        *,
        sounds: Any = None,
        exponent: Any = (0.0, 2.4),
        probability: float = 1.0,
    ) -> None:
        self.snr = snr
        self.sounds = sounds
        self.exponent = exponent
        self.probability = probability

    def alter(self, audio: Audio, notes: Notes, rng: Generator) -> tuple[Audio, Notes]:
        n_samples, ratio = len(audio.samples), random_gain(rng, *limits(self.snr))
        if self.sounds is None:
            noise = coloured_noise(n_samples, audio.sr, rng, rng.uniform(*limits(self.exponent)))
        else:
            sound = pick_sound(self.sounds, "sounds", audio.sr, rng)[0]
            noise = random_stretch(sound.samples, n_samples, rng)
        gain = rms(audio.samples) / rms(noise) / ratio if audio.samples.any() else 0
        return Audio(audio.samples + gain * noise, audio.sr), notes
