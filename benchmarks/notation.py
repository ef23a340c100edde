"""Sheets from performances: accuracy, speed, and the picture in the README.

If SKPIANO_PAGES names a folder, the sheets of each row are written below it. `from_audio` needs the
fluidsynth program and a SoundFont in SKPIANO_FONT. `speed` also times MuseScore if it is installed.
"""

import os
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import skpiano as sk
from skpiano import metrics
from skpiano.containers import pulse

from ._data import folder
from ._measure import isolated, run_parts, table, timed
from .make_sets import write_set

HEADER = ["Beat F", "Downbeat F", "Rhythm", "Hand", "Spelling", "Key", "Kind of metre"]
METRICS = "beat_f1", "downbeat_f1", "rhythm_accuracy", "hand_accuracy"


def _performances():
    sheets = sorted((folder("SKPIANO_DATA") / "sheets" / "true").glob("*.musicxml"))
    return [path.parent.parent / f"{path.stem}.mid" for path in sheets], list(
        map(sk.Sheet.read, sheets)
    )


def _kinds(bars):
    """Number the metres so that 2/4, 4/4 and 2/2 are one, and so are 6/8 and 12/8."""
    pulses = (pulse(*metre) for metre in bars[["beats", "beat_type"]].tolist())
    return np.array([2 * (n // (n & -n)) + is_dotted for n, _, is_dotted in pulses])


def _signatures(true, found):
    """The shares of the played notes that have the right spelling, key and kind of metre."""
    aligned = sk.align(found.played, true).notes
    i, j = metrics.match_notes(aligned, found.played, onset_tolerance=0.002)
    rows = np.array([aligned.columns["sheet_note"][i], found.played.columns["sheet_note"][j]])
    sides = []
    for sheet, own in zip((true, found), rows[:, (rows >= 0).all(axis=0)], strict=True):
        bar = sheet.notes["bar"][own]
        sides.append(
            (sheet.notes["spelling"][own], sheet.bars["key"][bar], _kinds(sheet.bars)[bar])
        )
    return [np.mean(a == b) for a, b in zip(*sides, strict=True)]


def _row(name, true, found):
    for sheet in found if os.environ.get("SKPIANO_PAGES") else ():
        sheet.write(folder("SKPIANO_PAGES") / name / f"{sheet.title}.musicxml")
    scores = [getattr(metrics, f"{metric}_score")(true, found) for metric in METRICS]
    return name, *scores, *np.mean(list(map(_signatures, true, found)), axis=0)


def from_midi():
    midi, true = _performances()
    table(["From", *HEADER], [_row("MIDI", true, sk.Notator().predict(midi))])


def told():
    """With the true first metre, and the median tempo of the true beats."""
    found = []
    for midi, true in zip(*_performances(), strict=True):
        metre = true.bars[["beats", "beat_type"]][0].item()
        tempo = np.median(sk.align(midi, true).tempo)
        found += list(sk.Notator(metre, tempo=tempo).predict([midi]))
    table(["From", *HEADER], [_row("told", _performances()[1], found)])


def from_audio():
    """The same performances on a sampled piano with reverberation."""
    midi, true = _performances()
    with tempfile.TemporaryDirectory() as scratch:
        for path in midi:
            notes = sk.Notes.read(path)
            takes = {path.stem: notes}
            write_set(Path(scratch), takes, notes.end + 1, folder("SKPIANO_FONT"), room=True)
        found = sk.Notator().predict([Path(scratch, f"{path.stem}.flac") for path in midi])
    table(["From", *HEADER], [_row("audio", true, found)])


def _seconds(n_minutes):
    """Notate and write the performances, joined end to end and repeated to this length."""
    parts, end = [], 0
    for path in 3 * _performances()[0]:
        parts.append(sk.Notes.read(path).shift(end))
        end = parts[-1].end + 1
    notes = sk.Notes.concatenate(parts).crop(0, 60 * n_minutes)
    with tempfile.TemporaryDirectory() as scratch:
        sk.Notator().predict(parts[:1])
        return timed(lambda: sk.Notator().predict([notes])[0].write(Path(scratch, "a.mxl")))[0]


def speed():
    """From a MIDI file to a MusicXML file, one performance at a time."""
    midi, rows = _performances()[0], []
    minutes = np.array([sk.Notes.read(path).end / 60 for path in midi])
    with tempfile.TemporaryDirectory() as scratch:
        out, quiet = Path(scratch, "a.musicxml"), os.environ | {"QT_QPA_PLATFORM": "offscreen"}
        programs = {"Notator": lambda path: sk.Notator().predict([path])[0].write(out)}
        if musescore := shutil.which("mscore3"):
            programs["MuseScore, with its start"] = lambda path: subprocess.run(
                [musescore, "-o", out, path], env=quiet, capture_output=True, check=True
            )
        for name, program in programs.items():
            program(midi[0])
            seconds = np.array([timed(program, path)[0] for path in midi]) / minutes
            rows.append((name, seconds.mean(), seconds.max()))
    table(["Seconds for a minute", "Mean", "Most"], rows)
    runs = ((n, *isolated(_seconds, n)[1:]) for n in (6, 60))
    table(["Minutes", "Seconds", "Peak GB"], runs)


def picture():
    """The opening of a real recording, as it comes out with no option. Needs pdftoppm."""
    take = folder("SKPIANO_DATA") / "recitals" / "chopin-waltz-b150.ogg"
    sheet = replace(sk.Notator().predict([take])[0], title="Waltz in A minor")
    with tempfile.TemporaryDirectory() as scratch:
        sheet.write(page := Path(scratch, "sheet.pdf"))
        options = ["-png", "-gray", "-singlefile", "-r", "120", "-y", "50", "-H", "397"]
        subprocess.run(["pdftoppm", *options, page, "sheet"], check=True)


if __name__ == "__main__":
    run_parts(from_midi, told, from_audio, speed, picture)
