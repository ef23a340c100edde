"""MPENet on random chords, its ablation, and the smoother."""

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import f1_score

import skpiano as sk
from skpiano.decoding import top_keys

from ._chords import JUDGED_AT, judged_frames, training_features
from ._data import close_folds, derived, fit, fit_afresh
from ._measure import SCORES, isolated, run_parts, scores, table

SMALL = {"n_templates": 4, "epoch_size": 4000, "max_epochs": 1}
TABLE_7 = {
    "small: 4 atoms": ("both", {}),
    "CQT alone": ("cqt", {}),
    "STFT alone": ("stft", {}),
    "1 atom": ("both", {"n_templates": 1}),
    "2 atoms": ("both", {"n_templates": 2}),
    "8 atoms": ("both", {"n_templates": 8}),
    "no joint learning": ("both", {"max_epochs": 0}),
    "no incoherence, row penalty": ("both", {"incoherence": 0, "penalty": "row"}),
    "no mixtures": ("both", {"mixtures": 0}),
}
HEADER = [f"P{size}" for size in range(2, 7)]


def _tuned(decisions, tests):
    """F on P2 to P6, at the threshold that is best on P7."""

    def f1(size, offset):
        return f1_score(tests[size][1], decisions[size] > offset, average="micro")

    best = max(np.arange(-6, 3, 0.5), key=lambda offset: f1(7, offset))
    return [f1(size, best) for size in range(2, 7)]


def chords():
    seconds, model, peak = isolated(fit_afresh, "msinmf", derived("chords/train"))
    print(f"\nFitted in {seconds:.0f} s and {peak:.2f} GB.")
    model.set_params(model__strike_threshold=None)  # the paper judges frames
    rows = {"notes, as predicted": [], "number of notes known": []}
    for size in range(2, 8):
        data = derived(f"chords/P{size}")
        X = model["features"].transform(data.data)
        frames = np.array([f[round(JUDGED_AT * f.frame_rate)] for f in X])
        true, found = (
            [n.to_roll(1000, 1000)[round(JUDGED_AT * 1000)] for n in notes]
            for notes in (data.target, model["model"].predict(X))
        )
        known = top_keys(model["model"].decision_function(frames), np.full(len(X), size)) > 0
        for row, keys in zip(rows.values(), (found, known), strict=True):
            row.append(f1_score(true, keys, average="micro"))
    table(["Default MPENet", *HEADER, "P7"], ([name, *row] for name, row in rows.items()))


def ablation():
    front_end = sk.make_transcriber("msinmf")["features"]
    X, y = training_features(front_end)
    tests = {size: judged_frames(front_end, size) for size in range(2, 8)}
    border = X[0].modalities[0]
    columns = {"both": slice(None), "cqt": slice(border), "stft": slice(border, None)}

    def row(name):
        which, params = TABLE_7[name]
        bins = columns[which]
        part = X if which == "both" else [sk.Features(f[:, bins], f.frame_rate) for f in X]
        model = sk.MSINMFClassifier(random_state=0, **SMALL | params).fit(part, y)
        return name, *_tuned(
            {n: model.decision_function(t[0][:, bins]) for n, t in tests.items()}, tests
        )

    table(["Configuration", *HEADER], map(row, TABLE_7))


def smoother():
    true, plain, smoothed = [], [], []
    for train, test in close_folds():
        base = fit("msinmf", train).set_params(model__learned_offsets=False)
        model = sk.RecurrentSmoother(FrozenEstimator(base), random_state=0).fit(None, train.target)
        true += list(test.target)
        plain += list(base.predict(test.data))
        smoothed += list(model.predict(test.data))
    table(
        ["MPENet on close", *SCORES],
        [["alone", *scores(true, plain)], ["smoothed", *scores(true, smoothed)]],
    )


if __name__ == "__main__":
    run_parts(chords, ablation, smoother)
