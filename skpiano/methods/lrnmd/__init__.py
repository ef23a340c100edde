"""Low-rank non-negative matrix decomposition (O'Brien and Plumbley 2017)."""

from ._estimator import LRNMDTranscriber
from ._solver import decompose

__all__ = ["LRNMDTranscriber"]
