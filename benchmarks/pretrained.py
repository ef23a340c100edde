"""The shipped weights: accuracy, timing errors, velocities, and fine-tuning."""

import numpy as np

import skpiano as sk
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
    table(header, map(_row, ("real30", "studio/pieces", "studio-room/pieces")))


def fine_tuning():
    train, test = folds(maps("disklavier"), derived("real30"))[0]
    model = sk.make_transcriber()
    before = scores(test.target, model.predict(test.data))
    seconds, _ = timed(model.fit, train.data, train.target)
    after = scores(test.target, model.predict(test.data))
    tuned = f"after {seconds:.0f} s on the other {len(train.data)}"
    table(
        [f"{len(test.data)} recordings of real30", *SCORES], [["shipped", *before], [tuned, *after]]
    )


if __name__ == "__main__":
    run_parts(accuracy, fine_tuning)
