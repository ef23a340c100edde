"""A small network shared across keys, with pretrained weights."""

from ._estimator import HarmonicNetTranscriber
from ._network import DILATIONS, WIDTH, HarmonicNet, harmonic_bins, make_targets, vary_level
from ._velocity import fit_readout

__all__ = [
    "DILATIONS",
    "WIDTH",
    "HarmonicNet",
    "HarmonicNetTranscriber",
    "fit_readout",
    "harmonic_bins",
    "make_targets",
    "vary_level",
]
