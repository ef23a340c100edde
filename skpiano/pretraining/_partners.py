"""Those who play beside the piano, and give no notes: a singer, an instrument or a metronome."""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.random import Generator

from ..containers import Notes, pitch_to_hz
from ._curves import SAMPLING_RATE, add_at, log_uniform, pick, random_gain, rms, wander
from ._samples import STORED_RATE

_LONGEST_NOTE = 2.2  # seconds, for which every sample still lasts when it is retuned
_TABLE = 2048  # samples in one period of a synthetic tone
_COARSE = 32  # samples that share a value of a slow curve

Sounds = dict[int, np.ndarray]  # the single notes of an instrument at STORED_RATE, by their pitch


def _invented_line(duration: float, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw the onsets and the pitches of a tune that has nothing to do with the piano's music."""
    pace = log_uniform(rng, 0.11, 0.8)
    onset = np.cumsum(pace * rng.choice([1, 1, 1, 2, 2, 3, 4], int(duration / pace) + 1)) - pace
    steps = rng.choice([-7, -5, -3, -2, -2, -1, 0, 1, 2, 2, 3, 5, 7], len(onset))
    return onset, np.cumsum(steps) + 60


def _following_line(notes: Notes, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw a tune that starts its notes with the piano's, and doubles them or fits their key."""
    notes = notes.sorted()
    chord = np.cumsum(np.diff(notes.onset, prepend=-1) > 0.04) - 1
    onsets = notes.onset[np.diff(chord, prepend=-1) > 0]
    tops = np.zeros(len(onsets), int)
    np.maximum.at(tops, chord, notes.pitch)
    pace, kept = log_uniform(rng, 0.1, 0.7), [0]
    for i, onset in enumerate(onsets):
        if onset - onsets[kept[-1]] > pace * rng.lognormal(0, 0.4):
            kept.append(i)
    pitch = tops[kept]
    if rng.random() < 0.75:  # it has a part of its own, made of the tones around it
        near = np.searchsorted(notes.onset, onsets[kept]) + rng.integers(-4, 8, len(kept))
        tones = notes.pitch[near.clip(0, len(notes) - 1)]
        wanted = 66 + 4 * wander(onsets[kept], 1.5, rng)
        pitch = tones + 12 * np.rint((wanted - tones) / 12).astype(int)
    late = rng.normal(rng.normal(0, 0.01), rng.uniform(0, 0.025), len(kept))
    return np.sort(onsets[kept] + late), pitch


def make_tune(piano: Notes, duration: float, low: int, high: int, rng: Generator) -> Notes:
    """Compose a line between the pitches `low` and `high`, to be played beside these notes."""
    follows = len(piano) > 3 and rng.random() < 0.6
    onset, pitch = _following_line(piano, rng) if follows else _invented_line(duration, rng)
    centre = rng.uniform(low + 5, high - 5)
    pitch = pitch + 12 * round((centre - np.median(pitch)) / 12)
    pitch += 12 * (
        np.ceil((low - pitch).clip(0) / 12) - np.ceil((pitch - high).clip(0) / 12)
    ).astype(int)
    share = rng.uniform(0.45, 0.95) if rng.random() < 0.3 else rng.uniform(0.9, 1.05)
    length = np.clip(share * np.diff(onset, append=onset[-1] + 1), 0.06, _LONGEST_NOTE)
    is_played = (onset >= 0) & (wander(onset, 2, rng) > -1.3)  # it rests now and then
    return Notes(onset[is_played], (onset + length)[is_played], pitch[is_played])


def _spread(curve: np.ndarray, n_samples: int) -> np.ndarray:
    """Interpolate a slow curve, which has a value for every `_COARSE` samples."""
    steps = np.diff(curve, append=curve[-1])[:, None] * (np.arange(_COARSE) / _COARSE)
    return (curve[:, None] + steps).ravel()[:n_samples]


class _Player:
    """A way of shaping notes: their attack and decay, their swells and their vibrato."""

    def __init__(self, rng: Generator, is_sampled: bool) -> None:
        self.rng = rng
        # A sample has an attack of its own, and often a vibrato too.
        self.attack = 0.002 if is_sampled else log_uniform(rng, 0.015, 0.15)
        self.decay = log_uniform(rng, 0.015, 0.09)
        has_vibrato = rng.random() < (0.3 if is_sampled else 0.7)
        self.depth = log_uniform(rng, 0.08, 0.9) * has_vibrato  # semitones
        self.rate = rng.uniform(4.5, 7.2)
        self.scoop = rng.uniform(0, 1.5) * (rng.random() < (0.15 if is_sampled else 0.6))
        self.unsteady = rng.uniform(0, 1) * (not is_sampled or rng.random() < 0.4)

    def shape(self, length: float) -> tuple[np.ndarray, np.ndarray]:
        """Draw the semitones by which a note bends, and its gain, every `_COARSE` samples."""
        rng = self.rng
        time = np.arange(0, length + 5 * self.decay, _COARSE / SAMPLING_RATE)
        vibrato = np.sin(2 * np.pi * (self.rate * rng.normal(1, 0.05) * time + rng.random()))
        bend = self.depth * vibrato * np.minimum(time / rng.uniform(0.05, 0.4), 1)
        bend += self.scoop * rng.normal(-0.5, 0.7) * np.exp(-time / rng.uniform(0.02, 0.08))
        bend += self.unsteady * (0.06 * wander(time, 0.08, rng) + rng.normal(0, 0.12))
        gain = np.exp(self.unsteady * 0.3 * wander(time, 0.4, rng) + rng.normal(0, 0.2))
        gain *= np.minimum(time / (self.attack * rng.lognormal(0, 0.3)), 1)
        return bend, gain * np.exp(-(time - length).clip(0) / self.decay)


def _read_along(sound: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """Play a sound at a speed that is given every `_COARSE` samples."""
    places = _spread(_COARSE * (np.cumsum(speeds) - speeds), len(speeds) * _COARSE)
    places = places[: np.searchsorted(places, len(sound) - 1)]
    below = places.astype(int)
    return sound[below] + (places - below) * (sound[below + 1] - sound[below])


def _play_samples(out: np.ndarray, tune: Notes, sounds: Sounds, rng: Generator) -> None:
    player, shift, tuning = _Player(rng, True), rng.normal(0, 2), rng.normal(0, 0.06)
    pitches = np.array(list(sounds))
    for onset, offset, pitch in zip(tune.onset, tune.offset, tune.pitch, strict=True):
        source = pitches[np.abs(pitches - pitch - shift).argmin()]
        bend, gain = player.shape(offset - onset)
        speeds = 2 ** ((pitch + tuning + bend - source) / 12)
        tone = _read_along(sounds[source], speeds * STORED_RATE / SAMPLING_RATE)
        add_at(out, tone * _spread(gain, len(tone)), onset, 1)


def _play_synthetic(out: np.ndarray, tune: Notes, rng: Generator) -> None:
    """Play steady tones, with the resonances of a throat or of an instrument's body."""
    player, slope = _Player(rng, False), rng.uniform(0.3, 2.2)
    even = random_gain(rng, -25, -5) if rng.random() < 0.15 else 1  # as on a clarinet
    is_sung, breath = rng.random() < 0.55, random_gain(rng, -50, -22)
    ranges = [280, 850, 2300, 3000], [850, 2300, 3000, 4200]  # Hz of the four resonances
    formants, widths = rng.uniform(*ranges), rng.uniform(60, 300, 4)
    heights = rng.uniform(1, 10, 4)
    for onset, offset, pitch in zip(tune.onset, tune.offset, tune.pitch, strict=True):
        if is_sung and rng.random() < 0.7:  # a new vowel
            formants[:2] = rng.uniform(*ranges)[:2]
        bend, gain = player.shape(offset - onset)
        hz, n_samples = pitch_to_hz(pitch), len(gain) * _COARSE
        order = np.arange(1, int(0.45 * SAMPLING_RATE / hz) + 1)
        partials = order**-slope * np.where(order % 2, 1, even) * rng.lognormal(0, 0.4, len(order))
        partials *= 1 + heights @ (1 / (1 + ((hz * order - formants[:, None]).T / widths) ** 2)).T
        table = scipy.fft.irfft(
            np.append(0, partials * 1j ** rng.uniform(0, 4, len(order))), _TABLE
        )
        periods = np.cumsum(hz * 2 ** (bend / 12)) * _COARSE / SAMPLING_RATE
        tone = table[(_spread(periods, n_samples) * _TABLE).astype(int) % _TABLE] / rms(table)
        tone += breath * rng.standard_normal(n_samples, np.float32)
        add_at(out, tone * _spread(gain, n_samples), onset, 1)
        if is_sung and rng.random() < 0.3:  # a consonant
            hiss = np.diff(rng.standard_normal(rng.integers(200, 1600)))
            add_at(out, hiss * np.hanning(len(hiss)), onset - 0.06, random_gain(rng, -28, -10))


def soloist(
    n_samples: int, piano: Notes, instruments: Sequence[Sounds], rng: Generator
) -> np.ndarray:
    """Render a singer or a melody instrument that plays with these notes, at unit power."""
    out, duration = np.zeros(n_samples, np.float32), n_samples / SAMPLING_RATE
    if instruments and rng.random() < 0.68:
        sounds = pick(instruments, rng)
        tune = make_tune(piano, duration, min(sounds), max(sounds), rng)
        _play_samples(out, tune, sounds, rng)
    else:
        low = int(rng.integers(42, 68))
        _play_synthetic(out, make_tune(piano, duration, low, low + 26, rng), rng)
    return out / rms(out)


def _tick(hz: float, is_beep: bool, seed: int) -> np.ndarray:
    """Synthesise the beep of an electronic metronome, or the click of a wooden one."""
    rng = np.random.default_rng(seed)
    time = np.arange(SAMPLING_RATE // 5) / SAMPLING_RATE
    if is_beep:
        order = np.arange(1, 8, pick([1, 2, 8, 8], rng))[:, None]
        tone = np.sin(2 * np.pi * hz * order * time) / order * (hz * order < SAMPLING_RATE / 2)
        seconds = log_uniform(rng, 0.012, 0.13)
        edges = np.minimum(time, seconds - time) / log_uniform(rng, 0.0002, 0.01)
        envelope = pick([edges.clip(0, 1), np.exp(-time / (0.3 * seconds))], rng)
        return tone.sum(axis=0) * envelope
    modes = hz * np.append(1, rng.uniform(0.6, 3.5, rng.integers(5)))[:, None]
    ringing = np.sin(2 * np.pi * modes * time) * np.exp(
        -time / rng.uniform(0.003, 0.03, modes.shape)
    )
    noise = rng.standard_normal(len(time)) * np.exp(-time / rng.uniform(0.001, 0.008))
    return rng.uniform(0.2, 1, len(modes)) @ ringing + rng.random() * noise


def metronome(n_samples: int, piano: Notes, rng: Generator) -> np.ndarray:
    """Render a metronome with a peak of 1. Half the time, the pianist keeps to it."""
    out, period = np.zeros(n_samples, np.float32), log_uniform(rng, 0.28, 1.2)
    beats = np.arange(rng.uniform(0, period), n_samples / SAMPLING_RATE, period)
    if len(piano) and rng.random() < 0.5:
        nearest = piano.onset[np.abs(piano.onset - beats[:, None]).argmin(axis=1)]
        is_near = np.abs(nearest - beats) < period / 4
        beats[is_near] = nearest[is_near] + rng.normal(0, 0.015, is_near.sum())
    hz = pick([log_uniform(rng, 400, 3200), pick([440, 800, 880, 1000, 1760, 2000], rng)], rng)
    kind = rng.random() < 0.6, int(rng.integers(2**31))
    plain, accented = _tick(hz, *kind), _tick(hz * pick([1, 1.26, 1.5, 2], rng), *kind)
    in_bar = rng.integers(2, 5)
    for i, beat in enumerate(beats):
        add_at(out, plain if i % in_bar else accented, beat, 1)
    return out / (np.abs(out).max() + 1e-9)
