"""All that lies between the strings and the file: mechanics, rooms, microphones and codecs."""

import numpy as np
import scipy.fft
import scipy.signal
from numpy.random import Generator

from ..containers import KEYS, pitch_to_hz
from ..datasets import Performance
from ..features import coloured_noise


def _rms(samples: np.ndarray) -> float:
    return float(np.sqrt(np.mean(samples**2))) + 1e-9


def _decibels(rng: Generator, low: float, high: float) -> float:
    return 10 ** (rng.uniform(low, high) / 20)


def _convolve(samples: np.ndarray, response: np.ndarray) -> np.ndarray:
    return scipy.signal.fftconvolve(samples, response.astype(np.float32))[: len(samples)]


def _thud(rng: Generator, sr: int) -> np.ndarray:
    """A knock of felt on wood, with a few resonances, of peak 1."""
    time = np.arange(sr // 4) / sr
    hz = np.exp(rng.uniform(np.log(50), np.log(900), (6, 1)))
    modes = np.sin(2 * np.pi * hz * time) * np.exp(-time / rng.uniform(0.008, 0.05, (6, 1)))
    noise = coloured_noise(len(time), sr, rng, rng.uniform(0.5, 2.5))
    sound = rng.random() * modes.sum(axis=0) + noise * np.exp(-time / rng.uniform(0.005, 0.04))
    return sound / np.abs(sound).max()


def add_mechanics(samples: np.ndarray, sr: int, played: Performance, rng: Generator) -> np.ndarray:
    """Knocks of keys, dampers and pedal, and the odd one from the room."""
    level = max(_rms(samples), 1e-3)
    duration, notes = len(samples) / sr, played.notes
    for times, loudest in (
        (notes.onset + rng.uniform(-0.004, 0.004), -9),
        (notes.onset - rng.uniform(0.02, 0.07), -22),  # the finger or solenoid meets the key
        (notes.offset + rng.uniform(0, 0.06), -18),
        (played.pedal.ravel(), -6),
        (rng.uniform(0, duration, rng.poisson(1)), 8),
    ):
        times = times[(times > 0) & (times < duration)]
        if len(times) and rng.random() < 0.4:
            knocks = np.zeros_like(samples)
            knocks[(times * sr).astype(int)] = rng.lognormal(0, 0.4, len(times))
            gain = level * _decibels(rng, loudest - 22, loudest)
            samples = samples + gain * _convolve(knocks, _thud(rng, sr))
    return samples


def add_key_thuds(samples: np.ndarray, sr: int, onsets: np.ndarray, rng: Generator) -> np.ndarray:
    """The loud action of an upright, also of keys that are pressed too softly to sound."""
    mute = rng.uniform(0, len(samples) / sr, rng.poisson(4))
    level = max(_rms(samples), 1e-3) * _decibels(rng, -20, -2)
    times = np.concatenate([onsets + rng.uniform(-0.005, 0.012), mute])
    kinds = rng.integers(2, size=len(times))
    for kind in range(2):
        knocks = np.zeros_like(samples)
        places = np.clip(times[kinds == kind] * sr, 0, len(samples) - 1).astype(int)
        knocks[places] = rng.lognormal(-0.3, 0.4, len(places))
        samples = samples + level * _convolve(knocks, _thud(rng, sr))
    return samples


def add_sympathy(samples: np.ndarray, sr: int, played: Performance, rng: Generator) -> np.ndarray:
    """The ringing of all strings while the pedal is down."""
    n_fft = 2 * sr
    hz = (pitch_to_hz(KEYS)[:, None] * np.arange(1, 7) * rng.normal(1, 0.001, (88, 6))).ravel()
    hz = hz[hz < sr / 2]
    spectrum = np.zeros(n_fft // 2 + 1, np.complex64)
    spectrum[(hz * n_fft / sr).astype(int)] = np.exp(2j * np.pi * rng.random(len(hz)))
    response = scipy.fft.irfft(spectrum) * np.exp(-np.arange(n_fft) / sr * rng.uniform(1.5, 3))
    gain, out = _decibels(rng, -32, -14), samples.copy()
    for down, up in (np.maximum(played.pedal, 0) * sr).astype(int):
        dry = samples[down : up + sr // 8]
        if len(dry) > sr // 4:
            ringing = _convolve(dry, response[: len(dry)])
            ringing *= np.minimum(np.arange(len(dry))[::-1] / (sr // 8), 1)
            out[down : down + len(dry)] += ringing * (gain * _rms(dry) / _rms(ringing))
    return out


def add_room(samples: np.ndarray, sr: int, rng: Generator) -> np.ndarray:
    """Early reflections and a diffuse tail whose treble dies first."""
    decay = np.exp(rng.uniform(np.log(0.2), np.log(2.0)))  # seconds to -60 dB
    time = np.arange(int(decay * sr)) / sr
    noise = rng.standard_normal(len(time))
    bass = scipy.signal.lfilter([0.3], [1, -0.7], noise)
    tail = bass * np.exp(-6.9 * time / decay)
    tail += (noise - bass) * np.exp(-6.9 * time / decay / rng.uniform(0.4, 0.9))
    tail *= 1 - np.exp(-time / rng.uniform(0.002, 0.025))
    tail[rng.integers(sr // 500, sr // 20, 8)] += rng.normal(0, 0.12, 8) * np.linalg.norm(tail)
    response = tail / np.linalg.norm(tail) * _decibels(rng, -16, 8 - 3 * decay)
    response[0] += 1
    return _convolve(samples, response)


def equalise(samples: np.ndarray, sr: int, rng: Generator) -> np.ndarray:
    """A tilt with bumps, and sometimes the narrow band of a telephone or an old recording."""
    n_fft = scipy.fft.next_fast_len(len(samples) + sr // 4, real=True)
    hz = np.maximum(np.fft.rfftfreq(n_fft, 1 / sr), 1)
    octaves = np.log2(np.maximum(hz, 30) / 500)
    knots = np.linspace(-4, 4, 14)
    curve = rng.normal(0, rng.uniform(1, 4.5), len(knots)) + rng.normal(0, 1.6) * knots
    gain = 10 ** (np.interp(octaves, knots, curve) / 20)
    if rng.random() < 0.3:
        gain /= np.sqrt(1 + (np.exp(rng.uniform(np.log(40), np.log(300))) / hz) ** 4)
    if rng.random() < 0.2:
        gain /= np.sqrt(1 + (hz / rng.uniform(2500, 7000)) ** rng.choice([4, 16, 60]))
    spectrum = scipy.fft.rfft(samples, n_fft) * gain.astype(np.float32)
    return scipy.fft.irfft(spectrum, n_fft)[: len(samples)]


def add_noise(samples: np.ndarray, sr: int, rng: Generator) -> np.ndarray:
    """Hiss or rumble, and sometimes mains hum."""
    level = max(_rms(samples), 1e-3)
    noise = coloured_noise(len(samples), sr, rng, rng.uniform(0, 2))
    loudest = -10 if rng.random() < 0.15 else -32
    samples = samples + level * _decibels(rng, loudest - 30, loudest) * noise
    if rng.random() < 0.12:
        phase = 2 * np.pi * rng.choice([50, 60]) * np.arange(sr) / sr
        hum = sum(rng.random() ** 2 / k * np.sin(k * phase + rng.random() * 6) for k in range(1, 9))
        samples += level * _decibels(rng, -35, -6) * np.resize(hum, len(samples))
    return samples


def degrade(samples: np.ndarray, rng: Generator) -> np.ndarray:
    """Quantise short spectra against their local level, as perceptual codecs do."""
    size = 512
    padded = np.pad(samples, size)
    spectrum = scipy.signal.stft(padded, nperseg=size)[2]
    power = scipy.signal.convolve(np.abs(spectrum) ** 2, np.full((9, 1), 1 / 9), "same", "direct")
    step = np.sqrt(power) * _decibels(rng, -22, -6) + 1e-12
    decoded = scipy.signal.istft(np.round(spectrum / step) * step, nperseg=size)[1]
    return decoded[size : size + len(samples)]


def record(samples: np.ndarray, sr: int, played: Performance, rng: Generator) -> np.ndarray:
    """The strings' sound as a random recording of it."""
    samples = add_mechanics(samples, sr, played, rng)
    if rng.random() < 0.6:
        samples = add_sympathy(samples, sr, played, rng)
    if rng.random() < 0.85:
        samples = add_room(samples, sr, rng)
    samples = equalise(samples, sr, rng)
    if rng.random() < 0.9:
        samples = add_noise(samples, sr, rng)
    if rng.random() < 0.1:  # an overdriven microphone
        drive = rng.uniform(0.3, 1.5) / (np.abs(samples).max() + 1e-9)
        samples = np.tanh(samples * drive)
    return degrade(samples, rng) if rng.random() < 0.1 else samples
