"""TunedDecoderCV: what it costs, and how near its scores are to those of a full search."""

import time

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score

import skpiano as sk
from skpiano.model_selection import TunedDecoderCV

from ._data import CLOSE, derived, fit, studio_folds
from ._measure import run_parts, table

GRIDS = {
    "lrnmd": {"model__threshold": np.geomspace(0.005, 0.3, 20)},
    "admm": {"model__threshold": np.geomspace(0.02, 0.5, 20)},
    "pretrained": {"model__onset_threshold": np.linspace(0.05, 0.95, 20)},
}


def _cpu_seconds(function, *args, **kwargs):
    start = time.process_time()
    function(*args, **kwargs)
    return time.process_time() - start


def cost():
    data = derived("real30", CLOSE)
    X, y, groups, cv = data.data, data.target, data.groups, GroupKFold(3)

    def row(name):
        # Without fine-tuning there is no fit to hide the decoding behind: the hardest case.
        model = sk.make_transcriber(
            name, **({"model__max_epochs": 0} if name == "pretrained" else {})
        )
        clone(model).fit(X[:1], y[:1]).predict(X[:1])  # so that no timing includes the imports
        plain = _cpu_seconds(cross_val_score, model, X, y, groups=groups, cv=cv)
        plain += _cpu_seconds(clone(model).fit, X, y)
        tuned = _cpu_seconds(TunedDecoderCV(model, GRIDS[name], cv=cv).fit, X, y, groups=groups)
        return name, f"{plain:.1f}", f"{tuned:.1f}", f"{tuned / plain:.2f}"

    header = ["On close", "`cross_val_score` and a fit, s", "20 thresholds, s", "Ratio"]
    table(header, map(row, GRIDS))


def lrnmd():
    data = derived("real30", CLOSE)
    grid = {"model__threshold": GRIDS["lrnmd"]["model__threshold"][::6]}
    ours, theirs = (
        search(sk.make_transcriber("lrnmd"), grid, cv=GroupKFold(3), refit=False)
        .fit(data.data, data.target, groups=data.groups)
        .cv_results_
        for search in (TunedDecoderCV, GridSearchCV)
    )
    gap = max(abs(ours[key] - theirs[key]).max() for key in ours if key.startswith("split"))
    print(f"\nThe scores of LR-NMD differ from those of GridSearchCV by at most {gap:g}.")


def admm():
    ((train, test),) = studio_folds()
    model, thresholds = fit("admm", train), [0.02, 0.04, 0.06, 0.12, 0.25]
    search = TunedDecoderCV(model, {"model__threshold": thresholds}, cv="prefit", refit=False)
    once = search.fit(test.data, test.target).cv_results_["mean_test_score"]
    anew = [model.set_params(model__threshold=t).score(test.data, test.target) for t in thresholds]
    rows = [["solved once", *once], ["solved for each", *anew]]
    table(["ADMM's onset F on studio, at the threshold", *map(str, thresholds)], rows)


if __name__ == "__main__":
    run_parts(cost, lrnmd, admm)
