"""Giving aligned notes the lengths, velocities and pedal of labels that were late or drifted."""

import numpy as np
from scipy.ndimage import median_filter

from ..containers import DEFAULT_VELOCITY, Notes, next_strike

_SMOOTHING = 15  # notes over which the delay of the labels is taken
# Labels are those of this very performance if, after that delay, half of their onsets are right
# to within so many seconds. Another performance of the piece is further off.
_SAME_PERFORMANCE = 0.008


def restore(notes: Notes, labels: Notes) -> Notes:
    """Copy from the labels what they know better than a transcriber, if they are of this take."""
    paired = np.flatnonzero(notes.columns["sheet_note"] >= 0)
    if len(paired) < _SMOOTHING:
        return notes
    true = labels.select(notes.columns["sheet_note"][paired])
    found = notes.onset[paired]
    speed, _ = np.polyfit(true.onset, found, 1) if np.ptp(true.onset) else (1, 0)
    delay = found - speed * true.onset
    smooth = median_filter(delay, _SMOOTHING, mode="nearest")
    if np.median(np.abs(delay - smooth)) > _SAME_PERFORMANCE:
        return notes

    def moved(times: np.ndarray) -> np.ndarray:
        order = np.argsort(true.onset)
        return np.maximum(speed * times + np.interp(times, true.onset[order], smooth[order]), 0)

    offset, release, velocity = notes.offset.copy(), notes.release.copy(), notes.velocity.copy()
    shortest = found + 0.01
    offset[paired] = np.maximum(moved(true.offset), shortest)
    release[paired] = np.maximum(moved(true.release), shortest)
    if (labels.velocity != DEFAULT_VELOCITY).any():
        velocity[paired] = true.velocity
    offset = np.minimum(offset, next_strike(notes.onset, notes.pitch))
    pedal = moved(labels.pedal).clip(max=offset.max())
    return notes.assign(
        offset=offset,
        release=np.minimum(release, offset),
        velocity=velocity,
        pedal=pedal[pedal[:, 1] > pedal[:, 0]],
    )
