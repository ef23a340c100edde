"""Notes from separate evidence for their starts and for their lasting."""

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from ..containers import LOWEST_KEY, Notes


def pick_onsets(
    strength: np.ndarray, threshold: float | np.ndarray, spacing: int = 2
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find onsets to a fraction of a frame.

    An onset between two frames splits its strength over both, so each local maximum is summed
    with its two neighbours, and lies at their centroid.

    Parameters
    ----------
    strength : ndarray of shape (n_frames, n_keys)
    threshold : float or ndarray of shape (n_keys,)
        The least sum that counts.
    spacing : int
        Of maxima up to this many frames apart, the highest stays; of equals, the first.

    Returns
    -------
    key, position, mass : ndarray of shape (n_onsets,)
        The column, the time in frames and the sum, by column and then by time.

    Examples
    --------
    >>> key, position, mass = pick_onsets(np.array([[0, 0.5, 0.5, 0, 0]]).T, 0.8)
    >>> position.tolist(), mass.tolist()
    ([1.5], [1.0])
    """
    mass = convolve1d(strength, [1.0, 1.0, 1.0], axis=0, mode="constant")
    highest = maximum_filter1d(strength, 2 * spacing + 1, axis=0, mode="constant")
    keys, frames = np.nonzero(((strength == highest) & (mass >= threshold) & (mass > 0)).T)
    first = (np.diff(keys, prepend=-1) != 0) | (np.diff(frames, prepend=0) > spacing)
    keys, frames = keys[first], frames[first]
    before = np.where(frames > 0, strength[frames - 1, keys], 0)
    after = np.where(frames + 1 < len(strength), strength[(frames + 1) % len(strength), keys], 0)
    return keys, frames + (after - before) / mass[frames, keys], mass[frames, keys]


def decode_events(
    keys: np.ndarray,
    positions: np.ndarray,
    velocities: np.ndarray,
    sounding: np.ndarray,
    frame_rate: float,
    *,
    ending: np.ndarray | None = None,
    release: float = 0.0,
    extend_to: float = 0.03,
) -> Notes:
    """Give each onset the end that best agrees with the evidence, at the next strike at latest.

    Parameters
    ----------
    keys, positions : ndarray of shape (n_notes,)
        As from :func:`pick_onsets`.
    velocities : ndarray of shape (n_notes,)
    sounding : ndarray of shape (n_frames, 88)
        What a note gains by covering each frame: positive where its key seems to sound. The sum
        is maximised, so a short dip does not end a note.
    frame_rate : float
    ending : ndarray of shape (n_frames, 88), optional
        What a note gains by ending at each frame.
    release : float
        Seconds by which the evidence outlasts a note that is damped.
    extend_to : float
        The length in seconds that every note gets.
    """
    n_frames = len(sounding)
    limits = np.where(np.diff(keys, append=-1) == 0, np.roll(positions, -1), n_frames - 1)
    ends = np.empty(len(keys))
    for i, (key, position, limit) in enumerate(zip(keys, positions, limits, strict=True)):
        first, last = round(position), round(limit)
        gain = np.append(0, np.cumsum(sounding[first:last, key]))
        if ending is not None:
            gain += ending[first : last + 1, key]
        end = first + int(np.argmax(gain))
        ends[i] = limit if end >= last - 1 else end - release * frame_rate
    ends = np.minimum(np.maximum(ends, positions + extend_to * frame_rate), limits)
    ends = np.maximum(ends, positions + 0.5)
    return Notes(positions / frame_rate, ends / frame_rate, keys + LOWEST_KEY, velocities).sorted()
