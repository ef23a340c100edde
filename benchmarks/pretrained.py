"""The shipped weights: accuracy, timing errors, velocities, and fine-tuning."""

import numpy as np
from matplotlib.figure import Figure

import skpiano as sk
from skpiano.display import PianoRollDisplay
from skpiano.metrics import match_notes

from ._data import derived, folds, maps
from ._measure import SCORES, run_parts, scores, table, timed


def _row(name):
    data = derived(name)
    found = sk.make_transcriber().predict(data.data)
    errors, correlations = [], []
    for true, notes in zip(data.target, found, strict=True):
        i, j = match_notes(true, notes)
        errors += list(1000 * (notes.onset[j] - true.onset[i]))
        correlations.append(np.corrcoef(true.velocity[i], notes.velocity[j])[0, 1])
    return (
        name,
        *scores(data.target, found),
        f"{np.mean(errors):+.1f}",
        f"{np.mean(correlations):.2f}",
    )


def accuracy():
    header = ["Pretrained on", *SCORES, "Mean onset error, ms", "Velocity r"]
    table(header, map(_row, ("real30", "studio/pieces")))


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
    run_parts(accuracy, fine_tuning, picture)
