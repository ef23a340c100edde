"""Single notes of a SoundFont's pianos and melody instruments, through the fluidsynth program."""

import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import mido
import numpy as np

from ..containers import KEYS, Audio
from ._samples import LEAD_IN, STORED_RATE, SampledPiano, collect

# Programs of General MIDI, counted from 0.
GRAND, ELECTRIC_PIANOS = 0, (2, 4, 5)
# The lowest and the highest pitch of each melody instrument. The commonest partners of a piano have
# several programs, or are listed twice.
_MELODY_INSTRUMENTS = (
    *[(program, 55, 96) for program in (40, 40, 110, 48)],  # violins
    *[(41, 48, 84), (42, 36, 76), (42, 36, 76), (43, 28, 60), (49, 40, 84)],  # lower strings
    *[(program, 43, 84) for program in (52, 52, 53, 53, 54)],  # voices
    *[(56, 54, 84), (57, 40, 72), (59, 54, 82), (60, 41, 77)],  # brass
    *[(64, 56, 87), (65, 49, 81), (65, 49, 81), (66, 44, 76), (67, 37, 69)],  # saxophones
    *[(68, 58, 89), (69, 52, 81), (70, 34, 72), (71, 50, 91), (71, 50, 91)],  # reeds
    *[(program, 60, 96) for program in (72, 73, 73, 74, 75, 78)],  # flutes and whistles
    *[(21, 53, 89), (22, 60, 91)],  # an accordion and a harmonica
)
_VELOCITIES = (30, 55, 80, 110)
_TICKS = 960  # in a second of a MIDI file with mido's defaults

Note = tuple[int, int, int]  # a program, a pitch and a velocity


def render_notes(font: Path, notes: Sequence[Note], held: int) -> list[Audio]:
    """Play each note alone for `held` seconds."""
    if not shutil.which("fluidsynth"):
        raise FileNotFoundError("SoundFonts need the fluidsynth program, which is not installed.")
    font.stat()  # raises for a missing file, which fluidsynth would replace by its default font
    track = mido.MidiTrack()
    for program, pitch, velocity in notes:  # each comes after a second of silence
        track.append(mido.Message("program_change", program=program))
        track.append(mido.Message("note_on", note=pitch, velocity=velocity, time=_TICKS))
        track.append(mido.Message("note_off", note=pitch, time=held * _TICKS))
        track.append(mido.Message("control_change", control=120))  # all sound off
    with tempfile.TemporaryDirectory() as scratch:
        midi, wav = Path(scratch, "notes.mid"), Path(scratch, "notes.wav")
        mido.MidiFile(tracks=[track]).save(midi)
        options = ["-niq", "-C", "0", "-R", "0", "-r", "32000", "-O", "float", "-F", str(wav)]
        subprocess.run(
            ["fluidsynth", *options, font.absolute(), midi], check=True, capture_output=True
        )
        audio = Audio.read(wav, STORED_RATE)
    sounds = []
    for start in range(1, (held + 1) * len(notes), held + 1):
        samples = audio.crop(start - 0.02, start + held).samples
        # The synthesiser starts a note on its next block of samples, so find the true start.
        attack = np.argmax(np.abs(samples) > 0.05 * np.abs(samples).max())
        sounds.append(Audio(samples[max(attack - int(LEAD_IN * audio.sr), 0) :], audio.sr))
    return sounds


def sample_piano(font: Path, program: int = GRAND) -> SampledPiano:
    """Sample every second key of the font's grand at four velocities, or fewer of another piano."""
    keys, velocities = (KEYS[::2], _VELOCITIES) if program == GRAND else (KEYS[::4], (45, 100))
    notes = list(product([program], keys.tolist(), velocities))
    sounds = render_notes(font, notes, held=6)
    return collect([(pitch, v, sound) for (_, pitch, v), sound in zip(notes, sounds, strict=True)])


def sample_melody_instruments(font: Path) -> list[dict[int, np.ndarray]]:
    """Sample every fifth note of each melody instrument, and return its sounds by their pitch.

    The sounds are at `STORED_RATE`, and have unit power.
    """
    notes = [
        (program, pitch, 90)
        for program, low, high in sorted(set(_MELODY_INSTRUMENTS))
        for pitch in range(low, high + 1, 5)
    ]
    found: dict[int, dict[int, np.ndarray]] = {program: {} for program, *_ in notes}
    for (program, pitch, _), sound in zip(notes, render_notes(font, notes, held=4), strict=True):
        if sound.samples.any():  # a font may leave the ends of a range out
            samples = sound.resample(STORED_RATE // 2).resample(STORED_RATE).samples
            found[program][pitch] = samples / samples.std()
    return [found[program] for program, *_ in _MELODY_INSTRUMENTS if len(found[program]) > 3]
