"""The cues from which a network judges whether a rise in the spectrum is a strike.

They are measured on the spectrum around the rise, and on a method's decision values. No cue depends
on the level of the recording, and all times are in seconds rather than in frames. One set of
weights can therefore judge the strikes of any method.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._utils import iter_blocks, map_rows, scratch
from ..containers import N_KEYS
from ._rises import PARTIALS, Rises, count_frames

_HOLD = 0.12  # a key must be close to sounding within this many seconds after its strike
_CLOSE = -1.1  # the decision value that counts as close: odds of 1 to 3
SURE = 5.0  # decision values are clipped to this size
_FAINT = 0.01  # a level below this share of the loudest one nearby counts as no sound

# The times, in seconds from a rise, at which its own key is measured.
_LAGS = (-0.24, -0.16, -0.1, -0.06, -0.03, 0.0, 0.03, 0.06, 0.1, 0.16, 0.24)
# The times at which the other keys and the partials are measured.
_BEFORE, _AFTER = -0.06, 0.06
_ATTACK = (0.02, 0.04, 0.06)  # the highest level at these times gives the velocity
_NEIGHBOURS = (-0.26, -0.14, 0.14, 0.26)  # the times at which the key's other rises are measured
# Semitones to the keys whose sound can pass for this key's: its neighbours, the keys that have it
# among their partials, and the keys on its own partials.
_RELATIVES = (-2, -1, 1, 2, *-PARTIALS[1:], *PARTIALS[1:3])
_BLOCK = 2**11  # rises whose cues are measured at once


class Onsets(NamedTuple):
    """The rises that are followed by a sound of their key, sorted by key and then by time."""

    keys: np.ndarray
    times: np.ndarray  # in seconds
    levels: np.ndarray  # the highest level of the key during the attack
    cues: np.ndarray  # a row of measurements for each


class Probe(NamedTuple):
    """Reads matrices of shape (n_frames, n_columns) around some rises."""

    keys: np.ndarray
    positions: np.ndarray
    frame_rate: float

    def read(
        self, matrix: np.ndarray, lags: Sequence[float], steps: Sequence[int], outside: float = 0.0
    ) -> np.ndarray:
        """Read the values that lie `lags` seconds after each rise and `steps` semitones above it.

        The result has a row for each rise. Either `lags` or `steps` must hold a single number.
        Values between two frames are interpolated linearly. Before the first frame and beyond the
        columns of the matrix, the value is `outside`.
        """
        rows = self.positions[:, None] + np.multiply(lags, self.frame_rate)
        columns = self.keys[:, None] + np.array(steps)
        exists = (columns >= 0) & (columns < matrix.shape[1])
        below = np.floor(rows).astype(int)
        columns = np.where(exists, columns, 0)  # any valid index will do for what is masked below
        first, second = (
            np.where(exists & (row >= 0), matrix[row.clip(0, len(matrix) - 1), columns], outside)
            for row in (below, below + 1)
        )
        return first + (second - first) * (rows - below).astype(np.float32)


def _measure(probe: Probe, rises: Rises, decision: np.ndarray) -> np.ndarray:
    """Compute a row of cues for each rise of the probe, relative to the loudest values nearby."""
    frames = np.rint(probe.positions).astype(int)
    spectrum_peak, level_peak, slope_peak = (peak[frames, None] for peak in rises.loudest)

    def magnitude(lags: Sequence[float], steps: Sequence[int]) -> np.ndarray:
        return np.log(probe.read(rises.spectrum, lags, steps) / spectrum_peak + _FAINT)

    def level(lags: Sequence[float], steps: Sequence[int]) -> np.ndarray:
        return np.log(probe.read(rises.levels, lags, steps) / level_peak + _FAINT)

    def slope(lags: Sequence[float], steps: Sequence[int]) -> np.ndarray:
        return probe.read(rises.slopes, lags, steps) / slope_peak

    def sounding(lags: Sequence[float], steps: Sequence[int]) -> np.ndarray:
        return probe.read(decision, lags, steps, -SURE)

    own, beside = [0], [-1, 1, *PARTIALS[1:]]
    all_slopes = rises.slopes[frames] / slope_peak
    far_below = np.arange(N_KEYS) < probe.keys[:, None] - PARTIALS[-1]
    later = decision[np.minimum(frames + count_frames(_AFTER, probe.frame_rate), len(decision) - 1)]
    cues = [
        # The course of the key itself, and of its fundamental.
        sounding(_LAGS, own),
        level(_LAGS, own),
        slope(_LAGS, own),
        magnitude(_LAGS, own),
        # The rise against the steepest ones before and after it, which can fall between the lags.
        # The strikes of a repeated note are alike, but the beats of a string are far weaker.
        np.log(slope([0], own) + _FAINT),
        np.log(probe.read(rises.envelope, _NEIGHBOURS, own) / slope_peak + _FAINT),
        # Whether its other partials grow too, and whether the semitones beside it do.
        magnitude([_AFTER], beside),
        magnitude([_AFTER], beside) - magnitude([_BEFORE], beside),
        # Whether a related key explains the rise better.
        sounding([_AFTER], _RELATIVES),
        level([_AFTER], _RELATIVES) - level([_BEFORE], _RELATIVES),
        slope([0], _RELATIVES),
        # The high partials of a loud bass note lie so close together that they fit any key.
        (all_slopes * far_below * (later > 0)).max(axis=1),
        # Whether anything is struck just then, and how many keys sound.
        all_slopes.max(axis=1),
        np.log(slope_peak / np.sqrt(spectrum_peak)),  # beating strings rise far less than a strike
        all_slopes.mean(axis=1),
        np.log1p((later > 0).sum(axis=1)),
        probe.keys / (N_KEYS - 1),
    ]
    return np.column_stack(cues).astype(np.float32)


def describe_onsets(rises: Rises, decision: np.ndarray, frame_rate: float) -> Onsets:
    """Keep the rises after which their key sounds or nearly does, and compute their cues."""
    decision = map_rows(lambda rows: rows.clip(-SURE, SURE), decision)
    hold = count_frames(_HOLD, frame_rate)

    def will_sound(rows: np.ndarray) -> np.ndarray:
        """Tell whether each key is close to sounding in a frame or in the `hold` after it."""
        return maximum_filter1d(rows > _CLOSE, hold + 1, axis=0, origin=-((hold + 1) // 2))

    frames = np.rint(rises.positions).astype(np.int32)
    kept = map_rows(will_sound, decision, margin=hold)[frames, rises.keys]
    keys, positions = rises.keys[kept].astype(int), rises.positions[kept]
    # They are measured in order of time, so that only a stretch of each matrix is in use at once.
    order = np.argsort(keys, kind="stable")
    places, levels, cues = np.argsort(order), np.empty(len(keys), np.float32), np.empty(0)
    for _, rows in iter_blocks(len(keys), _BLOCK):
        probe = Probe(keys[rows], positions[rows], frame_rate)
        measured = _measure(probe, rises, decision)
        if not rows.start:
            cues = scratch((len(keys), measured.shape[1]))
        cues[places[rows]] = measured
        levels[rows] = probe.read(rises.levels, _ATTACK, [0]).max(axis=1)
    return Onsets(keys[order], positions[order] / frame_rate, levels[order], cues)
