"""A network that proposes notes at every key and then judges them, with pretrained weights."""

from typing import TYPE_CHECKING

from .._utils import load_on_use
from ._decoding import Decoded, strike_probabilities, strike_times
from ._layout import DILATIONS, STEP, WIDTH
from ._listener import BLOCK
from ._running_decoder import RunningDecoder
from ._shipped import HOP_LENGTH, SAMPLING_RATE, transcribe_directly
from ._targets import Labels, make_targets
from ._velocities import MEMORY, estimate_velocities

if TYPE_CHECKING:
    from ._estimator import HarmonicNetTranscriber
    from ._network import HarmonicNet
else:  # the one imports scikit-learn, and the other torch
    __getattr__, __dir__ = load_on_use(
        __name__, _estimator="HarmonicNetTranscriber", _network="HarmonicNet"
    )

__all__ = ["HarmonicNetTranscriber"]
