"""A network that proposes notes at every key and then judges them, with pretrained weights."""

from typing import TYPE_CHECKING

from ..._imports import load_on_use
from ._decoding import strike_probabilities, strike_times
from ._layout import DILATIONS, JUDGE_DEPTH, LEVEL, STEP, WIDTH
from ._listener import BLOCK
from ._shipped import FRONT_END, shipped_weights, transcribe_directly
from ._targets import Labels, decibels_to_velocity, label, make_targets
from ._velocities import MEMORY, estimate_velocities

if TYPE_CHECKING:
    from ._estimator import HarmonicNetTranscriber
    from ._network import HarmonicNet
else:  # the one imports scikit-learn, and the other torch
    __getattr__, __dir__ = load_on_use(
        __name__, _estimator="HarmonicNetTranscriber", _network="HarmonicNet"
    )

__all__ = ["HarmonicNetTranscriber"]
