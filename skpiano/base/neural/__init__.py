"""The training loop that all networks share, on skorch.

Importing this does not load torch, so that a network which predicts in NumPy starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._batches import Example, choose_windows, cut_windows
from ._estimator import NeuralEstimator, WindowedEstimator

if TYPE_CHECKING:
    from ._muon import Muon
    from ._training import Batches, Network, train

_NEED_TORCH = {
    "Batches": "_training",
    "Muon": "_muon",
    "Network": "_training",
    "train": "_training",
}


def __getattr__(name: str) -> Any:
    if name not in _NEED_TORCH:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_NEED_TORCH[name]}", __name__), name)
