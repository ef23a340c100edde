"""The music that the network is trained on, beside real performances."""

from types import SimpleNamespace

import numpy as np

import skpiano as sk
from skpiano.pretraining._clips import choose_passage
from skpiano.pretraining._scores import read_score
from skpiano.pretraining._touch import perform

from ._data import folder
from ._measure import run_parts, table

SECONDS = 12
CHORD = 0.035  # seconds within which notes count as struck together


def _steps(notes):
    return np.diff(np.sort(notes.onset))


def _below_loudest(notes):
    is_near = np.abs(notes.onset[:, None] - notes.onset) < 0.3
    return (is_near * notes.velocity).max(axis=1) - notes.velocity


MEASURES = {
    "Notes in a second": lambda n: [len(n) / SECONDS],
    "From chord to chord, ms": lambda n: 1000 * _steps(n)[_steps(n) > CHORD],
    "Within a chord, ms": lambda n: 1000 * _steps(n)[_steps(n) <= CHORD],
    "Key held, ms": lambda n: 1000 * (n.release - n.onset),
    "Note sounds, ms": lambda n: 1000 * (n.offset - n.onset),
    "Pitch": lambda n: n.pitch,
    "Velocity": lambda n: n.velocity,
    "Below the loudest within 0.3 s": _below_loudest,
    "Pedal down, % of the time": lambda n: [100 * np.diff(n.pedal).sum() / SECONDS],
    "Pedal press, ms": lambda n: 1000 * np.diff(n.pedal).ravel(),
    "Between presses, ms": lambda n: 1000 * (n.pedal[1:, 0] - n.pedal[:-1, 1]),
}


def statistics():
    data, rng = folder("SKPIANO_DATA"), np.random.default_rng(0)
    pieces = [sk.Notes.read(path) for path in sorted((data / "performances").glob("*.mid"))]
    real = [n.crop(t, t + SECONDS) for n in pieces for t in np.arange(0, n.end - SECONDS, SECONDS)]
    songs = SimpleNamespace(
        scores=[read_score(p) for p in sorted((data / "scores").iterdir())[::3]]
    )
    passages = (choose_passage(songs, SECONDS, rng) for _ in range(500))
    made = [perform(p, 0, SECONDS, rng, exact=False).notes.crop(0, SECONDS) for p in passages]

    def quartiles(measure, clips):
        values = np.concatenate([measure(notes) for notes in clips if len(notes)])
        return ", ".join(f"{value:.0f}" for value in np.percentile(values, [25, 50, 75]))

    rows = ((name, quartiles(f, real), quartiles(f, made)) for name, f in MEASURES.items())
    table(["Quartiles", "Performances", "Generated"], rows)


if __name__ == "__main__":
    run_parts(statistics)
