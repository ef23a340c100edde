"""
Calibrating a piano
===================

Learn each key's spectrogram, or *pattern*, from single notes, and plot one of them. Then transcribe
a piece on that piano.
"""

import matplotlib.pyplot as plt

from skpiano import make_transcriber
from skpiano.datasets import make_notes, make_pieces
from skpiano.display import PianoRollDisplay, TemplateDisplay

notes = make_notes(duration=2, piano=4)
model = make_transcriber("admm", model__pattern_length=2).fit(notes.data, notes.target)
TemplateDisplay.from_estimator(model, pitch=48).ax_.set_title("The pattern of C3")

# %%
pieces = make_pieces(1, duration=8, piano=4, random_state=2)
PianoRollDisplay.from_estimator(model, pieces.data[0], pieces.target[0])
plt.show()
