"""
Fine-tuning the pretrained network
==================================

Adapt the network to a condition that it was not trained for: noise nearly as loud as the piano.
"""

import matplotlib.pyplot as plt

from skpiano import PinkNoiseTransformer, make_transcriber
from skpiano.datasets import make_pieces
from skpiano.display import PianoRollDisplay

pieces = make_pieces(8, duration=10, random_state=0)
X, y = PinkNoiseTransformer(snr=0).transform(pieces.data), pieces.target

shipped = make_transcriber("pretrained")
tuned = make_transcriber("pretrained").fit(X[2:], y[2:])

_, axes = plt.subplots(2, figsize=(9, 7), layout="constrained")
for ax, name, model in zip(axes, ("Shipped", "Fine-tuned"), (shipped, tuned), strict=True):
    PianoRollDisplay.from_estimator(model, X[0], y[0], ax=ax)
    ax.set_title(f"{name}: onset F {model.score(X[:2], y[:2]):.2f}", loc="left")
plt.show()
