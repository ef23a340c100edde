"""Single notes of a SoundFont's piano, through the fluidsynth program."""

import shutil
import subprocess
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from ..containers import KEYS, Audio, Notes
from ._samples import LEAD_IN, STORED_RATE, SampledPiano, collect

_VELOCITIES = (30, 55, 80, 110)
_HELD, _SLOT = 6, 7  # seconds for which each note is held, and from one note to the next


def sample_soundfont(path: Path) -> SampledPiano:
    """Sample every second key of the font's first program, at four velocities."""
    if not shutil.which("fluidsynth"):
        raise FileNotFoundError("SoundFonts need the fluidsynth program, which is not installed.")
    path.stat()  # raises for a missing file, which fluidsynth would replace by its default font
    pitch, velocity = np.array(list(product(KEYS[::2], _VELOCITIES))).T
    onset = 0.5 + _SLOT * np.arange(len(pitch))
    with tempfile.TemporaryDirectory() as scratch:
        midi, wav = Path(scratch, "notes.mid"), Path(scratch, "notes.wav")
        Notes(onset, onset + _HELD, pitch, velocity).write(midi)
        options = ["-niq", "-C", "0", "-R", "0", "-r", "32000", "-O", "float", "-F", str(wav)]
        subprocess.run(
            ["fluidsynth", *options, path.absolute(), midi], check=True, capture_output=True
        )
        audio = Audio.read(wav, STORED_RATE)
    sounds = []
    for start in onset:
        samples = audio.crop(start - 0.02, start + _HELD).samples
        # The synthesiser starts a note on its next block of samples, so find the true start.
        attack = np.argmax(np.abs(samples) > 0.05 * np.abs(samples).max())
        sounds.append(Audio(samples[max(attack - int(LEAD_IN * audio.sr), 0) :], audio.sr))
    return collect(list(zip(pitch, velocity, sounds, strict=True)))
