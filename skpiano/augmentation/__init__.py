"""Random alterations of recordings and their labels, which give more training data."""

from ._base import Augmentation
from ._levels import Equalizer, Gain, tone_colour
from ._noise import Noise, random_stretch
from ._random import log_uniform, pick, random_gain, rms
from ._rooms import Reverberation, echoes_of, invent_echoes, with_direct_sound
from ._transposition import Transposition

__all__ = ["Augmentation", "Equalizer", "Gain", "Noise", "Reverberation", "Transposition"]
