"""Networks for the keys and for their number, and rules that join them (Taenzer et al. 2021)."""

from typing import TYPE_CHECKING

from ..._imports import load_on_use
from ._folded import FoldedCQTTransformer
from ._refiner import PolyphonyRefiner

if TYPE_CHECKING:
    from ._polyphony import PolyphonyEstimator
    from ._transcriber import ConvNetTranscriber
else:  # these import torch
    __getattr__, __dir__ = load_on_use(
        __name__, _polyphony="PolyphonyEstimator", _transcriber="ConvNetTranscriber"
    )

__all__ = ["ConvNetTranscriber", "FoldedCQTTransformer", "PolyphonyEstimator", "PolyphonyRefiner"]
