"""The training loop that all networks share, on skorch. Importing this loads torch."""

from ._batches import Batches, Example, cut_windows
from ._estimator import NeuralEstimator, WindowedEstimator
from ._muon import Muon
from ._training import Network, train

__all__ = [
    "Batches",
    "Example",
    "Muon",
    "Network",
    "NeuralEstimator",
    "WindowedEstimator",
    "cut_windows",
    "train",
]
