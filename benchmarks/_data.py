"""The recordings that the benchmarks use, and models fitted on them."""

import os
import sys
from pathlib import Path

import joblib
from sklearn.model_selection import GroupKFold
from sklearn.utils import Bunch

import skpiano as sk
from skpiano.datasets import load_isolated_notes, load_recordings

CLOSE = "*ENSTDkCl*"
# Fits are slow and several benchmarks share them. They are kept only if a folder is named.
memory = joblib.Memory(os.environ.get("SKPIANO_CACHE"), verbose=0)


def folder(variable):
    if not os.environ.get(variable):
        sys.exit(f"Set {variable}; doc/benchmarks.md says what its folder holds.")
    return Path(os.environ[variable])


def maps(part, pattern="*"):
    return load_recordings(folder("SKPIANO_DATA") / "maps" / part, pattern=pattern)


def concert():
    return load_recordings(folder("SKPIANO_DATA") / "concert")


def derived(name, pattern="*"):
    """A set that ``benchmarks.make_sets`` wrote."""
    load = load_isolated_notes if name.endswith("notes") else load_recordings
    return load(folder("SKPIANO_SETS") / name, **({} if pattern == "*" else {"pattern": pattern}))


def subset(data, which):
    return Bunch(**{name: column[which] for name, column in data.items()})


def excerpts(data, start, stop):
    """A set cut to the seconds from `start` to `stop`."""
    audio = [sk.Audio.read(path).crop(start, stop) for path in data.data]
    return Bunch(data=audio, target=[notes.crop(start, stop) for notes in data.target])


def folds(train, test):
    """Three pairs of sets. `test` holds the recordings of `train`, or excerpts of them."""
    splits = GroupKFold(3).split(train.data, groups=train.groups)
    return [(subset(train, kept), subset(test, held)) for kept, held in splits]


def close_folds():
    """Whole close-microphone pieces to fit on, and the first 30 s of the others."""
    return folds(maps("disklavier", CLOSE), derived("real30", CLOSE))


def studio_folds(name="studio"):
    return [(derived(f"{name}/notes"), derived(f"{name}/pieces"))]


@memory.cache
def _fit(model, X, y):
    return model.fit(X, y)


def fit(model, data, /, **params):
    """A preset or estimator, with some parameters changed, fitted on a set."""
    model = sk.make_transcriber(model) if isinstance(model, str) else model
    return _fit(model.set_params(**params), list(data.data), list(data.target))


def fit_afresh(name, data):
    """`fit` without looking in the cache, for timing."""
    return _fit.call(sk.make_transcriber(name), list(data.data), list(data.target))[0]


def ready_for_studio(method, name="studio"):
    """A preset that has learned from what it can: nothing, the single notes, or other pianos."""
    if method in ("pretrained", "gcos"):
        return sk.make_transcriber(method)
    needs_pieces = method in ("convnet", "refined")
    return fit(method, maps("software") if needs_pieces else derived(f"{name}/notes"))


def predict_folds(name, pairs, **params):
    """The true and the predicted notes of all folds. `params` are set after fitting."""
    true, found = [], []
    for train, test in pairs:
        found += list(fit(name, train).set_params(**params).predict(test.data))
        true += list(test.target)
    return true, found
