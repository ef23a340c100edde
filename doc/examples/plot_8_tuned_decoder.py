"""
Tuning a threshold without refitting
====================================

``TunedDecoderCV`` fits once for each fold, and runs the slow acoustic model once for each test
recording. Only the quick decoder runs for each of the twenty thresholds. The scores of the search
also give a curve of precision against recall.
"""

import matplotlib.pyplot as plt
import numpy as np

from skpiano import make_transcriber
from skpiano.datasets import make_notes, make_pieces
from skpiano.display import ThresholdDisplay
from skpiano.model_selection import CalibrationSplit, TunedDecoderCV

notes, pieces = make_notes(duration=0.4), make_pieces(4, duration=6, random_state=3)
X, y = np.append(notes.data, pieces.data), np.append(notes.target, pieces.target)

thresholds = np.geomspace(0.003, 0.6, 20)
search = TunedDecoderCV(
    make_transcriber("lrnmd"),
    {"model__threshold": thresholds},
    scoring=["onset_precision", "onset_recall", "onset_f1"],
    cv=CalibrationSplit(2),
    refit="onset_f1",
).fit(X, y)
print(f"The best threshold is {search.best_params_['model__threshold']:.3f}.")

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
mean, spread = (search.cv_results_[f"{kind}_test_onset_f1"] for kind in ("mean", "std"))
left.errorbar(thresholds, mean, spread, fmt="o-")
left.set(xscale="log", xlabel="threshold", ylabel="Onset F")
ThresholdDisplay.from_search(search, name="LR-NMD", ax=right)
plt.show()
