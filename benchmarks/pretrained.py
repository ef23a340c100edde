"""The shipped weights: accuracy, single notes, speech and thumps, and fine-tuning."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import skpiano as sk
from skpiano.datasets import load_isolated_notes
from skpiano.display import PianoRollDisplay
from skpiano.metrics import match_notes, onset_f1_score
from skpiano.pretraining._samples import measure_detuning

from ._data import concert, derived, folder, folds, maps
from ._measure import (
    EXPRESSION,
    SCORES,
    expression_scores,
    run_parts,
    scores,
    table,
    timed,
    without_lead_in,
)

WORDS = "Good evening, ladies and gentlemen. Tonight I am going to play a little piece by Chopin."


def _row(name, data):
    true, found = without_lead_in(data.target, sk.make_transcriber().predict(data.data))
    errors = []
    for one, other in zip(true, found, strict=True):
        i, j = match_notes(one, other)
        errors += list(1000 * (other.onset[j] - one.onset[i]))
    return name, *scores(true, found), *expression_scores(true, found), f"{np.mean(errors):+.1f}"


def accuracy():
    sets = {"concert": concert(), "real30": derived("real30"), "studio": derived("studio/pieces")}
    header = ["Pretrained on", *SCORES, *EXPRESSION, "Onset error, ms"]
    table(header, (_row(*item) for item in sets.items()))


def single_notes():
    """Of the recorded notes within 40 cents of their key, those that give just that key."""
    model, right = sk.make_transcriber(), []
    for piano in sorted((folder("SKPIANO_DATA") / "pianos").iterdir()):
        notes = load_isolated_notes(piano)
        for path, (pitch,) in zip(notes.data, (n.pitch for n in notes.target), strict=True):
            audio = sk.Audio.read(path, 16000)
            if abs(measure_detuning(audio.samples, audio.sr, pitch)) <= 0.4:
                right.append(model.predict([audio])[0].pitch.tolist() == [pitch])
    table(["Single notes", "Give one right note"], [[len(right), float(np.mean(right))]])


def intrusions():
    """Five seconds of speech, or a thump 30 dB above the music, before each concert clip."""
    model, sr = sk.make_transcriber(), 16000
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(["espeak-ng", "-w", Path(scratch, "words.wav"), WORDS], check=True)
        speech = sk.Audio.read(Path(scratch, "words.wav"), sr).samples[: 5 * sr]
    time = np.arange(5 * sr) / sr - 4
    thump = (time > 0) * np.sin(2 * np.pi * 70 * time) * np.exp(-np.abs(time) / 0.05)
    clips = [sk.Audio.read(path, sr).samples for path in concert().data]

    def after(sound):
        return model.predict([(np.append(sound * np.abs(x).max(), x), sr) for x in clips])

    def row(name, sound):
        found = after(sound)
        extra = max(np.sum(notes.onset < 4.9) for notes in found)
        music = [notes.select(notes.onset >= 4.9) for notes in found]
        shift = [
            np.median(a.velocity) - np.median(b.velocity) for a, b in zip(music, plain, strict=True)
        ]
        return name, extra, onset_f1_score(plain, music), f"{np.mean(shift):+.1f}"

    plain = after(np.zeros(5 * sr))
    header = [
        "Before the music",
        "Most notes from it",
        "Onset F against silence",
        "Median velocity",
    ]
    table(header, [row("speech", speech / np.abs(speech).max()), row("thump", 31.6 * thump)])


def fine_tuning():
    train, test = folds(maps("disklavier"), derived("real30"))[0]
    model = sk.make_transcriber(model__max_epochs=2)
    before = scores(test.target, model.predict(test.data))
    seconds, _ = timed(model.fit, train.data, train.target)
    after = scores(test.target, model.predict(test.data))
    tuned = f"after {seconds:.0f} s on the other {len(train.data)}"
    table(
        [f"{len(test.data)} recordings of real30", *SCORES], [["shipped", *before], [tuned, *after]]
    )


def picture():
    """The one in the README."""
    data = derived("real30", "*alb_se2_ENSTDkCl*")
    found = sk.make_transcriber().predict(data.data)[0]
    ax = Figure(figsize=(10, 3.8), layout="constrained").subplots()
    PianoRollDisplay(found.crop(0, 15), y_true=data.target[0].crop(0, 15)).plot(ax)
    ax.figure.savefig("transcription.png", dpi=100)


if __name__ == "__main__":
    run_parts(accuracy, single_notes, intrusions, fine_tuning, picture)
