"""The strikes that a decoder considers."""

from typing import NamedTuple

import numpy as np
from scipy.special import logit

from .._utils import map_rows

# Probabilities are kept at least this far from 0 and from 1, so that their log-odds are finite.
_DOUBT = 1e-3


class Candidates(NamedTuple):
    """The strikes that a decoder considers, including those that are too doubtful to make notes.

    Each field has an element for each strike. `VotingTranscriber` combines the log-odds that its
    members give to the same strike.

    Parameters
    ----------
    keys : ndarray of shape (n_strikes,)
        The key of each strike, from 0 for A0 to 87.
    times : ndarray of shape (n_strikes,)
        The time of each strike in seconds.
    log_odds : ndarray of shape (n_strikes,)
        The log-odds of each strike minus the log-odds of the threshold. A strike with a positive
        value becomes a note.
    velocities : ndarray of shape (n_strikes,) or None
        The MIDI velocity of each strike, or None if the method does not estimate them.
    confidence : ndarray of shape (n_strikes,), default=None
        The probability that each strike is real, or None if the method does not estimate it.

    See Also
    --------
    skpiano.base.Transcriber : Its method ``list_strikes`` returns these.

    Examples
    --------
    >>> strikes = Candidates(np.array([39, 51]), np.zeros(2), np.array([2.0, -1.0]), None)
    >>> strikes.keys[strikes.log_odds > 0].tolist()
    [39]
    """

    keys: np.ndarray
    times: np.ndarray
    log_odds: np.ndarray
    velocities: np.ndarray | None
    confidence: np.ndarray | None = None


def log_odds_over(probability: np.ndarray, threshold: float) -> np.ndarray:
    """Convert probabilities to log-odds, shifted so that `threshold` gives 0."""
    found, limit = (np.clip(p, _DOUBT, 1 - _DOUBT) for p in (probability, threshold))
    return np.log(found / (1 - found)) - np.log(limit / (1 - limit))


def over_threshold(log_odds: np.ndarray, threshold: float) -> np.ndarray:
    """Shift a matrix of log-odds, so that the probability `threshold` gives 0."""
    return map_rows(lambda rows: rows - np.float32(logit(threshold)), log_odds)
