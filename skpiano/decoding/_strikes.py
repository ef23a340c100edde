"""Notes that start where their keys are struck, for methods that only tell which keys sound."""

import numpy as np
from scipy.special import logit

from ..containers import Notes
from ._cues import Cues, Onsets
from ._events import decode_events
from ._evidence import Candidates
from ._frames import level_to_velocity

# A logistic regression from the cues to the log-odds of a strike, which is the same for every
# method. `python -m benchmarks.strikes weights` fits it, on generated pieces alone.
_WEIGHTS = Cues(
    rise=1.1,
    sounding=2.8,
    growth=1.2,
    fundamental=0.6,
    neighbour=-0.7,
    overtone=-1.2,
    bass=-0.5,
    height=1.4,
)
_INTERCEPT = -6.1

_FASTEST = 0.06  # seconds; no piano repeats a key sooner
_GAP_COST = 0.6  # what a note loses by a frame in which its key is silent; a sounding one gains 1
_DOUBTED = -3.0  # the least log-odds of a strike that is listed, though it makes no note


def _surest(keys: np.ndarray, times: np.ndarray, log_odds: np.ndarray, apart: float) -> np.ndarray:
    """The indices of the strikes that stay if each, from the surest on, removes those near it."""
    places = keys * (times.max(initial=0) + 2 * apart) + times  # each key after the one before
    first, stop = np.searchsorted(places, [places - apart, places + apart])
    crowded = np.flatnonzero(stop - first > 1)
    stays = np.ones(len(keys), bool)
    for i in crowded[np.argsort(-log_odds[crowded], kind="stable")]:
        if stays[i]:
            stays[first[i] : i] = stays[i + 1 : stop[i]] = False
    return np.flatnonzero(stays)


def judge_strikes(onsets: Onsets, threshold: float, min_duration: float = 0.0) -> Candidates:
    """Weigh the cues of possible strikes, and give them velocities.

    The log-odds are positive for those that are likelier than `threshold`. Strikes of one key are
    at least `min_duration` seconds apart, and the strongest that makes a note gets velocity 100.
    """
    log_odds = onsets.cues @ np.array(_WEIGHTS) + _INTERCEPT - logit(threshold)
    listed = np.flatnonzero(log_odds > _DOUBTED)
    columns = onsets.keys, onsets.times, log_odds, onsets.levels
    keys, times, log_odds, levels = (column[listed] for column in columns)
    kept = _surest(keys, times, log_odds, max(min_duration, _FASTEST))
    loudest = levels[kept][log_odds[kept] > 0].max(initial=0) or levels.max(initial=0) or 1
    velocities = level_to_velocity(levels[kept] / loudest)
    return Candidates(keys[kept], times[kept], log_odds[kept], velocities)


def decode_strikes(
    strikes: Candidates, active: np.ndarray, frame_rate: float, min_duration: float = 0.0
) -> Notes:
    """Make a note of each strike with positive log-odds, which lasts while its key is `active`.

    A note that fades in and out stays one note, and a key that sounds without a strike is left out.
    """
    assert strikes.velocities is not None
    sure = strikes.log_odds > 0
    gain = np.where(active, np.float32(1), np.float32(-_GAP_COST))
    events = strikes.keys[sure], strikes.times[sure] * frame_rate, strikes.velocities[sure]
    return decode_events(*events, gain, frame_rate, extend_to=max(min_duration, _FASTEST))
