"""A small network shared across keys, with pretrained weights."""

from ._estimator import HarmonicNetTranscriber
from ._network import DILATIONS, WIDTH, HarmonicNet, harmonic_bins, make_targets, vary_level

__all__ = [
    "DILATIONS",
    "WIDTH",
    "HarmonicNet",
    "HarmonicNetTranscriber",
    "harmonic_bins",
    "make_targets",
    "vary_level",
]
