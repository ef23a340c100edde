"""LR-NMD: the gain of its low-rank term, and its solver beside scikit-learn's."""

import numpy as np
from sklearn.decomposition import non_negative_factorization

from skpiano.methods._templates import beta_divergence
from skpiano.methods.lrnmd import decompose

from ._data import close_folds, fit, predict_folds
from ._measure import SCORES, run_parts, scores, table, timed


def accuracy():
    settings = {
        "the preset": {},
        "`alpha=0`": {"model__alpha": 0},
    }
    pairs = close_folds()
    rows = ([name, *scores(*predict_folds("lrnmd", pairs, **p))] for name, p in settings.items())
    table(["LR-NMD on close", *SCORES], rows)


def speed():
    train, test = close_folds()[0]
    model = fit("lrnmd", train)
    spectra = model["features"].transform(test.data[:1])[0].values
    spectra = spectra / spectra.sum(axis=1).mean() + np.float32(1e-9)
    templates = model["model"].templates_[:, 0]
    options = {"update_H": False, "solver": "mu", "beta_loss": 0.5, "max_iter": 100, "tol": 0}
    solvers = {
        "scikit-learn": lambda: non_negative_factorization(spectra, H=templates, **options)[0],
        "`alpha=0`": lambda: decompose(spectra, templates, max_iter=100)[0],
        "`alpha=0.1`": lambda: decompose(spectra, templates, max_iter=100, weight=0.008)[0],
    }
    runs = {name: timed(solver, repeat=5) for name, solver in solvers.items()}
    rows = (
        [
            name,
            beta_divergence(spectra, found @ templates, 0.5),
            seconds,
            f"{runs['scikit-learn'][0] / seconds:.2f}",
        ]
        for name, (seconds, found) in runs.items()
    )
    table(["100 iterations in float32", "Divergence", "Seconds", "x scikit-learn"], rows)


if __name__ == "__main__":
    run_parts(accuracy, speed)
