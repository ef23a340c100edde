"""Making notes from two kinds of evidence: where keys are struck, and where they sound."""

from typing import Any

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from .._utils import map_rows
from ..containers import DEFAULT_VELOCITY, LOWEST_KEY, Notes
from ._candidates import Candidates


def pick_onsets(
    strength: np.ndarray, threshold: float | np.ndarray, spacing: int = 2
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find onsets to a fraction of a frame.

    An onset between two frames splits its strength over both, so each local maximum is added to its
    two neighbours, and the onset is placed at the centroid of the three frames.

    Parameters
    ----------
    strength : ndarray of shape (n_frames, n_keys)
        How strongly each key seems to be struck in each frame. No value may be negative.
    threshold : float or ndarray of shape (n_keys,)
        The least sum that counts as an onset, for all keys or for each.
    spacing : int, default=2
        Of two maxima that are up to this many frames apart, only the higher is kept. If they are
        equal, the first is.

    Returns
    -------
    keys : ndarray of shape (n_onsets,)
        The column of each onset. The onsets are sorted by column, and then by time.
    positions : ndarray of shape (n_onsets,)
        The time of each onset in frames.
    masses : ndarray of shape (n_onsets,)
        The sum of each onset's strength over its three frames.

    See Also
    --------
    decode_events : Turn these onsets into notes.

    Examples
    --------
    >>> key, position, mass = pick_onsets(np.array([[0, 0.5, 0.5, 0, 0]]).T, 0.8)
    >>> position.tolist(), mass.tolist()
    ([1.5], [1.0])
    """

    def masses(rows: np.ndarray) -> np.ndarray:
        """Give each local maximum its sum with its neighbours, and all else 0."""
        highest = maximum_filter1d(rows, 2 * spacing + 1, axis=0, mode="constant")
        return convolve1d(rows, [1.0, 1.0, 1.0], axis=0, mode="constant") * (rows == highest)

    mass = map_rows(masses, strength, margin=max(spacing, 1))
    keys, frames = np.nonzero(((mass >= threshold) & (mass > 0)).T)
    # Equal values that are close together are all maxima. Keep only the first of them.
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
    confidence: np.ndarray | None = None,
) -> Notes:
    """Make a note of each onset, by choosing the end that agrees best with the evidence.

    A note ends no later than the next strike of its key.

    Parameters
    ----------
    keys : ndarray of shape (n_notes,)
        The key of each note, where 0 is A0. The notes must be sorted by key and then by time, as
        :func:`pick_onsets` gives them.
    positions : ndarray of shape (n_notes,)
        The onset of each note, in frames.
    velocities : ndarray of shape (n_notes,)
        The MIDI velocity of each note.
    sounding : ndarray of shape (n_frames, 88)
        The score that a note gets for covering each frame, which is positive where its key seems to
        sound. The end is chosen to maximise the total score, so a short dip does not end a note.
    frame_rate : float
        The number of frames in a second.
    ending : ndarray of shape (n_frames, 88), default=None
        An additional score that a note gets for ending at each frame. If None, no frame is
        favoured.
    release : float, default=0.0
        The time in seconds for which a note still seems to sound after it has been damped. Each
        note is shortened by this much, unless it lasts until the next strike of its key or until
        the end of the recording.
    extend_to : float, default=0.03
        Shorter notes are extended to this many seconds, unless their key is struck again sooner.
    confidence : ndarray of shape (n_notes,), default=None
        The probability that each note is real. If None, it is unknown.

    Returns
    -------
    Notes
        One note for each onset, sorted by time.

    See Also
    --------
    pick_onsets : Find the onsets.
    decode_frames : Make notes when there is no evidence for their onsets.

    Examples
    --------
    >>> sounding = np.full((10, 88), -1.0)
    >>> sounding[[2, 3, 5, 6], 39] = 1.5  # middle C sounds, with a dip in frame 4
    >>> notes = decode_events(np.array([39]), np.array([2.0]), np.array([80]), sounding, 10)
    >>> notes.pitch.tolist(), notes.onset.tolist(), notes.offset.tolist()
    ([60], [0.2], [0.7])
    """
    n_frames = len(sounding)
    # The latest end of each note: the next onset if that is of the same key, or else the last
    # frame.
    limits = np.where(np.diff(keys, append=-1) == 0, np.roll(positions, -1), n_frames - 1)
    firsts, lasts = np.rint([positions, limits]).astype(int)
    best = firsts.copy()
    for i, (key, first, last) in enumerate(zip(keys, firsts, lasts, strict=True)):
        gain = np.zeros(max(last - first, 0) + 1)
        gain[1:] = sounding[first:last, key].cumsum()
        if ending is not None:
            gain += ending[first : last + 1, key]
        best[i] += gain.argmax()
    ends = np.where(best >= lasts - 1, limits, best - release * frame_rate)
    ends = np.minimum(np.maximum(ends, positions + extend_to * frame_rate), limits)
    ends = np.maximum(ends, positions + 0.5)  # every note lasts for at least half a frame
    times = positions / frame_rate, ends / frame_rate
    return Notes(*times, keys + LOWEST_KEY, velocities, confidence=confidence).sorted()


def decode_candidates(
    strikes: Candidates, sounding: np.ndarray, frame_rate: float, **options: Any
) -> Notes:
    """Make a note of each strike with positive log-odds, as `decode_events` does."""
    sure = Candidates._make(None if c is None else c[strikes.log_odds > 0] for c in strikes)
    positions = np.minimum(sure.times * frame_rate, len(sounding) - 1)
    velocities = sure.velocities
    if velocities is None:
        velocities = np.full(len(positions), DEFAULT_VELOCITY)
    events = sure.keys, positions, velocities
    return decode_events(*events, sounding, frame_rate, confidence=sure.confidence, **options)
