"""
A vote of two transcribers
==========================

``VotingTranscriber`` joins methods that have different front ends and frame rates. Its weights
affect only the decoder, so ``TunedDecoderCV`` can try them while the acoustic model of each member
runs only once. At each end of the curve, one member has all the weight. Noise is added to the test
pieces, so that both members make mistakes.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.frozen import FrozenEstimator

from skpiano import PinkNoiseTransformer, VotingTranscriber, make_transcriber
from skpiano.datasets import make_notes, make_pieces
from skpiano.model_selection import TunedDecoderCV

notes, pieces = make_notes(duration=1), make_pieces(3, duration=6, random_state=0)
members = [
    ("network", FrozenEstimator(make_transcriber("pretrained"))),  # so that fit leaves it alone
    ("patterns", make_transcriber("admm", model__pattern_length=1)),
]
vote = VotingTranscriber(members).fit(notes.data, notes.target)

noisy = PinkNoiseTransformer(snr=15).transform(pieces.data)
shares = np.linspace(0, 1, 9)
grid = {"weights": [[share, 1 - share] for share in shares]}
search = TunedDecoderCV(vote, grid, cv="prefit").fit(noisy, pieces.target)

_, ax = plt.subplots(figsize=(6, 3.2), layout="constrained")
ax.plot(shares, search.cv_results_["mean_test_score"], "o-")
ax.set(xlabel="The network's share of the weight", ylabel="Onset F")
plt.show()
