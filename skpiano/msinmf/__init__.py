"""MPENet: multimodal sparse incoherent NMF as a layer of a network (Li et al. 2018)."""

from ._estimator import MSINMFClassifier
from ._layer import MSINMF, lorentzian_prox

__all__ = ["MSINMF", "MSINMFClassifier", "lorentzian_prox"]
