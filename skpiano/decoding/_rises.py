"""Finding the moments at which the partials of a key grow, each of which may be a strike."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._utils import iter_blocks, map_rows
from ..containers import N_KEYS

PARTIALS = np.array([0, 12, 19, 24, 28, 31])  # semitones from a key to its first six partials
_PARTIAL_WEIGHTS = np.arange(1, len(PARTIALS) + 1, dtype=np.float32) ** -0.5
N_SEMITONES = N_KEYS + int(PARTIALS[-1])  # from A0 to the last partial of the highest key

# Spans of time, in seconds.
_STEP = 0.02  # a spectrum's slope is measured from this long before a frame to as long after it
_APART = 0.04  # of two peaks of that slope that are this close, only the higher is considered
_NEARBY = 0.5  # levels are judged against the loudest one within this time

_BLOCK = 2**12  # frames that are searched for peaks at once


class Rises(NamedTuple):
    """Possible strikes, in the order of their frames, with the matrices that describe them."""

    keys: np.ndarray  # of each rise
    positions: np.ndarray  # of each rise, in frames
    spectrum: np.ndarray  # (n_frames, N_SEMITONES): the magnitude at each semitone
    levels: np.ndarray  # (n_frames, 88): the amplitude of each key
    slopes: np.ndarray  # (n_frames, 88): how steeply the partials of each key rise
    envelope: np.ndarray  # (n_frames, 88): the steepest of those slopes within _APART
    # For the spectrum, the levels and the slopes: the largest value around each frame.
    loudest: tuple[np.ndarray, ...]


def count_frames(seconds: float, frame_rate: float) -> int:
    """Convert a span of time to the nearest whole number of frames, but at least one."""
    return max(round(seconds * frame_rate), 1)


def _loudest_nearby(matrix: np.ndarray, frame_rate: float) -> np.ndarray:
    """Find the largest value of any column in the frames around each frame. It is never 0."""
    peaks = map_rows(lambda rows: rows.max(axis=1), matrix)
    loudest = maximum_filter1d(peaks, 2 * count_frames(_NEARBY, frame_rate) + 1)
    return loudest + np.float32(1e-30)


def _over_partials(semitones: np.ndarray) -> np.ndarray:
    """Average the values at the partials of each key, with more weight on the lower partials."""
    mean = np.zeros((len(semitones), N_KEYS), np.float32)
    for step, weight in zip(PARTIALS, _PARTIAL_WEIGHTS / _PARTIAL_WEIGHTS.sum(), strict=True):
        mean += weight * semitones[:, step : step + N_KEYS]
    return mean


def _slopes(spectrum: np.ndarray, frame_rate: float) -> np.ndarray:
    """Measure how steeply the partials of each key rise in each frame.

    The slopes are those of the magnitudes' square roots, so that faint partials count too. A
    logarithm would also do that. But it rises most steeply when a strike first enters the window,
    which is long before the frame that is centred on the strike.
    """
    step = count_frames(_STEP, frame_rate)
    # Pad with silence before the first frame, and with copies of the last frame after it.
    roots = np.pad(np.pad(np.sqrt(spectrum), ((step, 0), (0, 0))), ((0, step), (0, 0)), "edge")
    return _over_partials(np.maximum(roots[2 * step :] - roots[: -2 * step], 0))


def _peaks(slopes: np.ndarray, steepest: np.ndarray, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    """Find the key and the position of each peak of the slopes in these rows."""
    frames, keys = np.nonzero((slopes[rows] == steepest[rows]) & (slopes[rows] > 0))
    frames += rows.start
    # Refine each time to a fraction of a frame: fit a parabola through the peak and its two
    # neighbours, and take its top.
    left = np.where(frames > 0, slopes[frames - 1, keys], 0)
    right = slopes[np.minimum(frames + 1, len(slopes) - 1), keys]
    bend = 2 * slopes[frames, keys] - left - right
    positions = frames + (right - left) / (2 * np.where(bend > 0, bend, 1))
    return keys.astype(np.int8), positions.clip(0, len(slopes) - 1)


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
        at the key's partials are used in its place.
    """
    step, apart = (count_frames(span, frame_rate) for span in (_STEP, _APART))
    slopes = map_rows(lambda rows: _slopes(rows, frame_rate), spectrum, margin=step)
    steepest = map_rows(lambda s: maximum_filter1d(s, 2 * apart + 1, axis=0), slopes, margin=apart)
    peaks = [_peaks(slopes, steepest, rows) for _, rows in iter_blocks(len(slopes), _BLOCK)]
    keys, positions = map(np.concatenate, zip(*peaks, strict=True))
    levels = map_rows(_over_partials, spectrum) if strength is None else strength
    matrices = spectrum, levels, slopes
    loudest = tuple(_loudest_nearby(matrix, frame_rate) for matrix in matrices)
    return Rises(keys, positions, *matrices, steepest, loudest)
