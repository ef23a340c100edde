"""A recurrent model of musical context around any transcriber (Li et al. 2018, section 5.7)."""

from ._estimator import RecurrentSmoother

__all__ = ["RecurrentSmoother"]
