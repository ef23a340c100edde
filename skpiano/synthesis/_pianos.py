"""Instruments that turn notes into sound: a synthesiser, and a sampler."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
import soxr

from ..containers import Audio, Notes, pitch_to_hz

_UNDAMPED = 90  # keys from here up have no dampers


class Piano(Protocol):
    sr: int

    def strike(self, pitch: int, velocity: int, n_samples: int) -> np.ndarray:
        """Return the first `n_samples` of a held note as float32, or fewer if it dies sooner."""


def loudness(velocity: int) -> float:
    """Convert a MIDI velocity to the peak amplitude of its note."""
    return 0.25 * (velocity / 127) ** 1.7


class Synthesizer:
    """An additive piano with stiff strings, two-stage decay, beating and hammer noise.

    Each seed gives another instrument.
    """

    def __init__(self, sr: int, seed: int) -> None:
        self.sr, self.seed = sr, seed
        rng = np.random.default_rng(seed)
        self.stiffness = rng.uniform(0.6, 2.0)
        self.brightness = rng.uniform(0.7, 1.5)
        self.sustain = rng.uniform(0.7, 1.4)
        self.hammer_point = rng.uniform(0.11, 0.14)
        self.knock = rng.uniform(0.04, 0.16)
        self.bass_cutoff = rng.uniform(60, 140)

    def _modes(self, pitch: int, velocity: int) -> tuple[np.ndarray, np.ndarray]:
        """Describe a note as decaying sinusoids, each ``amplitude * exp(exponent * seconds)``.

        Returns the complex amplitudes and the complex exponents.
        """
        rng = np.random.default_rng([self.seed, pitch])
        order = np.arange(1, 61)
        inharmonicity = self.stiffness * (
            3e-4 * 2 ** ((pitch - 60) / 8.5) + 2e-4 * (21 / pitch) ** 2
        )
        hz = (
            pitch_to_hz(pitch)
            * order
            * np.sqrt((1 + inharmonicity * order**2) / (1 + inharmonicity))
        )
        corner = self.brightness * (250 + 1800 * (velocity / 127) ** 2) * 2 ** ((pitch - 60) / 36)
        amplitude = (np.abs(np.sin(np.pi * self.hammer_point * order)) + 0.1) / order**0.7
        amplitude /= (1 + (hz / corner) ** 2) * (1 + (self.bass_cutoff / hz) ** 3)
        amplitude = amplitude * rng.lognormal(0, 0.45, 60) * np.exp(2j * np.pi * rng.random(60))
        prompt = (
            (1.6 * 2 ** ((pitch - 60) / 20) + hz / 900) / self.sustain * rng.lognormal(0, 0.25, 60)
        )
        # The aftersound: a second string, slightly out of tune, that decays four times as slowly.
        beating = hz * (1 + rng.normal(0, 6e-4, 60))
        amplitudes = np.concatenate([amplitude, 0.3 * amplitude])
        exponents = np.concatenate([2j * np.pi * hz - prompt, 2j * np.pi * beating - prompt / 4])
        audible = np.tile(hz < 0.48 * self.sr, 2)
        return amplitudes[audible] / np.linalg.norm(amplitude) / 2, exponents[audible]

    def strike(self, pitch: int, velocity: int, n_samples: int) -> np.ndarray:
        amplitudes, exponents = self._modes(pitch, velocity)
        # Think of the samples as a square, so that each time is t1 + t2 for its row and column. As
        # exp(s * (t1 + t2)) = exp(s * t1) * exp(s * t2), one matrix product sums all the modes.
        side = int(np.sqrt(n_samples)) + 1
        steps = np.arange(side)[:, None] * exponents / self.sr
        sound = ((amplitudes * np.exp(steps * side)) @ np.exp(steps).T).real.ravel()[:n_samples]

        time = np.arange(min(n_samples, self.sr // 8)) / self.sr
        rng = np.random.default_rng([self.seed, pitch, velocity])
        thump = np.hanning(2 + self.sr // 1200)
        noise = np.convolve(rng.standard_normal(len(time) + len(thump)), thump, "valid")[1:]
        noise *= self.knock * 2 ** ((pitch - 60) / 36) / np.linalg.norm(thump)
        sound[: len(time)] += noise * np.exp(-time / 0.02)
        sound[: len(time)] *= 1 - np.exp(-time / 0.0015)
        return (loudness(velocity) * sound).astype(np.float32)


class Sampler:
    """A piano that plays recordings of single notes, and retunes them for the keys that have none.

    `samples` holds a ``(pitch, velocity, audio)`` tuple for each recording, whose audio must start
    at the onset of the note.
    """

    def __init__(self, samples: Iterable[tuple[int, int, Audio]], sr: int) -> None:
        self.sr = sr
        pitches, velocities, sounds = zip(*samples, strict=True)
        self.pitches, self.velocities = np.array(pitches), np.array(velocities)
        self.sounds = [sound.resample(sr).samples for sound in sounds]
        self.sounds = [sound / np.abs(sound).max() for sound in self.sounds]

    def nearest(self, pitch: float, velocity: float) -> int:
        """Find the index of the closest recording. A semitone counts as 25 steps of velocity."""
        return int(np.argmin(25 * abs(self.pitches - pitch) + abs(self.velocities - velocity)))

    def retune(self, index: int, pitch: float, n_samples: int) -> np.ndarray:
        """Resample the start of a recording to `pitch`, which need not be a whole number.

        If the result is shorter than `n_samples`, its end is faded out.
        """
        speed = 2 ** ((pitch - self.pitches[index]) / 12)
        sound = self.sounds[index][: int(n_samples * speed) + 64]
        if speed != 1:
            sound = soxr.resample(sound, speed * self.sr, self.sr, "LQ")
        if len(sound) >= n_samples:
            return sound[:n_samples]
        return sound * np.minimum(np.linspace(5, 0, len(sound), dtype=np.float32), 1)

    def strike(self, pitch: int, velocity: int, n_samples: int) -> np.ndarray:
        return loudness(velocity) * self.retune(self.nearest(pitch, velocity), pitch, n_samples)


def render(notes: Notes, piano: Piano, duration: float, release: float) -> Audio:
    """Play notes on a piano, and return `duration` seconds of sound.

    After its offset, middle C falls by 60 dB in `release` seconds, and lower keys fall more slowly.
    With ``release=0``, every note stops at once.
    """
    out = np.zeros(round(duration * piano.sr), np.float32)
    columns = *notes.frames(piano.sr), notes.pitch, notes.velocity
    for start, stop, pitch, velocity in np.transpose(columns).tolist():
        slowness = 2 ** ((60 - pitch) / 30) if pitch < _UNDAMPED else 3
        tail = round(release * slowness * piano.sr)
        n_samples = min(stop + tail, len(out)) - start
        if n_samples > 0:
            sound = piano.strike(pitch, velocity, n_samples)
            damped = sound[stop - start :]
            damped *= np.exp(np.arange(len(damped), dtype=np.float32) * (-6.9 / max(tail, 1)))
            out[start : start + len(sound)] += sound
    return Audio(out, piano.sr)
