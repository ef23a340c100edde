"""Sounds that are not notes: knocks, applause, speech, hum and recorded surroundings."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator
from scipy.signal import butter, fftconvolve, sosfilt

from ..augmentation import random_stretch
from ..containers import Audio
from ..features import coloured_noise
from ._curves import SAMPLING_RATE, log_uniform, pick, rms
from ._samples import STORED_RATE, SampledPiano

_LANGUAGES = "en", "en-us", "en-us", "de", "fr", "es", "it", "ru"
_SPEAKERS = "m1", "m2", "m3", "m4", "m7", "f1", "f2", "f3", "f4", "f5", "klatt", "croak", "m3"
# From this MIDI pitch up, all that a sample holds below 1.4 kHz is the knock of the piano's action.
_LOWEST_KNOCK = 99


class Noises(NamedTuple):
    """Stocks of sounds at `SAMPLING_RATE`. Knocks have a peak of 1, and the others unit power."""

    knocks: list[np.ndarray]
    hisses: list[np.ndarray]
    applause: list[np.ndarray]
    speech: list[np.ndarray]
    surroundings: list[np.ndarray]


def _unit_power(sound: np.ndarray) -> np.ndarray:
    return (sound / rms(sound)).astype(np.float32)


def _thud(rng: Generator) -> np.ndarray:
    """Synthesise a knock of felt on wood, as a few decaying resonances and a burst of noise."""
    time = np.arange(SAMPLING_RATE // 3) / SAMPLING_RATE
    hz = np.exp(rng.uniform(np.log(40), np.log(900), (rng.integers(1, 12), 1)))
    modes = np.sin(2 * np.pi * hz * time) * np.exp(-time / rng.uniform(0.008, 0.055, hz.shape))
    noise = coloured_noise(len(time), SAMPLING_RATE, rng, rng.uniform(0, 2.5))
    return rng.random() * modes.sum(axis=0) + noise * np.exp(-time / rng.uniform(0.005, 0.05))


def _recorded_knocks(pianos: Sequence[SampledPiano]) -> list[np.ndarray]:
    """Take knocks from the samples of the highest keys, by filtering their strings' sound out."""
    low_pass = butter(8, 1200, fs=SAMPLING_RATE, output="sos")
    knocks = []
    for piano in pianos:
        for index in np.flatnonzero(piano.pitch >= _LOWEST_KNOCK)[:12]:
            sound = sosfilt(low_pass, piano.sounds[index][: STORED_RATE // 2 : 2])
            knocks.append(sound * np.linspace(1, 0, len(sound)) ** 2)
    return knocks


def _applause(rng: Generator) -> np.ndarray:
    """Synthesise eight seconds of applause, from a few hands or from many."""
    sound = np.zeros(8 * SAMPLING_RATE)
    time = np.arange(SAMPLING_RATE // 20) / SAMPLING_RATE
    claps = log_uniform(rng, 4, 400)
    for _ in range(8):
        centre = log_uniform(rng, 600, 3000)
        band = butter(1, centre * np.array([0.7, 1.4]), "bandpass", fs=SAMPLING_RATE, output="sos")
        clap = sosfilt(
            band, rng.standard_normal(len(time)) * np.exp(-time / rng.uniform(0.002, 0.009))
        )
        hits = np.zeros(len(sound))
        hits[rng.integers(len(sound), size=int(claps))] = rng.lognormal(0, 0.6, int(claps))
        sound += fftconvolve(hits, clap)[: len(sound)]
    return sound


def _babble(rng: Generator) -> str:
    """Invent a text of words and numbers that sounds like speech in any language."""
    words = []
    for _ in range(22):
        syllables = [
            rng.choice(list("bdfghklmnprstvwz"))
            + rng.choice(list("aeiou"))
            + rng.choice(list("  nlrs"))
            for _ in range(rng.integers(1, 4))
        ]
        word = "".join(syllables).replace(" ", "") if rng.random() < 0.8 else str(rng.integers(99))
        words.append(word + rng.choice(["", ",", ".", "?"], p=[0.8, 0.1, 0.06, 0.04]))
    return " ".join(words)


def _speak(rng: Generator) -> np.ndarray:
    if not shutil.which("espeak-ng"):
        raise FileNotFoundError("Speech needs the espeak-ng program, which is not installed.")
    voice = str(rng.choice(_LANGUAGES)) + (
        f"+{rng.choice(_SPEAKERS)}" if rng.random() < 0.8 else ""
    )
    options = ["-v", voice, "-p", str(rng.integers(20, 90)), "-s", str(rng.integers(110, 210))]
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "speech.wav")
        subprocess.run(["espeak-ng", *options, "-w", path, _babble(rng)], check=True)
        return Audio.read(path, SAMPLING_RATE).samples


def make_noises(
    pianos: Sequence[SampledPiano], recordings: Sequence[Path], n_utterances: int, seed: int
) -> Noises:
    """Synthesise or read all the noises. Utterances need the espeak-ng program."""
    rng = np.random.default_rng(seed)
    knocks = [*(_thud(rng) for _ in range(120)), *_recorded_knocks(pianos)]
    slopes = np.linspace(0, 2.4, 9).tolist()
    return Noises(
        [(knock / np.abs(knock).max()).astype(np.float32) for knock in knocks],
        [coloured_noise(30 * SAMPLING_RATE, SAMPLING_RATE, rng, slope) for slope in slopes],
        [_unit_power(_applause(rng)) for _ in range(12)],
        [_unit_power(_speak(rng)) for _ in range(n_utterances)],
        [_unit_power(Audio.read(path, SAMPLING_RATE).samples) for path in recordings],
    )


def draw(
    stock: Sequence[np.ndarray], n_samples: int, rng: Generator, vary: bool = False
) -> np.ndarray:
    """Cut a random stretch from one of the sounds, which is repeated if it is too short.

    With `vary`, it is also played at a random speed.
    """
    sound = pick(stock, rng)
    speed = log_uniform(rng, 0.8, 1.25) if vary else 1
    part = random_stretch(sound, int(n_samples * speed) + 8, rng)
    return (soxr.resample(part, speed, 1, "QQ") if vary else part)[:n_samples]


def hum(n_samples: int, rng: Generator) -> np.ndarray:
    """Synthesise mains hum of 50 or 60 Hz, with its overtones."""
    phase = 2 * np.pi * rng.choice([50, 60]) * np.arange(SAMPLING_RATE // 10) / SAMPLING_RATE
    lines = [rng.random() ** 2 / k * np.sin(k * phase + 6 * rng.random()) for k in range(1, 9)]
    return np.resize(_unit_power(np.sum(lines, axis=0)), n_samples)
