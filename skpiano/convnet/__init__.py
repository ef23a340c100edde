"""Networks on patches of frames, for the keys and for their number (Taenzer et al. 2021)."""

from ._polyphony import PolyphonyEstimator
from ._transcriber import ConvNetTranscriber

__all__ = ["ConvNetTranscriber", "PolyphonyEstimator"]
