"""The network of skpiano 0.1, so that a model which that version fitted gives the same notes."""

from typing import TYPE_CHECKING

from ...._imports import load_on_use
from ._hooks import Outputs, has_first_weights, or_first_version

if TYPE_CHECKING:
    from ._network import FirstNetwork
    from ._training import fit_readout, make_targets, vary_level
else:  # these import torch
    __getattr__, __dir__ = load_on_use(
        __name__, _network="FirstNetwork", _training="fit_readout make_targets vary_level"
    )
