"""
A small paper
=============

Compare a network of your own with two presets, with confidence intervals, a paired test and an
error analysis. Each piece occurs twice, with and without reverberation. The two versions form one
group, so they stay in the same fold.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from torch import nn

import skpiano as sk
from skpiano.augmentation import Reverberation, Transposition
from skpiano.datasets import make_pieces
from skpiano.display import NoteErrorsDisplay
from skpiano.metrics import bootstrap_interval, paired_test, scores_by_recording


class Dense(nn.Sequential):
    def __init__(self, n_bins, width=256):
        super().__init__(nn.Linear(n_bins, width), nn.ReLU(), nn.Linear(width, 88))


pieces = make_pieces(12, duration=6, random_state=0)
pairs = enumerate(zip(pieces.data, pieces.target, strict=True))
in_rooms = [Reverberation().apply(audio, notes, seed)[0] for seed, (audio, notes) in pairs]
X, y, groups = [*pieces.data, *in_rooms], [*pieces.target] * 2, np.tile(range(12), 2)

network = sk.NeuralTranscriber(Dense, strike_threshold=0.4, learning_rate=0.01, random_state=0)
own = make_pipeline(sk.ERBTransformer(norm="max", compression="log"), network)
methods = {
    "Dense": sk.AugmentedTranscriber(own, [Transposition((-4, 4))], n_copies=2, random_state=0),
    "GCoS": sk.make_transcriber("gcos"),
    "Pretrained": sk.make_transcriber("pretrained", model__max_epochs=0),
}
found = {n: cross_val_predict(m, X, y, groups=groups, cv=GroupKFold(3)) for n, m in methods.items()}
scores = {n: scores_by_recording(y, notes)[["onset_f1", "frame_f1"]] for n, notes in found.items()}

# %%
# The mean of each method with its 95 % interval, and whether the first two differ.
print(pd.concat({n: bootstrap_interval(table, groups) for n, table in scores.items()}).round(3))
print(paired_test(scores["Dense"], scores["GCoS"], groups).round(3))

# %%
# Where the new network goes wrong.
NoteErrorsDisplay.from_predictions(y, found["Dense"])
plt.show()
