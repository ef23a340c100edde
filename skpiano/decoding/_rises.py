"""The moments at which the partials of a key rise, any of which may be a strike."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._utils import iter_blocks
from ..containers import N_KEYS

PARTIALS = np.array([0, 12, 19, 24, 28, 31])  # semitones from a key to its first six partials
_PARTIAL_WEIGHTS = np.arange(1, len(PARTIALS) + 1, dtype=np.float32) ** -0.5
N_SEMITONES = N_KEYS + int(PARTIALS[-1])  # from A0 to the last partial of the highest key

# Spans of time, in seconds.
_STEP = 0.02  # a spectrum's slope is measured from this long before a frame to as long after it
_APART = 0.04  # of two peaks of that slope that are this close, only the higher is considered
_ATTACK = 0.06  # a rise is measured between this much time on either side of the peak
_NEARBY = 0.5  # levels are judged against the loudest one within this time

_FAINT = 0.01  # a level below this share of that loudest one counts as no sound
_GROWTH_RANGE = -1.0, 1.5  # limits the log growth of a partial, so that no single one decides
_BLOCK = 2**12  # frames


class Rises(NamedTuple):
    """Possible strikes, sorted by key and then by time, with one entry each in all but `sizes`."""

    keys: np.ndarray
    frames: np.ndarray
    fractions: np.ndarray  # of a frame, which are to be added to `frames`
    levels: np.ndarray  # the highest level of the key during the attack
    growth: np.ndarray  # as in `Cues`
    fundamental: np.ndarray  # as in `Cues`
    sizes: np.ndarray  # (n_frames, 88): 1 plus each key's rise in level, over the faintest level


def count_frames(seconds: float, frame_rate: float) -> int:
    """A span of time in whole frames, and at least one."""
    return max(round(seconds * frame_rate), 1)


def _shifted(matrix: np.ndarray, lags: range) -> np.ndarray:
    """A copy of a matrix for each lag, in which each frame holds what comes that much later.

    There is silence before the first frame, and the last frame lasts for ever.
    """
    frames = np.add.outer(lags, np.arange(len(matrix)))
    return matrix[frames.clip(0, len(matrix) - 1)] * (frames >= 0)[..., None]


def _over_partials(semitones: np.ndarray) -> np.ndarray:
    """For each key, the weighted mean over its partials."""
    parts = [semitones[:, step : step + N_KEYS] for step in PARTIALS]
    return np.tensordot(_PARTIAL_WEIGHTS / _PARTIAL_WEIGHTS.sum(), parts, axes=1)


def _faintest(levels: np.ndarray, frame_rate: float) -> np.ndarray:
    """The level in each frame that counts as no sound, as a column."""
    loudest = maximum_filter1d(levels.max(axis=1), 2 * count_frames(_NEARBY, frame_rate) + 1)
    return _FAINT * loudest[:, None] + np.finfo(np.float32).tiny


def _steepest(spectrum: np.ndarray, frame_rate: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The frames and keys at which partials rise most steeply, and the fraction of a frame.

    The square root lets faint partials count. A logarithm would too, but it rises most steeply
    when a strike first enters the window, long before the frame that is centred on it.
    """
    step = count_frames(_STEP, frame_rate)
    earlier, later = _shifted(np.sqrt(spectrum), range(-step, step + 1, 2 * step))
    slope = _over_partials(np.maximum(later - earlier, 0))
    highest = maximum_filter1d(slope, 2 * count_frames(_APART, frame_rate) + 1, axis=0)
    frames, keys = np.nonzero((slope == highest) & (slope > 0))
    left, top, right = _shifted(slope, range(-1, 2))[:, frames, keys]
    bend = 2 * top - left - right
    return frames, keys, (right - left) / (2 * np.where(bend > 0, bend, 1))  # top of a parabola


def _rises_in_block(spectrum: np.ndarray, level: np.ndarray, frame_rate: float) -> Rises:
    """`find_rises` for some frames, and in the order of the frames."""
    frames, keys, fractions = _steepest(spectrum, frame_rate)
    attack = count_frames(_ATTACK, frame_rate)
    after, before = range(1, attack + 1), range(-attack, 0)
    peak, trough = _shifted(level, after).max(axis=0), _shifted(level, before).min(axis=0)
    sizes = 1 + np.maximum(peak - trough, 0) / _faintest(level, frame_rate)

    well_before = range(-attack, -(attack // 3))  # the last frames already hold some of the strike
    old, new = (_shifted(spectrum, lags).mean(axis=0) for lags in (well_before, after))
    floor = _faintest(spectrum, frame_rate)
    growth = _over_partials(np.clip(np.log((new + floor) / (old + floor)), *_GROWTH_RANGE))
    gained = np.maximum(new - old, 0) + floor
    fundamental = np.log(gained[frames, keys] / gained.max(axis=1)[frames])
    return Rises(
        keys, frames, fractions, peak[frames, keys], growth[frames, keys], fundamental, sizes
    )


def find_rises(
    spectrum: np.ndarray, frame_rate: float, strength: np.ndarray | None = None
) -> Rises:
    """Find each moment at which the partials of a key rise more steeply than just before or after.

    Parameters
    ----------
    spectrum : ndarray of shape (n_frames, N_SEMITONES)
        The magnitude at each semitone from A0 up.
    frame_rate : float
        The frames per second of both matrices.
    strength : ndarray of shape (n_frames, 88), default=None
        The amplitude of each key, if the method can tell the keys apart. If None, the magnitudes
        at the key's partials stand for it.
    """
    blocks, sizes = [], np.empty((len(spectrum), N_KEYS), np.float32)
    for rows, core in iter_blocks(len(spectrum), _BLOCK, count_frames(2 * _NEARBY, frame_rate)):
        level = _over_partials(spectrum[rows]) if strength is None else strength[rows]
        keys, frames, *measures, own_sizes = _rises_in_block(spectrum[rows], level, frame_rate)
        sizes[core] = own_sizes[core.start - rows.start : core.stop - rows.start]
        frames = frames + rows.start
        inside = (core.start <= frames) & (frames < core.stop)
        blocks.append([column[inside] for column in (keys, frames, *measures)])
    columns = [np.concatenate(parts) for parts in zip(*blocks, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Rises._make([*(column[order] for column in columns), sizes])
