"""Splitters for scikit-learn's own searches, and a search of decoders that does not refit."""

from ._split import CalibrationSplit, MAPSConfiguration2Split
from ._stack import stack_frames
from ._tuned import TunedDecoderCV

__all__ = ["CalibrationSplit", "MAPSConfiguration2Split", "TunedDecoderCV", "stack_frames"]
