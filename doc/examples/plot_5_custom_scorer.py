"""
A custom scorer
===============

A wrong note is often worse than a missing one. ``make_scorer`` turns any function of the true and
the predicted notes into a scorer. This one is F0.5, which favours precision over recall.
"""

import matplotlib.pyplot as plt
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV

from skpiano import make_transcriber
from skpiano.datasets import make_pieces
from skpiano.metrics import get_scorer, onset_scores


def cautious(y_true, y_pred):
    precision, recall, _ = onset_scores(y_true, y_pred)
    return 1.25 * precision * recall / (0.25 * precision + recall + 1e-12)


pieces = make_pieces(4, duration=6, random_state=0)
thresholds = [0.03, 0.1, 0.3, 0.6, 0.9]
scoring = {"F1": get_scorer("onset_f1"), "F0.5": make_scorer(cautious)}
model = make_transcriber("pretrained", model__max_epochs=0)  # so that fit trains nothing
search = GridSearchCV(
    model, {"model__onset_threshold": thresholds}, scoring=scoring, refit=False, cv=2
)
results = search.fit(pieces.data, pieces.target).cv_results_

_, ax = plt.subplots(figsize=(6, 3.2), layout="constrained")
for name, style in zip(scoring, ("o-", "s--"), strict=True):
    ax.plot(thresholds, results[f"mean_test_{name}"], style, label=name)
ax.set(xlabel="onset_threshold", ylabel="Score")
ax.legend()
plt.show()
