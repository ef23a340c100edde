"""A network that proposes notes at every key and then judges them, with pretrained weights.

Importing this package does not load torch. Only asking it for the torch module `HarmonicNet` does.
"""

from typing import Any

from ._decoding import Decoded, strike_probabilities, strike_times
from ._estimator import HarmonicNetTranscriber
from ._layout import DILATIONS, STEP, WIDTH
from ._listener import BLOCK
from ._running_decoder import RunningDecoder
from ._targets import Labels, make_targets
from ._velocities import SURROUNDINGS, gain_votes, surrounding_gain

__all__ = ["HarmonicNetTranscriber"]


def __getattr__(name: str) -> Any:
    if name != "HarmonicNet":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._network import HarmonicNet

    return HarmonicNet
