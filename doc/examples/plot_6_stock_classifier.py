"""
A stock classifier on GCoS features
===================================

``Framewise`` lets scikit-learn's own transformers and classifiers work on recordings.
"""

import matplotlib.pyplot as plt
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler

from skpiano import Framewise, GCoSTransformer
from skpiano.datasets import make_chords, make_pieces
from skpiano.display import FeaturesDisplay, PianoRollDisplay

chords = make_chords(200, duration=0.4, random_state=0)
model = make_pipeline(
    GCoSTransformer(hop_length=640, n_fft=4096),
    Framewise(MaxAbsScaler()),
    Framewise(OneVsRestClassifier(LogisticRegression(max_iter=500))),
).fit(chords.data, chords.target)

pieces = make_pieces(1, duration=6, random_state=2)
_, axes = plt.subplots(2, figsize=(9, 7), layout="constrained")
FeaturesDisplay.from_estimator(model[:-1], pieces.data[0], db=False, ax=axes[0])
axes[0].set_title("Spectrum, cepstrum and GCoS, from the bottom up")
PianoRollDisplay.from_estimator(
    model, pieces.data[0], pieces.target[0], onset_tolerance=0.1, ax=axes[1]
)
plt.show()
