"""Polyphony estimation and refinement, fitted on the software pianos and scored on real30."""

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator

import skpiano as sk
from skpiano.metrics import frame_f1_score, polyphony_degrees, polyphony_f1_score

from ._data import derived, fit, fit_afresh, maps, subset
from ._measure import isolated, run_parts, table

FOLDED = sk.FoldedCQTTransformer(sr=16000, tuning="auto")
BRIEF = {"model__max_epochs": 1}
MODELS = {  # as changes to the default refiner's counter
    "ConvNet": {
        "features": sk.make_transcriber("convnet")["features"],
        "model__architecture": "convnet",
        "model__context": 2,
    },
    "CQT": {},
    "folded": {"features": FOLDED, "model__architecture": "folded", "model__context": 0},
    "folded 3-D": {"features": FOLDED, "model__architecture": "folded3d", "model__context": 2},
}


class Stored(BaseEstimator):
    """A fitted estimator's outputs for some paths, computed once for the many rules tried."""

    def __init__(self, estimator, paths, methods):
        self.estimator, self.paths, self.methods = estimator, paths, methods
        X = estimator["features"].transform(paths)
        outputs = (getattr(estimator["model"], method)(X) for method in methods)
        self.outputs_ = dict(
            zip(methods, (dict(zip(paths, o, strict=True)) for o in outputs), strict=True)
        )

    def fit(self, X, y):
        return self

    def predict(self, X):
        return [self.outputs_["predict"][path] for path in X]

    def decision_function(self, X):
        return [self.outputs_["decision_function"][path] for path in X]

    def predict_proba(self, X):
        return [self.outputs_["predict_proba"][path] for path in X]


def _parts():
    """A fitted refiner, the recordings that its parts saw, and those that they did not.

    It is not fitted again on everything, as the other counters choose their strength on the latter.
    """
    software = maps("software")
    refiner = fit("refined", software, refit=False, estimator__model__strike_threshold=None)
    held = np.isin(np.arange(len(software.data)), refiner.held_out_)
    return refiner, subset(software, ~held), subset(software, held)


def _counter(refiner, train, name, n_classes):
    counter = sk.make_transcriber("refined").polyphony_estimator
    if name == "CQT" and n_classes == counter["model"].n_classes:
        return refiner.polyphony_estimator_
    return fit(
        counter,
        train,
        model__n_classes=n_classes,
        **MODELS[name],
        **({} if name == "CQT" else BRIEF),
    )


def counts():
    (refiner, train, _), test = _parts(), derived("real30")

    def row(n_classes):
        found = _counter(refiner, train, "CQT", n_classes).predict_proba(test.data)
        degrees, rate = [p.values.argmax(axis=1) for p in found], found[0].frame_rate
        seen = np.concatenate([polyphony_degrees(n, 100, 6000, n_classes) for n in train.target])
        guess = [np.full(len(d), np.bincount(seen).argmax()) for d in degrees]
        options = {"frame_rate": rate, "n_classes": n_classes}
        pairs = [(d, average) for d in (degrees, guess) for average in ("micro", "macro")]
        return n_classes, *(
            polyphony_f1_score(test.target, d, average=a, **options) for d, a in pairs
        )

    table(
        ["Classes", "Micro F", "Macro F", "Commonest class: micro F", "macro F"],
        map(row, (3, 6, 13)),
    )


def _refined(base, counter, held, test):
    model = sk.PolyphonyRefiner(FrozenEstimator(base), FrozenEstimator(counter)).fit(
        held.data, held.target
    )
    oracle = frame_f1_score(test.target, model.predict_oracle(test.data, test.target))
    rules = [oracle] + [
        model.set_params(rule=r).score(test.data, test.target) for r in ("hard", "soft")
    ]
    return frame_f1_score(test.target, base.predict(test.data)), *rules, f"{model.strength_:g}"


def _refinement(bases, counters):
    (refiner, train, held), test = _parts(), derived("real30")
    paths, n_classes = [*held.data, *test.data], refiner.polyphony_estimator_["model"].n_classes
    fitted = {"convnet": refiner.estimator_}
    runs = {"model": sk.LRNMDTranscriber()}  # the refiner is judged on frames, without strikes
    stored = {
        c: Stored(_counter(refiner, train, c, n_classes), paths, ["predict_proba"])
        for c in counters
    }

    def rows():
        for name in bases:
            model = fitted.get(name) or fit(name, train, **runs)
            base = Stored(model, paths, ["predict", "decision_function"])
            yield from ([name, c, *_refined(base, stored[c], held, test)] for c in counters)

    table(
        ["Base", "Counter", "Base F", "True polyphony", "Hard rule", "Soft rule", "Strength"],
        rows(),
    )


def counters():
    _refinement(["convnet"], MODELS)


def bases():
    _refinement(["lrnmd"], ["CQT"])


def fitting():
    seconds, _, peak = isolated(fit_afresh, "refined", maps("software"))
    print(f"\nThe refiner and both its networks fitted in {seconds:.0f} s and {peak:.2f} GB.")


if __name__ == "__main__":
    run_parts(fitting, counts, counters, bases)
