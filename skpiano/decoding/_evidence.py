"""What passes from the acoustic half of a transcriber to its decoder."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..containers import KEYS, Features, pitch_to_hz

# Probabilities are kept at least this far from 0 and from 1, so that their log-odds are finite.
_DOUBT = 1e-3


@dataclass(frozen=True, eq=False)
class Evidence:
    """What an acoustic model heard in one recording, before any threshold is applied.

    Decoders only read it, so that one `Evidence` can be decoded many times.

    Attributes
    ----------
    frame_rate : float
        Frames per second. Frame ``i`` is centred on ``i / frame_rate``.
    sounding : ndarray of shape (n_frames, 88)
        Grows with the belief that a key sounds. The scale is the method's own, such as logits
        or activations.
    struck : ndarray of shape (n_frames, 88) or None, default=None
        Grows with the belief that a key is struck, if the method estimates that.
    features : Features or None, default=None
        The model's input, for a decoder that looks at the sound itself.
    extras : dict, default={}
        Whatever else the method's own decoder needs, such as velocities, endings or the pedal.
    """

    frame_rate: float
    sounding: np.ndarray
    struck: np.ndarray | None = None
    features: Features | None = None
    extras: Mapping[str, Any] = field(default_factory=dict)

    def per_key(self, values: np.ndarray) -> Features:
        """Wrap a matrix of shape (n_frames, 88) in `Features` with this frame rate."""
        return Features(values, self.frame_rate, pitch_to_hz(KEYS))


class Candidates(NamedTuple):
    """The strikes that a decoder considers, including those that are too doubtful to make notes."""

    keys: np.ndarray  # from 0 for A0 to 87
    times: np.ndarray  # in seconds
    log_odds: np.ndarray  # positive for the strikes that become notes
    velocities: np.ndarray | None  # None if the method does not estimate them


def log_odds_over(probability: np.ndarray, threshold: float) -> np.ndarray:
    """Convert probabilities to log-odds, shifted so that `threshold` gives 0."""
    found, limit = (np.clip(p, _DOUBT, 1 - _DOUBT) for p in (probability, threshold))
    return np.log(found / (1 - found)) - np.log(limit / (1 - limit))
