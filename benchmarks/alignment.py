"""Aligning recordings with their sheets: accuracy, pairs of notes, speed and memory.

`pairs` also runs parangonar if it is installed. `goldberg` needs SKPIANO_LABELS to name a folder
of Transkun's MIDI files for those recordings that have none beside them.
"""

import os
import time
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import skpiano as sk
from skpiano.alignment._align import _align
from skpiano.alignment._chords import chords_of_sheet
from skpiano.metrics import onset_f1_score

from ._data import folder
from ._measure import isolated, run_parts, table, without_lead_in


def _accuracy(title, triples):
    """Score the network alone and with the sheet, given paths of audio, sheets and labels."""
    model, rows = sk.make_transcriber(), []
    for audio, sheet, labels in triples:
        found = sk.align(audio, sheet)
        sides = [sk.Notes.read(labels)], model.predict([audio]), [found.notes]
        true, plain, aligned = without_lead_in(*sides)
        scores = onset_f1_score(true, plain), onset_f1_score(true, aligned), found.agreement
        rows.append([audio.stem, *scores])
    rows.append(["mean", *np.mean([row[1:] for row in rows], axis=0)])
    table([title, "Onset F, network", "With the sheet", "Agreement"], rows)


def concert():
    data = folder("SKPIANO_DATA")
    sheets = sorted((data / "concert-scores").glob("*.mxl"))
    clips = [data / "concert" / f"{sheet.stem}.flac" for sheet in sheets]
    _accuracy("concert", zip(clips, sheets, (c.with_suffix(".mid") for c in clips), strict=True))


def goldberg():
    takes = sorted((folder("SKPIANO_DATA") / "goldberg").glob("*.opus"))
    places = takes[0].parent, Path(os.environ.get("SKPIANO_LABELS", takes[0].parent))
    labels = {path.stem: path for place in places for path in place.glob("*.mid")}
    _accuracy(
        "goldberg", [(t, t.with_suffix(".mxl"), labels[t.stem]) for t in takes if t.stem in labels]
    )


def _performances():
    for sheet in sorted((folder("SKPIANO_DATA") / "sheets" / "true").glob("*.musicxml")):
        yield sheet, sheet.parent.parent / f"{sheet.stem}.mid"


def _pair_f(true, found):
    """The F-measure of pairs, given as rows of onset, pitch and position in the sheet."""
    is_same = (np.abs(true[:, None] - found) <= [0.01, 0, 0.01]).all(axis=2)
    return 2 * is_same[linear_sum_assignment(is_same, True)].sum() / (len(true) + len(found))


def _ours(sheet, midi):
    notes = sk.align(midi, sheet).notes
    own = notes.select(notes.columns["role"] == "written")
    return np.column_stack([own.onset, own.pitch, own.columns["position"]])


def _parangonar(sheet, midi):
    import parangonar
    import partitura

    with warnings.catch_warnings(action="ignore"):
        part = partitura.score.merge_parts(partitura.load_musicxml(sheet, force_note_ids=True))
        written = part.note_array(include_grace_notes=True)
        played = partitura.load_performance_midi(midi).note_array()
        pairs = parangonar.DualDTWNoteMatcher()(
            written, played, process_ornaments=True, score_part=part
        )
    position = dict(zip(written["id"], written["onset_quarter"] - part.quarter_map(0), strict=True))
    heard = {note["id"]: (note["onset_sec"], note["pitch"]) for note in played}
    pairs = [pair for pair in pairs if pair["label"] == "match"]
    return np.array([(*heard[p["performance_id"]], position[p["score_id"]]) for p in pairs])


def pairs():
    """From MIDI: the notes that are given the place in the sheet that the dataset gives them."""
    aligners = {"align": _ours} | ({"parangonar": _parangonar} if find_spec("parangonar") else {})
    truths = [
        pd.read_csv(midi.with_suffix(".tsv"), sep="\t").dropna(subset=["onset", "position"])
        for _, midi in _performances()
    ]

    def row(name, aligner):
        start = time.process_time()
        found = [aligner(*paths) for paths in _performances()]
        seconds = time.process_time() - start
        true = (truth[["onset", "pitch", "position"]].to_numpy() for truth in truths)
        scores = list(map(_pair_f, true, found))
        return name, np.mean(scores), min(scores), f"{seconds:.0f}"

    table(
        ["sheets", "F of the pairs", "Lowest", "CPU seconds"], (row(*a) for a in aligners.items())
    )


def wrong_pieces():
    """The agreement of each performance with its own sheet, and with that of the next piece."""
    sheets, midis = zip(*_performances(), strict=True)
    sheets = [sk.Sheet.read(path) for path in sheets]
    with warnings.catch_warnings(action="ignore"):
        rows = [
            (name, *np.percentile([a.agreement for a in map(sk.align, midis, which)], [0, 50, 100]))
            for name, which in {"its own": sheets, "another": sheets[1:] + sheets[:1]}.items()
        ]
    table(["Agreement with", "Lowest", "Median", "Highest"], rows)


def _join(sheets):
    """Make one sheet of several."""
    notes, bars, order, quarters = [], [], [], 0
    for sheet in sheets:
        n_bars = sum(map(len, bars))
        notes.append(sheet.notes.copy())
        bars.append(sheet.bars.copy())
        order.append(sheet.order + n_bars)
        notes[-1]["bar"] += n_bars
        notes[-1]["onset"] += quarters
        bars[-1]["onset"] += quarters
        quarters += sheet.bars["length"].sum()
    no_marks = np.empty((0, 2))
    return sk.Sheet(*map(np.concatenate, (notes, bars, order)), tempi=no_marks, pedal=no_marks)


def _time_variations(n_variations):
    takes = sorted((folder("SKPIANO_DATA") / "goldberg").glob("*.opus"))[:n_variations]
    audio = sk.Audio(np.concatenate([sk.Audio.read(t, 16000).samples for t in takes]), 16000)
    model, clock = sk.make_transcriber(), time.process_time
    sk.Sheet.read(takes[0].with_suffix(".mxl"))  # loads the libraries
    start = clock()
    sheet = _join([sk.Sheet.read(take.with_suffix(".mxl")) for take in takes])
    read = clock()
    evidence = sk.listen(model, [audio])
    sk.decode(model, evidence)
    heard = clock()
    found = _align(model["model"]._open_strikes(evidence[0]), sheet, chords_of_sheet(sheet))
    seconds = (f"{s:.2f}" for s in (heard - read, read - start, clock() - heard))
    return f"{audio.duration / 60:.0f}", found.agreement, *seconds


def scaling():
    """The first three Goldberg variations as one recording with one sheet, and then all of them."""
    runs = (isolated(_time_variations, n) for n in (3, None))
    header = [
        "Minutes",
        "Agreement",
        "CPU s to transcribe",
        "To read the sheet",
        "To align",
        "Peak GB",
    ]
    table(header, ([*row, peak] for _, row, peak in runs))


def picture():
    """The one in the manual: the start of a Goldberg variation, with its first repeat."""
    take = folder("SKPIANO_DATA") / "goldberg" / "05.opus"
    found = sk.align(sk.Audio.read(take).crop(0, 45), take.with_suffix(".mxl"))
    found.plot().figure_.savefig("alignment.png", dpi=90)


if __name__ == "__main__":
    run_parts(concert, goldberg, pairs, wrong_pieces, scaling, picture)
