"""Random variations on a few sampled pianos, so that no two clips share an instrument."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from ..containers import KEYS, LOWEST_KEY, N_KEYS, pitch_to_hz
from ..datasets import Piano, Sampler, loudness


class VariedSampler:
    """A sampler with its own tuning, voicing, decay and evenness from key to key."""

    def __init__(self, sampler: Sampler, rng: Generator) -> None:
        self.sampler, self.sr, self.rng = sampler, sampler.sr, rng
        height = (KEYS - 64) / 44
        # Playing a distant key's sample changes the stiffness, the timbre and the knock.
        self.source = KEYS + rng.normal(0, 1.8) + rng.normal(0, 1.2, N_KEYS)
        stretch = rng.uniform(-0.05, 0.15) * height**3
        self.pitch = (
            KEYS + rng.normal(0, 0.05) + stretch + rng.normal(0, rng.uniform(0, 0.05), N_KEYS)
        )
        decibels = rng.normal(-1, 3.5) * height - rng.uniform(0, 7) * height**2
        self.gain = 10 ** ((decibels + rng.normal(0, 1.5, N_KEYS)) / 20)
        self.dynamics = rng.uniform(0.75, 1.15)
        self.hardness = rng.normal(0, 14)
        self.decay = rng.uniform(-0.15, 0.9) * rng.lognormal(0, 0.4, N_KEYS)  # nepers per second
        self.unison = rng.normal(0, 0.06, N_KEYS) * (rng.random(N_KEYS) < rng.choice([0, 0.3]))
        self.colour = rng.uniform(0, 0.7)
        self.seed = int(rng.integers(2**31))

    def _voice(self, sound: np.ndarray, pitch: int) -> np.ndarray:
        """Reweigh the partials by two echoes within a period, as another strike point would."""
        rng = np.random.default_rng([self.seed, pitch])
        period = min(self.sr / pitch_to_hz(pitch), 0.004 * self.sr)
        out = sound.copy()
        for _ in range(2):
            delay = 1 + int(rng.uniform(0, period))
            out[delay:] += float(self.colour * rng.uniform(-0.7, 0.7)) * sound[:-delay]
        return out * float(np.abs(sound[:2000]).max() / max(np.abs(out[:2000]).max(), 1e-9))

    def strike(self, pitch: int, velocity: int, n_samples: int) -> np.ndarray:
        key = pitch - LOWEST_KEY
        felt = velocity + self.hardness + self.rng.normal(0, 5)
        index = self.sampler.nearest(self.source[key], felt)
        sound = self.sampler.retune(index, self.pitch[key] + self.rng.normal(0, 0.004), n_samples)
        if self.unison[key]:  # a string that has drifted from its partners
            other = self.sampler.retune(index, self.pitch[key] + self.unison[key], n_samples)
            length = min(len(sound), len(other))
            sound = 0.65 * sound[:length] + 0.35 * other[:length]
        if (softer := self.sampler.velocities[index] - felt) > 8:
            corner = max(1.5 * pitch_to_hz(pitch), 40_000 / softer)
            pole = np.exp(-2 * np.pi * corner / self.sr)
            sound = lfilter(np.array([1 - pole], "f4"), np.array([1, -pole], "f4"), sound)
        time = np.arange(len(sound), dtype=np.float32) / self.sr
        level = self.gain[key] * loudness(velocity) ** self.dynamics
        return self._voice(sound, pitch) * np.exp(-float(self.decay[key]) * time) * float(level)


class UnrulyPiano:
    """Any piano with beating strings, and with soft notes that are much softer."""

    def __init__(self, piano: Piano, rng: Generator) -> None:
        self.piano, self.sr, self.rng = piano, piano.sr, rng
        self.contrast = rng.uniform(0, 0.9)
        self.detuning = rng.normal(0, rng.uniform(0, 0.0015), N_KEYS)
        self.share = rng.uniform(0.1, 0.5, N_KEYS) * (rng.random(N_KEYS) < 0.6)

    def strike(self, pitch: int, velocity: int, n_samples: int) -> np.ndarray:
        sound, key = self.piano.strike(pitch, velocity, n_samples), pitch - LOWEST_KEY
        if self.share[key] and len(sound) > self.sr // 5:
            time = np.arange(len(sound))
            other = np.interp(time * (1 + self.detuning[key]), time, sound, right=0)
            sound += self.share[key] * (other - sound)
        return sound * float((velocity / 80) ** self.contrast * self.rng.lognormal(0, 0.15))
