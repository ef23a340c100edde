"""What poor equipment does to a recording: small speakers, automatic gain, old discs and codecs.

Each fault is a function of samples and a random generator, which draws its own strength.
"""

from itertools import accumulate

import numpy as np
import scipy.ndimage
import scipy.signal
from numpy.random import Generator

from ._curves import SAMPLING_RATE, log_uniform, pick, random_gain, rms

_GAIN_STEP = 80  # samples that share a value of an automatic gain


def _peak(samples: np.ndarray) -> float:
    return float(np.abs(samples).max()) + 1e-9


def _filter(samples: np.ndarray, order: int, hz: float | list[float], kind: str) -> np.ndarray:
    sections = scipy.signal.butter(order, hz, kind, fs=SAMPLING_RATE, output="sos")
    return scipy.signal.sosfilt(sections, samples).astype(np.float32)


def _resonate(samples: np.ndarray, rng: Generator) -> np.ndarray:
    """Add the few sharp resonances of a small case or of a horn."""
    for _ in range(rng.integers(4)):
        peak = scipy.signal.iirpeak(log_uniform(rng, 350, 4000), rng.uniform(2, 9), SAMPLING_RATE)
        samples = samples + rng.uniform(-0.7, 2.5) * scipy.signal.lfilter(*peak, samples)
    return samples.astype(np.float32)


def small_speaker(samples: np.ndarray, rng: Generator) -> np.ndarray:
    """Play through a speaker, or record through a microphone, that has no bass."""
    if rng.random() < 0.4:  # a cone that is driven too far adds overtones and difference tones
        samples = samples + rng.uniform(0, 0.4) * samples**2 / _peak(samples)
    cut = _filter(samples, int(rng.integers(2, 7)), log_uniform(rng, 110, 600), "highpass")
    return _resonate(cut, rng)


def automatic_gain(samples: np.ndarray, rng: Generator) -> np.ndarray:
    """Turn the gain down quickly when the sound is loud, and let it rise again slowly."""
    padded = np.pad(samples, (0, -len(samples) % _GAIN_STEP))
    peaks = np.abs(padded).reshape(-1, _GAIN_STEP).max(axis=1)
    decibels = 20 * np.log10(peaks + _peak(samples) * random_gain(rng, -45, -20))
    attack = min(_GAIN_STEP / SAMPLING_RATE / log_uniform(rng, 0.004, 0.08), 1)
    release = _GAIN_STEP / SAMPLING_RATE * log_uniform(rng, 4, 60)  # at so many decibels a second

    def follow(level: float, now: float) -> float:
        return level + max(attack * (now - level), -release)

    levels = np.array(list(accumulate(decibels.tolist(), follow)))
    gain = 10 ** (-rng.uniform(0.5, 1) * (levels - levels.max()) / 20)
    places = np.arange(len(samples)) / _GAIN_STEP
    return samples * np.interp(places, np.arange(len(gain)), gain).astype(np.float32)


def overdrive(samples: np.ndarray, rng: Generator) -> np.ndarray:
    """Drive the input up to 27 dB beyond its limit, which is hard or soft and may be lopsided."""
    limit = _peak(samples) * random_gain(rng, -27, 4)
    driven = samples / limit + pick([0, 0, rng.uniform(0, 0.3)], rng)
    limited = driven.clip(-1, 1) if rng.random() < 0.6 else np.tanh(driven)
    return limit * (limited - limited.mean())


def old_disc(samples: np.ndarray, rng: Generator) -> np.ndarray:
    """Play a worn disc, which wavers in pitch, has a narrow band, hisses and crackles."""
    level, time = rms(samples), np.arange(len(samples))
    turn = 2 * np.pi * pick([33.3, 78], rng) / 60 / SAMPLING_RATE  # radians in a sample
    wow = rng.uniform(0, 0.004) / turn * np.sin(turn * time + 6 * rng.random())
    samples = np.interp(time + wow, time, samples)
    band = [log_uniform(rng, 70, 260), rng.uniform(2500, 6500)]
    samples = _resonate(_filter(samples, int(rng.integers(2, 5)), band, "bandpass"), rng)
    surface = rng.standard_normal(len(samples), np.float32)
    n_clicks = int(log_uniform(rng, 3, 150) * len(samples) / SAMPLING_RATE)
    surface[rng.integers(len(samples), size=n_clicks)] *= rng.lognormal(2, 1, n_clicks)
    surface = _filter(surface, 1, [300, rng.uniform(2000, 7000)], "bandpass")
    return samples + level * random_gain(rng, -32, -10) * surface


def _fade_in(samples: np.ndarray, rng: Generator) -> np.ndarray:
    fading = log_uniform(rng, 0.005, 0.3) * SAMPLING_RATE
    return samples * np.minimum(np.arange(len(samples), dtype=np.float32) / fading, 1)


def _fade_out(samples: np.ndarray, rng: Generator) -> np.ndarray:
    silent = int(rng.uniform(0, 0.15) * SAMPLING_RATE)
    fading = log_uniform(rng, 0.005, 0.3) * SAMPLING_RATE
    left = np.arange(len(samples), dtype=np.float32)[::-1] - silent
    return samples * np.clip(left / fading, 0, 1)


def _few_bits(samples: np.ndarray, rng: Generator) -> np.ndarray:
    step = _peak(samples) / log_uniform(rng, 15, 250)
    return np.round(samples / step) * step


def _codec(samples: np.ndarray, rng: Generator) -> np.ndarray:
    """Round each bin of the spectrum by a share of the level around it."""
    size = 512
    spectrum = scipy.signal.stft(np.pad(samples, size), nperseg=size)[2]
    power = scipy.ndimage.uniform_filter1d(np.abs(spectrum) ** 2, 9, axis=0)
    steps = np.sqrt(power.clip(0)) * random_gain(rng, -22, -6) + 1e-12
    decoded = scipy.signal.istft(np.round(spectrum / steps) * steps, nperseg=size)[1]
    return decoded[size : size + len(samples)]


# The chance that a clip has each fault, in the order in which the sound meets them.
_CHANCES = {
    small_speaker: 0.09,
    old_disc: 0.03,
    automatic_gain: 0.05,
    overdrive: 0.16,
    _fade_in: 0.15,
    _fade_out: 0.12,
    _few_bits: 0.04,
    _codec: 0.08,
}


def degrade(samples: np.ndarray, rng: Generator) -> np.ndarray:
    """Apply each fault by chance."""
    for fault, chance in _CHANCES.items():
        if rng.random() < chance:
            samples = fault(samples, rng)
    return samples
