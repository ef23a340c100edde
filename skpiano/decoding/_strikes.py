"""Notes that start where their keys are struck, for methods that only tell which keys sound."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit, logit

from .._utils import map_blocks, map_rows
from ..containers import Notes
from ._candidates import Candidates
from ._cues import Onsets
from ._events import decode_candidates
from ._frames import level_to_velocity
from ._network import read_layers, run_layers

# The weights of the small network that judges the strikes of every method.
# `python -m benchmarks.fit_strikes` fits them.
WEIGHTS_FILE = Path(__file__).with_name("strikes.npz")
LARGEST_SHIFT = 0.05  # seconds by which the network may move a strike from its rise

_FASTEST = 0.06  # seconds; no piano repeats a key sooner
# When the end of a note is chosen, each frame in which its key sounds scores 1, and each frame in
# which it is silent costs this much.
_GAP_COST = 0.6
# A strike with negative log-odds makes no note. Down to this value, it is still listed for a vote.
_DOUBTED = -3.0
_BLOCK = 2**14  # rises that go through the network at once, which bounds its memory


@cache
def strike_layers() -> list[np.ndarray]:
    return read_layers(WEIGHTS_FILE)


def _run_network(
    cues: np.ndarray, layers: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Compute the log-odds that each rise is a strike, the seconds from rise to strike, and a gain.

    The gain corrects the level of the key, which also depends on its register and on the other
    notes that share its partials, so that the level tells how hard the key was struck.
    """
    outputs = map_blocks(lambda rows: run_layers(cues[rows], layers), len(cues), _BLOCK)
    log_odds, shift, log_gain = outputs.T
    return log_odds, LARGEST_SHIFT * shift.clip(-1, 1), np.exp(log_gain.clip(-10, 10))


def _surest(keys: np.ndarray, times: np.ndarray, log_odds: np.ndarray, apart: float) -> np.ndarray:
    """Thin out the strikes, so that no two of one key are less than `apart` seconds apart.

    From the likeliest on, each strike that is still there removes its close neighbours. The strikes
    must be sorted by key and then by time. Returns the indices of those that stay.
    """
    # Lay the keys end to end on one time axis, with gaps, so that one search serves them all.
    places = keys * (times.max(initial=0) + 2 * apart) + times
    first, stop = np.searchsorted(places, [places - apart, places + apart])
    crowded = np.flatnonzero(stop - first > 1)
    stays = np.ones(len(keys), bool)
    for i in crowded[np.argsort(-log_odds[crowded], kind="stable")]:
        if stays[i]:
            stays[first[i] : i] = stays[i + 1 : stop[i]] = False
    return np.flatnonzero(stays)


def judge_strikes(
    onsets: Onsets,
    threshold: float,
    min_duration: float = 0.0,
    layers: list[np.ndarray] | None = None,
) -> Candidates:
    """Give possible strikes their log-odds, their exact times and their velocities.

    The log-odds are shifted to be positive for the strikes whose probability is above `threshold`.
    The strongest of those gets the velocity 100. Strikes of one key are at least `min_duration`
    seconds apart. `layers` are the network's, and None stands for those that come with skpiano.
    """
    log_odds, shift, gain = _run_network(onsets.cues, layers or strike_layers())
    log_odds, times = log_odds - logit(threshold), np.maximum(onsets.times + shift, 0)
    listed = np.lexsort((times, onsets.keys))
    listed = listed[log_odds[listed] > _DOUBTED]
    columns = onsets.keys, times, log_odds, gain * onsets.levels
    keys, times, log_odds, levels = (column[listed] for column in columns)
    kept = _surest(keys, times, log_odds, max(min_duration, _FASTEST))
    # If no strike makes a note, the loudest doubtful one is the reference, and in silence 1 is.
    loudest = levels[kept][log_odds[kept] > 0].max(initial=0) or levels.max(initial=0) or 1
    velocities = level_to_velocity(levels[kept] / loudest)
    confidence = expit(log_odds[kept] + logit(threshold))
    return Candidates(keys[kept], times[kept], log_odds[kept], velocities, confidence)


def decode_strikes(
    strikes: Candidates, active: np.ndarray, frame_rate: float, min_duration: float = 0.0
) -> Notes:
    """Make a note of each strike with positive log-odds, which lasts while its key is `active`.

    A note that fades in and out stays one note. A key that sounds without a strike makes no note.
    """
    gain = map_rows(lambda rows: np.where(rows, np.float32(1), np.float32(-_GAP_COST)), active)
    return decode_candidates(strikes, gain, frame_rate, extend_to=max(min_duration, _FASTEST))
