"""Changing the level of a recording, as a whole or by frequency."""

from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from scipy.signal import firwin2, oaconvolve

from .._utils import Range, Rule
from ..containers import Audio, Notes
from ._base import Augmentation, as_loud_as
from ._random import Span, limits, random_gain

_CENTRE = 500  # Hz
_KNOTS = np.linspace(-4, 4, 14)  # the octaves from the centre at which a tone colour has its bumps
_FILTER_REACH = 0.05  # seconds to each side, which resolve the bumps down to the lowest keys


def tone_colour(hz: np.ndarray, bumps: float, tilt: float, rng: Generator) -> np.ndarray:
    """Draw a gain for each frequency. `Equalizer` describes `bumps` and `tilt`."""
    decibels = rng.normal(0, bumps, len(_KNOTS)) + rng.normal(0, tilt) * _KNOTS
    return 10 ** (np.interp(np.log2(np.maximum(hz, 1) / _CENTRE), _KNOTS, decibels) / 20)


class Equalizer(Augmentation):
    """Give a recording another tone colour, as another microphone would.

    The filter's gain from 31 Hz to 8 kHz is a random slope (the tilt) plus random peaks and dips
    (the bumps). The filter adds no delay, and the recording keeps its mean power.

    Parameters
    ----------
    bumps : float, default=3.0
        The standard deviation of the bumps in dB. They are about 0.6 octaves apart.
    tilt : float, default=1.5
        The standard deviation of the tilt, in dB for each octave.
    {probability}

    See Also
    --------
    Gain : Change the level of all frequencies alike.

    Examples
    --------
    >>> notes = Notes([0.0], [0.5], [60])
    >>> Equalizer(tilt=3).apply(notes.synthesize(), notes)
    (Audio(1.00 s at 22050 Hz), Notes(1 notes over 0.50 s))
    """

    _rules: ClassVar[dict[str, Rule]] = {"bumps": Range(0, 40), "tilt": Range(0, 12)}

    def __init__(self, bumps: float = 3.0, tilt: float = 1.5, *, probability: float = 1.0) -> None:
        self.bumps = bumps
        self.tilt = tilt
        self.probability = probability

    def alter(self, audio: Audio, notes: Notes, rng: Generator) -> tuple[Audio, Notes]:
        n_taps = 2 * round(_FILTER_REACH * audio.sr) + 1
        hz = np.linspace(0, audio.sr / 2, n_taps)
        taps = firwin2(n_taps, hz, tone_colour(hz, self.bumps, self.tilt, rng), fs=audio.sr)
        return as_loud_as(audio, oaconvolve(audio.samples, taps.astype(np.float32), "same")), notes


class Gain(Augmentation):
    """Make a recording louder or softer.

    The velocities of its notes stay as they are, and nothing is clipped. The gain has no effect if
    the front end normalises its output with `norm`, as it does in most presets.

    Parameters
    ----------
    decibels : float or (float, float), default=(-12.0, 6.0)
        The change of level in dB, or the range from which it is drawn.
    {probability}

    See Also
    --------
    Equalizer : Change the level of each frequency.

    Examples
    --------
    >>> Gain(-20).apply(([0.5, -0.5], 8000), Notes())[0].samples
    array([ 0.05, -0.05], dtype=float32)
    """

    _rules: ClassVar[dict[str, Rule]] = {"decibels": Span(-100, 100)}

    def __init__(self, decibels: Any = (-12.0, 6.0), *, probability: float = 1.0) -> None:
        self.decibels = decibels
        self.probability = probability

    def alter(self, audio: Audio, notes: Notes, rng: Generator) -> tuple[Audio, Notes]:
        return Audio(audio.samples * random_gain(rng, *limits(self.decibels)), audio.sr), notes
