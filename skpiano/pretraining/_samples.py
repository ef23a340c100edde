"""Recorded single notes, measured and levelled so that any of them can play any nearby key."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft

from ..containers import KEYS, Audio, pitch_to_hz
from ..datasets import load_isolated_notes
from ..io import read_index
from ..synthesis import Synthesizer
from ._curves import SAMPLING_RATE, rms

STORED_RATE = 2 * SAMPLING_RATE  # oversampled, so that linear interpolation can retune a sound
LEAD_IN = 0.002  # seconds that each sound has before its onset
_ATTACK = 0.15  # seconds over which a note's level is measured
_VELOCITY_PER_DECIBEL = 2.2  # steps of velocity that a sample gains for being 1 dB too loud


class SampledPiano(NamedTuple):
    """The single notes of one instrument."""

    sounds: list[np.ndarray]  # at STORED_RATE, each with an attack of unit power
    pitch: np.ndarray  # the key of each
    detuning: np.ndarray  # semitones by which each is sharp
    velocity: np.ndarray
    balance: np.ndarray  # the level in decibels of each of the 88 keys, at one velocity


def measure_detuning(sound: np.ndarray, sr: int, pitch: int) -> float:
    """Measure from its low partials how many semitones a note is sharp, up to 0.9 either way."""
    part = sound[sr // 50 : sr]
    n_fft = 4 * sr
    spectrum = np.abs(scipy.fft.rfft(part * np.hanning(len(part)), n_fft))
    shifts = np.linspace(-0.9, 0.9, 361)
    n_partials = int(np.clip(600 / pitch_to_hz(pitch), 1, 6))  # those below 600 Hz
    hz = pitch_to_hz(pitch + shifts)[:, None] * np.arange(1, n_partials + 1)
    heard = np.interp(hz * n_fft / sr, np.arange(len(spectrum)), spectrum)
    return float(shifts[heard.sum(axis=1).argmax()])


def collect(notes: Sequence[tuple[int, int, Audio]]) -> SampledPiano:
    """Make a piano from ``(pitch, velocity, audio)`` of single notes at their recorded levels.

    The levels of the attacks are fitted by a polynomial in the key, plus a constant for each of the
    velocities that were sampled. The polynomial is the instrument's balance. A note that is louder
    than this fit was struck harder than its label says, so its velocity is corrected.
    """
    pitch, velocity = np.array([row[:2] for row in notes]).T
    sounds = [audio.resample(SAMPLING_RATE).resample(STORED_RATE).samples for *_, audio in notes]
    levels = np.array([rms(sound[: int(_ATTACK * STORED_RATE)]) for sound in sounds])
    decibels = 20 * np.log10(levels)

    def powers(keys: np.ndarray) -> np.ndarray:
        height = (np.clip(keys, pitch.min(), pitch.max()) - 64) / 44
        return height[:, None] ** np.arange(1, min(len(np.unique(pitch)), 4))

    design = np.hstack([velocity[:, None] == np.unique(velocity), powers(pitch)])
    fitted = np.linalg.lstsq(design, decibels, rcond=None)[0]
    excess = np.clip(decibels - design @ fitted, -5, 5)
    for i, sound in enumerate(sounds):
        # Fade the last quarter of the sound out.
        fade = np.minimum(np.linspace(4, 0, len(sound), dtype=np.float32), 1)
        sounds[i] = sound * fade / np.float32(levels[i])
    return SampledPiano(
        sounds,
        pitch,
        np.array([measure_detuning(s, STORED_RATE, p) for s, p in zip(sounds, pitch, strict=True)]),
        velocity + _VELOCITY_PER_DECIBEL * excess,
        powers(KEYS) @ fitted[len(np.unique(velocity)) :],
    )


def load_piano(folder: Path) -> SampledPiano:
    """Read a folder of single notes.

    If it has an ``index.tsv``, the ``gain`` column restores the levels that they were recorded at.
    """
    index = folder / "index.tsv"
    rows = read_index(index, ("file", "gain")) if index.exists() else []
    gains = {row["file"]: float(row["gain"]) for row in rows}
    found = load_isolated_notes(folder)
    notes = []
    for path, note in zip(found.data, found.target, strict=True):
        audio = Audio.read(path).crop(max(note.onset[0] - LEAD_IN, 0))
        restored = Audio(audio.samples * gains.get(Path(path).name, 1), audio.sr)
        notes.append((note.pitch[0], note.velocity[0], restored))
    return collect(notes)


def synthesize_piano(seed: int) -> SampledPiano:
    """Sample every fourth key of one of the synthesiser's instruments, at three velocities."""
    piano = Synthesizer(SAMPLING_RATE, seed)
    lead_in = int(LEAD_IN * SAMPLING_RATE)
    notes = []
    for pitch, velocity in product(KEYS[seed % 4 :: 4].tolist(), (35, 70, 105)):
        sound = np.pad(piano.strike(pitch, velocity, 6 * SAMPLING_RATE), (lead_in, 0))
        notes.append((pitch, velocity, Audio(sound, SAMPLING_RATE)))
    return collect(notes)
