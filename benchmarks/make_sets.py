"""Write the derived sets into SKPIANO_SETS. Needs the fluidsynth program.

python -m benchmarks.make_sets GRAND.sf2 OTHER.sf2
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pretty_midi

import skpiano as sk
from skpiano.datasets import load_sampler
from skpiano.synthesis import render

from ._data import folder, maps

SECONDS, LEAD = 30, 0.5
ROOM = ["-R", "1", "-o", "synth.reverb.room-size=0.7", "-o", "synth.reverb.level=1"]


def write_set(where, takes, seconds, font, room, labelled=True):
    """Play ``{name: notes}`` in one go, with time between them for the sound to die."""
    slot = seconds + 4
    moved = (
        sk.Notes(n.onset + i * slot, n.offset + i * slot, n.pitch, n.velocity)
        for i, n in enumerate(takes.values())
    )
    with tempfile.TemporaryDirectory() as scratch:
        midi, wav = Path(scratch, "all.mid"), Path(scratch, "all.wav")
        song = sk.Notes.concatenate(moved).to_pretty_midi()
        # Some SoundFonts send nothing to the reverberation unless this controller says so.
        song.instruments[0].control_changes.append(pretty_midi.ControlChange(91, 127 * room, 0))
        song.write(str(midi))
        options = ["-niq", "-g", "0.5", "-C", "0", "-r", "44100", "-O", "float", "-F", wav]
        command = ["fluidsynth", *options, *(ROOM if room else ["-R", "0"]), font, midi]
        subprocess.run(command, check=True, capture_output=True)
        audio = sk.Audio.read(wav)
    for i, (name, notes) in enumerate(takes.items()):
        audio.crop(i * slot, i * slot + seconds).write(where / f"{name}.flac")
        if labelled:
            notes.write(where / f"{name}.tsv")


def struck(pitches, velocities, held):
    onset = np.full(np.size(pitches), LEAD)
    return sk.Notes(onset, onset + held, pitches, velocities)


def studio(where, font, room):
    pieces = {}
    for path in sorted((folder("SKPIANO_DATA") / "performances").glob("*.mid")):
        n = sk.Notes.read(path)
        shift = LEAD - n.onset.min()
        n = sk.Notes(n.onset + shift, n.offset + shift, n.pitch, n.velocity)
        pieces[path.stem] = n.select(n.onset < SECONDS - 0.2).crop(0, SECONDS)
    write_set(where / "pieces", pieces, SECONDS, font, room)
    keys = {f"{pitch:03d}": struck(pitch, 75, 6) for pitch in range(21, 109)}
    write_set(where / "notes", keys, 7, font, room, labelled=False)


def chords(where, font):
    singles = [struck(pitch, v, 2) for pitch in range(21, 109) for v in (35, 65, 95)]
    write_set(where / "train", {f"{i:03d}": n for i, n in enumerate(singles)}, 3, font, False)
    rng = np.random.default_rng(0)
    for size in range(2, 8):
        takes = {}
        for i in range(50):
            keys = np.arange(36, 96) if i % 2 else np.arange(21, 109)
            takes[f"{i:03d}"] = struck(rng.choice(keys, size, False), rng.integers(32, 97, size), 1)
        write_set(where / f"P{size}", takes, 2, font, False)


def _samplers(sr):
    return {p.name: load_sampler(p, sr) for p in sorted(folder("SKPIANO_DATA").glob("pianos/*"))}


def other_single_notes(where):
    """Every key of each sampled piano, as loud as the single notes of the chords' piano."""
    peak = max(abs(sk.Audio.read(path).samples).max() for path in where.glob("train/*.flac"))
    keys, onset = np.arange(21, 109), LEAD + 2.0 * np.arange(88)
    for i, (name, piano) in enumerate(_samplers(44100).items()):
        notes = sk.Notes(onset, onset + 1.2, keys, np.take([35, 65, 95], keys + i, mode="wrap"))
        samples = render(notes, piano, onset[-1] + 2, release=0.2).samples
        sk.Audio(samples * (peak / abs(samples).max()), 44100).write(where / f"others/{name}.flac")
        notes.write(where / f"others/{name}.tsv")


def software_again(where):
    """Each software recording on four sampled pianos, in other keys and at the same level."""
    pieces, pianos, rng = maps("software"), _samplers(16000), np.random.default_rng(0)
    for path, n in zip(pieces.data, pieces.target, strict=True):
        original = sk.Audio.read(path)
        for name in rng.choice(list(pianos), 4, replace=False):
            pitch = np.clip(n.pitch + rng.integers(-4, 5), 21, 108)
            notes = sk.Notes(n.onset, n.offset, pitch, n.velocity)
            samples = render(notes, pianos[name], original.duration, release=0.3).samples
            samples *= original.samples.std() / samples.std()
            stem = where / f"{Path(path).stem}-{name}"
            sk.Audio(samples, 16000).write(f"{stem}.flac")
            notes.write(f"{stem}.tsv")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    out, (grand, other) = folder("SKPIANO_SETS"), sys.argv[1:]
    real = maps("disklavier")
    for path, notes in zip(real.data, real.target, strict=True):
        name = out / "real30" / Path(path).name
        sk.Audio.read(path).crop(0, SECONDS).write(name)
        notes.select(notes.onset < SECONDS - 0.01).crop(0, SECONDS).write(name.with_suffix(".tsv"))
    studio(out / "studio", grand, False)
    studio(out / "studio-room", grand, True)
    studio(out / "studio-other", other, False)
    chords(out / "chords", grand)
    other_single_notes(out / "chords")
    software_again(out / "software-again")
