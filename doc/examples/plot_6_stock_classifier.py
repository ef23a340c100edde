"""
A scikit-learn classifier on GCoS features
==========================================

``Framewise`` lets scikit-learn's own transformers and classifiers work on recordings.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler

from skpiano import Audio, Framewise, GCoSTransformer, Notes
from skpiano.datasets import make_chords
from skpiano.display import FeaturesDisplay, PianoRollDisplay

chords = make_chords(400, duration=0.4, random_state=0)
model = make_pipeline(
    GCoSTransformer(hop_length=640, n_fft=4096),
    Framewise(MaxAbsScaler()),
    Framewise(OneVsRestClassifier(LogisticRegression(class_weight="balanced"))),
).fit(chords.data, chords.target)

test = make_chords(6, duration=0.8, random_state=1)
audio = Audio(np.concatenate([chord.samples for chord in test.data]), test.data[0].sr)
step = test.data[0].duration
truth = Notes.concatenate(chord.shift(i * step) for i, chord in enumerate(test.target))
_, axes = plt.subplots(2, figsize=(9, 7), layout="constrained")
FeaturesDisplay.from_estimator(model[:-1], audio, db=False, ax=axes[0])
axes[0].set_title("Spectrum, cepstrum and GCoS, from the bottom up")
PianoRollDisplay.from_estimator(model, audio, truth, onset_tolerance=0.1, ax=axes[1])
plt.show()
