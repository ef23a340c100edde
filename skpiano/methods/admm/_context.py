"""How much a strike's surroundings speak for or against it.

A false strike appears where the pattern of a true note fits badly, so it is likelier in some
surroundings than in others. Each cue below measures one such circumstance.

The weights are those of a logistic regression on the strikes of eleven sampled pianos, divided by
its weight on the logarithm of the gain. ``python -m benchmarks.fit_admm`` repeats that fit. Saved
models rely on the values here, so new ones would have to be stored in the model.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..._utils import map_rows, release_pages, scratch
from ...containers import KEYS
from ._activity import Activity
from ._patterns import lead_frames

_Cue = np.ndarray | float  # a value for each strike, or the weight of that cue


class Surroundings(NamedTuple):
    """What is known of each strike besides its gain. Each cue is near 0 for a usual note."""

    residue: _Cue  # grows with the sound that the key still had from earlier notes
    share: _Cue  # the logarithm of the strike's share in all that sounds, over a usual share
    stillness: _Cue  # negative if the spectrum hardly changes at the key's partials
    overtone: _Cue  # grows with a simultaneous strike that has this key among its partials
    fundamental: _Cue  # grows with a simultaneous strike on one of this key's own partials


WEIGHTS = Surroundings(residue=-0.45, share=0.2, stillness=0.65, overtone=-0.4, fundamental=0.25)

# The patterns at the ends of the keyboard consist mostly of the hammer's knock, which any loud
# attack resembles. Those keys therefore get a higher threshold. REMOTENESS is 0 at D4 (MIDI pitch
# 62) and reaches 1 two octaves away, and CAUTION is the resulting factor on each key's threshold.
REMOTENESS = np.minimum(((KEYS - 62) / 24) ** 2, 1)
REMOTENESS_WEIGHT = -0.65
CAUTION = np.exp(-REMOTENESS_WEIGHT * REMOTENESS).astype(np.float32)

_USUAL_SHARE = 0.1  # of all that sounds, which a typical strike explains
_PARTIALS = (12, 19, 24, 28, 31, 36)  # semitones from a key to its partials 2 to 6, and 8
_TOGETHER = 3  # frames within which strikes count as simultaneous


def _loudest_beside(
    struck: np.ndarray, frames: np.ndarray, keys: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """For each strike, find the largest value of `struck` that is one of `steps` keys away."""
    others = keys[:, None] + steps
    exist = (others >= 0) & (others < struck.shape[1])
    found = struck[frames[:, None], np.where(exist, others, 0)]
    return np.where(exist, found, 0).max(axis=1)


def _change(
    spectra: np.ndarray,
    floor: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    keys: np.ndarray,
    shapes: np.ndarray,
) -> np.ndarray:
    """Measure how much the log spectrum changes from the frames `before` to the frames `after`.

    For each strike, the bins are weighted by the row of `shapes` that belongs to its key. Frames
    before the start of the recording are silent.
    """
    change = np.zeros(len(keys))
    for key in np.unique(keys):
        own = keys == key
        old, new = (
            spectra[rows.clip(0, len(spectra) - 1)] * (rows >= 0)[:, None] + floor
            for rows in (before[own], after[own])
        )
        change[own] = np.abs(np.log(new / old)) @ shapes[key] / (shapes[key].sum() + 1e-20)
        release_pages()
    return change


def describe_surroundings(
    keys: np.ndarray,
    frames: np.ndarray,
    gains: np.ndarray,
    activity: Activity,
    spectra: np.ndarray,
    floor: np.ndarray,
    patterns: np.ndarray,
    overlap: int,
) -> Surroundings:
    """Compute the cues of the strikes whose patterns start at `frames`."""
    lead, last = lead_frames(overlap), len(activity.levels) - 1
    peak = min(lead + overlap // 2, patterns.shape[1] - 1)
    level = gains * patterns[:, peak].sum(axis=1)[keys] + 1e-20
    residue = activity.levels[np.minimum(frames + 1, last), keys] / level
    total = activity.levels.sum(axis=1)[np.minimum(frames + peak, last)]
    share = level / np.maximum(total, level)

    start = frames - activity.lead_in
    change = _change(spectra, floor, start + 1, start + lead, keys, patterns[:, peak])

    struck = scratch(activity.onsets.shape)
    struck[frames, keys] = gains
    widen = partial(maximum_filter1d, size=2 * _TOGETHER + 1, axis=0)
    struck = map_rows(widen, struck, margin=_TOGETHER)
    below, above = (
        _loudest_beside(struck, frames, keys, steps) / gains
        for steps in (-np.array(_PARTIALS), np.array(_PARTIALS[:3]))
    )
    return Surroundings(
        residue=np.log1p(residue),
        share=np.log(share / _USUAL_SHARE),
        stillness=np.minimum(change - 1, 0),
        overtone=np.log1p(below / 2),
        fundamental=np.minimum(above, 1),
    )


def credibility(cues: Surroundings) -> np.ndarray:
    """Combine the cues into a factor on each strike's gain, which is near 1 for a usual note."""
    return np.exp(sum(weight * cue for weight, cue in zip(WEIGHTS, cues, strict=True)))
