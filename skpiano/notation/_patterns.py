"""How far the figures of a piece come back at the distances that a metre makes likely."""

import numpy as np

from ._layout import TICKS

_BEATS_COMPARED = 12  # figures are compared at up to so many beats apart


def _figures(ticks: np.ndarray, pitch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the onsets of one hand, each with its step to the next, its size and its interval."""
    onsets, which, size = np.unique(ticks, return_inverse=True, return_counts=True)
    middle = np.bincount(which, pitch) / size
    steps = np.diff(onsets, append=onsets[-1:] + TICKS)
    return onsets, np.column_stack([np.log2(steps), size, np.diff(middle, prepend=middle[:1]) / 3])


def _likeness(onsets: np.ndarray, figures: np.ndarray, lag: int) -> float:
    """Tell how alike each onset is to the one `lag` ticks later, summed over all onsets."""
    later = np.searchsorted(onsets, onsets + lag).clip(max=len(onsets) - 1)
    alike = np.exp(-np.abs(figures - figures[later]).sum(axis=1)) * (onsets[later] == onsets + lag)
    n_pairs = np.searchsorted(onsets, onsets[-1] - lag, "right")
    return alike.sum() * len(onsets) / (n_pairs + 4)


def recurrence(ticks: np.ndarray, pitch: np.ndarray, is_left: np.ndarray, n_beats: int, is_dotted: bool) -> float:
    """Measure by how much more the figures recur at whole bars than at other distances."""
    part = TICKS // (3 if is_dotted else 2)
    lags = part * np.arange(1, _BEATS_COMPARED * TICKS // part + 1)
    hands = [_figures(ticks[own], pitch[own]) for own in (is_left, ~is_left) if own.any()]
    curve = np.array([sum(_likeness(*hand, lag) for hand in hands) for lag in lags])
    curve /= sum(len(onsets) for onsets, _ in hands)
    bar = n_beats * TICKS
    return curve, lags
