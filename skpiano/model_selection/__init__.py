"""Splitters for scikit-learn's searches."""

from ._split import CalibrationSplit, MAPSConfiguration2Split

__all__ = ["CalibrationSplit", "MAPSConfiguration2Split"]
