"""
A grid search as a heat map
===========================

Search a front-end parameter and a model parameter together. ``CalibrationSplit`` keeps the single
notes in every training fold.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV

from skpiano import make_transcriber
from skpiano.datasets import make_notes, make_pieces
from skpiano.model_selection import CalibrationSplit

notes, pieces = make_notes(duration=0.4), make_pieces(2, duration=6, random_state=3)
X, y = np.append(notes.data, pieces.data), np.append(notes.target, pieces.target)

windows, thresholds = [512, 2048], [0.003, 0.03, 0.3]
grid = {"features__win_length": windows, "model__threshold": thresholds}
search = GridSearchCV(make_transcriber("lrnmd"), grid, cv=CalibrationSplit(2), refit=False)
scores = search.fit(X, y).cv_results_["mean_test_score"].reshape(len(windows), -1)

_, ax = plt.subplots(figsize=(6, 3.2), layout="constrained")
plt.colorbar(ax.imshow(scores, cmap="cividis"), label="Frame F")
for (row, column), score in np.ndenumerate(scores):
    ax.text(column, row, f"{score:.2f}", ha="center", backgroundcolor="white")
ax.set_xticks(range(len(thresholds)), thresholds)
ax.set_yticks(range(len(windows)), windows)
ax.set(xlabel="threshold", ylabel="win_length")
plt.show()
