"""How much a strike's surroundings speak for or against it.

False strikes are the misfit of true notes, so they come where such misfit is likely. The weights
are those of a logistic regression on the strikes of eleven sampled pianos, rounded.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ._patterns import lead_frames
from ._stages import Activity

_RESIDUE, _SHARE, _CHANGE, _OVERTONE, _FUNDAMENTAL = -0.45, 0.2, 0.65, -0.4, 0.25
_USUAL_SHARE = 0.1
_PARTIALS = (12, 19, 24, 28, 31, 36)  # semitones above a key
_TOGETHER = 3  # frames within which strikes count as simultaneous


def _loudest_beside(
    struck: np.ndarray, frames: np.ndarray, keys: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    others = keys[:, None] + steps
    exist = (others >= 0) & (others < struck.shape[1])
    return (struck[frames[:, None], others * exist] * exist).max(axis=1)


def _change(
    spectra: np.ndarray,
    floor: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    keys: np.ndarray,
    shapes: np.ndarray,
) -> np.ndarray:
    """How far the log spectrum moves between two frames, in the bins of each key's shape."""
    change = np.zeros(len(keys))
    for key in np.unique(keys):
        own = keys == key
        old, new = (
            spectra[rows.clip(0, len(spectra) - 1)] * (rows >= 0)[:, None] + floor
            for rows in (before[own], after[own])
        )
        change[own] = np.abs(np.log(new / old)) @ shapes[key] / (shapes[key].sum() + 1e-20)
    return change


def credibility(
    keys: np.ndarray,
    frames: np.ndarray,
    gains: np.ndarray,
    activity: Activity,
    spectra: np.ndarray,
    floor: np.ndarray,
    patterns: np.ndarray,
    overlap: int,
) -> np.ndarray:
    """A factor on each strike's gain, near 1 for a usual note. Patterns start at `frames`."""
    lead, last = lead_frames(overlap), len(activity.levels) - 1
    peak = min(lead + overlap // 2, patterns.shape[1] - 1)
    level = gains * patterns[:, peak].sum(axis=1)[keys] + 1e-20
    # What the key still had from earlier notes, and the strike's part in all that sounds.
    residue = activity.levels[np.minimum(frames + 1, last), keys] / level
    total = activity.levels.sum(axis=1)[np.minimum(frames + peak, last)]
    share = level / np.maximum(total, level)

    start = frames - activity.lead_in
    change = _change(spectra, floor, start + 1, start + lead, keys, patterns[:, peak])

    struck = np.zeros_like(activity.onsets)
    struck[frames, keys] = gains
    struck = maximum_filter1d(struck, 2 * _TOGETHER + 1, axis=0)
    below, above = (
        _loudest_beside(struck, frames, keys, steps) / gains
        for steps in (-np.array(_PARTIALS), np.array(_PARTIALS[:3]))
    )
    return np.exp(
        _RESIDUE * np.log1p(residue)
        + _SHARE * np.log(share / _USUAL_SHARE)
        + _CHANGE * np.minimum(change - 1, 0)
        + _OVERTONE * np.log1p(below / 2)
        + _FUNDAMENTAL * np.minimum(above, 1)
    )
