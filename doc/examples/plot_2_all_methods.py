"""
All methods side by side
========================

Cross-validate every preset on the same folds. With so little music and so brief a training, the
networks that are trained from scratch score poorly. The benchmarks have the real figures.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import cross_validate

from skpiano import MissingKeysWarning, make_transcriber
from skpiano.datasets import make_pieces
from skpiano.metrics import get_scorer

warnings.simplefilter("ignore", MissingKeysWarning)  # a few pieces do not play every key
pieces = make_pieces(4, duration=10, random_state=0)

brief = {"batch_size": 16, "max_epochs": 2, "augment": False}
params = {
    "pretrained": {"model__max_epochs": 0},
    "admm": {"model__pattern_length": 1},
    "lrnmd": {},
    "msinmf": {"model__epoch_size": 2000, "model__n_templates": 2, "model__max_epochs": 0},
    "gcos": {},
    "convnet": {f"model__{name}": value for name, value in brief.items()},
    "refined": {f"estimator__model__{name}": value for name, value in brief.items()},
}
scoring = {"Onset F": get_scorer("onset_f1"), "Frame F": get_scorer("frame_f1")}
results = [
    cross_validate(make_transcriber(name, **p), pieces.data, pieces.target, cv=2, scoring=scoring)
    for name, p in params.items()
]

_, axes = plt.subplots(1, 2, figsize=(7, 3.2), sharey=True, layout="constrained")
for ax, metric in zip(axes, scoring, strict=True):
    ax.barh(list(params), [np.mean(result[f"test_{metric}"]) for result in results])
    ax.set(xlabel=metric, xlim=(0, 1))
axes[0].invert_yaxis()
plt.show()
