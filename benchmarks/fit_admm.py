"""Repeat the fit of the weights by which ADMM's threshold follows a strike's surroundings.

The weights are in skpiano/methods/admm/_context.py. They come from a logistic regression on the
strikes that the solver finds on the six software pianos of MAPS and on five sampled pianos.
"""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.utils import Bunch

import skpiano as sk
from skpiano.containers import LOWEST_KEY
from skpiano.datasets import load_sampler, make_notes
from skpiano.methods.admm import _context
from skpiano.methods.admm._patterns import noise_floor
from skpiano.metrics import match_notes
from skpiano.synthesis import render

from ._data import excerpts, fit, folder, maps, subset
from ._measure import run_parts, table

SAMPLED = ["iowa", "salamander", "headroom-close", "upright-kw", "ydp"]
SECONDS = 20
THRESHOLD = 0.04  # low enough that the solver keeps the false strikes too


def _pianos():
    """Yield a training set and a test set for each piano."""
    software = maps("software")
    names = np.array([str(path).rpartition("_")[2] for path in software.data])
    for name in np.unique(names):
        own = subset(software, names == name)
        yield subset(own, slice(2, None)), excerpts(subset(own, slice(2)), 0, SECONDS)
    data = folder("SKPIANO_DATA")
    music = [sk.Notes.read(path) for path in sorted((data / "performances").glob("*.mid"))]
    for i, name in enumerate(SAMPLED):
        piano = load_sampler(data / "pianos" / name, 16000)
        played = [notes.crop(30, 30 + SECONDS) for notes in music[i :: len(SAMPLED)]]
        test = Bunch(data=[render(notes, piano, SECONDS, 0.2) for notes in played], target=played)
        yield make_notes(duration=3, piano=data / "pianos" / name), test


def _examples(model, features, true):
    """For each strike, the logarithm of its gain and then its cues; and whether it is a note."""
    activity, strikes = model._solve(features)
    keys, positions, gains = (column[strikes.margins > 0] for column in strikes[:3])
    settings, frames = model._settings(THRESHOLD), np.rint(positions).astype(int)
    heard = activity, features.values, noise_floor(features.values), model.templates_
    cues = _context.describe_surroundings(keys, frames, gains, *heard, settings.overlap)
    relative_gain = gains / settings.softest(activity.onsets, 1.0)[frames]
    X = np.column_stack([np.log(relative_gain), *cues, _context.REMOTENESS[keys]])
    times = np.maximum(positions - activity.lead_in + model.delays_[keys], 0) / features.frame_rate
    _, found = match_notes(true, sk.Notes(times, times + 0.01, keys + LOWEST_KEY))
    return X, np.isin(np.arange(len(X)), found)


def weights():
    examples = []
    for train, test in _pianos():
        pipeline = fit("admm", train).set_params(model__threshold=THRESHOLD)
        pairs = zip(pipeline["features"].transform(test.data), test.target, strict=True)
        examples += [_examples(pipeline["model"], *pair) for pair in pairs]
    X, y = map(np.concatenate, zip(*examples, strict=True))
    slopes = LogisticRegression(solver="newton-cholesky").fit(X, y).coef_[0]
    choices = {
        "none": np.zeros(X.shape[1] - 1),
        "in the package": np.array([*_context.WEIGHTS, _context.REMOTENESS_WEIGHT]),
        "fitted now": slopes[1:] / slopes[0],
    }

    def row(name):
        margins = X[:, 0] + X[:, 1:] @ choices[name]
        best = max(f1_score(y, margins > least) for least in np.arange(-1, 2, 0.05))
        return name, *(f"{weight:.2f}" for weight in choices[name]), best

    cues = [*_context.Surroundings._fields, "remoteness"]
    table(["Weights", *cues, f"Best F on these {len(y)} strikes"], map(row, choices))


if __name__ == "__main__":
    run_parts(weights)
