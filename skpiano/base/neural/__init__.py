"""The training loop that all networks share, on skorch.

Importing this does not load torch, so that a network which predicts in NumPy starts quickly.
"""

from typing import TYPE_CHECKING

from ..._imports import load_on_use
from ._batches import Example, TrainingSet, choose_windows, cut_windows
from ._estimator import NeuralEstimator, NeuralMixin, WindowedEstimator

if TYPE_CHECKING:
    from ._muon import Muon
    from ._training import Batches, Network, train
else:
    __getattr__, __dir__ = load_on_use(__name__, _muon="Muon", _training="Batches Network train")
