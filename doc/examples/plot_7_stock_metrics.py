"""
The multi-label metrics of scikit-learn as scorers
==================================================

``make_frame_scorer`` hands any multi-label metric of scikit-learn the frames of the test
recordings. The metrics disagree about the best threshold. F2 favours recall, so it prefers a low
threshold.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.metrics import f1_score, fbeta_score, jaccard_score
from sklearn.model_selection import GridSearchCV

from skpiano import make_transcriber
from skpiano.datasets import make_notes, make_pieces
from skpiano.metrics import make_frame_scorer
from skpiano.model_selection import CalibrationSplit

notes, pieces = make_notes(duration=0.4), make_pieces(2, duration=6, random_state=3)
X, y = np.append(notes.data, pieces.data), np.append(notes.target, pieces.target)

scoring = {
    "F1, micro": make_frame_scorer(f1_score, average="micro"),
    "F2, micro": make_frame_scorer(fbeta_score, beta=2, average="micro"),
    "Jaccard, by frame": make_frame_scorer(jaccard_score, average="samples", zero_division=1),
}
thresholds = [0.004, 0.01, 0.025, 0.06, 0.15]
grid = {"model__threshold": thresholds}
model = make_transcriber("lrnmd")
search = GridSearchCV(model, grid, scoring=scoring, refit=False, cv=CalibrationSplit(2))
results = search.fit(X, y).cv_results_

_, ax = plt.subplots(figsize=(6, 3.2), layout="constrained")
for name, style in zip(scoring, ("o-", "s--", "^:"), strict=True):
    ax.plot(thresholds, results[f"mean_test_{name}"], style, label=name)
ax.set(xscale="log", xlabel="threshold", ylabel="Score")
ax.legend()
plt.show()
