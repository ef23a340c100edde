"""The sustain pedal, as an array of ``(down, up)`` times."""

import numpy as np
from numpy.typing import ArrayLike


def check_presses(pedal: ArrayLike | None) -> np.ndarray:
    """Check the presses, sort them by time, join those that overlap and drop empty ones."""
    presses = np.array(() if pedal is None else pedal, dtype=float)
    if not presses.size:
        return np.empty((0, 2))
    if presses.ndim != 2 or presses.shape[1] != 2:
        raise ValueError(
            "pedal must hold (down, up) times, with shape (n_presses, 2); "
            f"got shape {presses.shape}."
        )
    if not np.isfinite(presses).all():
        raise ValueError("The pedal's times contain NaN or infinity.")
    down, up = presses.T
    if (down < 0).any():
        raise ValueError(f"The pedal goes down at a negative time: {down.min():g} s.")
    if (up < down).any():
        i = np.argmax(up < down)
        raise ValueError(f"The pedal comes up ({up[i]:g} s) before it goes down ({down[i]:g} s).")

    presses = presses[up > down]
    down, up = presses[np.argsort(presses[:, 0])].T
    up = np.maximum.accumulate(up)
    # A press that starts just as another ends stays separate from it, because the pedal is up for
    # an instant there, which damps the strings.
    is_first = down >= np.append(0, up)[:-1]
    is_last = np.roll(is_first, -1)
    return np.column_stack([down[is_first], up[is_last]])


def next_lift(presses: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Find when the pedal next comes up after each time. If it is up already, keep the time."""
    n_begun = np.searchsorted(presses[:, 0], times, side="right")
    return np.maximum(times, np.append(0, presses[:, 1])[n_begun])


def next_strike(onset: np.ndarray, pitch: np.ndarray) -> np.ndarray:
    """Find when the key of each note is struck again, which is infinity if it never is."""
    order = np.lexsort((onset, pitch))
    same_key = np.diff(pitch[order]) == 0
    again = np.full(len(onset), np.inf)
    again[order[:-1][same_key]] = onset[order[1:][same_key]]
    return again
