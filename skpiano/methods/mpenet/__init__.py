"""MPENet: sparse NMF as a layer of a network, and a model of musical context (Li et al. 2018)."""

from ._estimator import MSINMFClassifier
from ._layer import MSINMF, lorentzian_prox
from ._smoother import RecurrentSmoother

__all__ = ["MSINMF", "MSINMFClassifier", "RecurrentSmoother", "lorentzian_prox"]
