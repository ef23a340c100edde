"""Notes from the keys that are active in each frame."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from .._utils import map_rows
from ..containers import DEFAULT_VELOCITY, LOWEST_KEY, Notes, find_runs

# What `find_restrikes` looks for.
_LEAP_TIME = 0.03  # seconds on each side of a frame over which a leap is measured
_RECOVERY = 0.6  # the share of the key's recent peak that its strength must reach after the leap

# What `drop_overtones` looks for.
_OVERTONES = (12, 19, 24)  # semitones from a key to its second, third and fourth partial
_TOGETHER = 0.05  # seconds within which two onsets count as simultaneous
_DOMINANCE = 3  # the lower note must have over this many times the velocity and the length

_ROUNDING = 1e-9  # frames; keeps rounding errors from changing a whole number of frames


def level_to_velocity(level: np.ndarray, reference: np.ndarray | float = 100) -> np.ndarray:
    """Convert amplitudes to MIDI velocities, such that a `level` of 1 gives `reference`.

    Amplitude is taken to grow as the square of velocity, as in General MIDI.
    """
    return np.clip(np.rint(reference * np.sqrt(level)), 1, 127)


def top_keys(decision: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Shift the decision values of each frame so that exactly the `counts` highest are positive."""
    counts = np.minimum(counts, decision.shape[1]).astype(int)[:, None]
    order = np.argsort(-decision, axis=1, kind="stable")
    ranked = np.take_along_axis(decision, order, axis=1)
    # Zero is moved to halfway between the last key that stays and the first that does not. A
    # made-up value at each end gives it a place also when no key stays, or all do.
    ranked = np.hstack([ranked[:, :1] + 2, ranked, ranked[:, -1:] - 2])
    border = np.take_along_axis(ranked, np.hstack([counts, counts + 1]), axis=1).mean(axis=1)
    # A value that ties with the border must still get a sign. The lower key gets the positive one.
    size = np.maximum(abs(decision - border[:, None]), 1e-6)
    return np.where(np.argsort(order, axis=1) < counts, size, -size)


def find_restrikes(strength: np.ndarray, frame_rate: float, ratio: float) -> np.ndarray:
    """Mark the frames where a key's strength leaps by `ratio` within 60 ms, after it had fallen."""
    reach = max(round(_LEAP_TIME * frame_rate), 1)
    marks = np.zeros(strength.shape, bool)
    for key in np.flatnonzero(strength.any(axis=0)):
        row = strength[:, key]
        # For each frame: the lowest strength just before it, the highest over twice as long before
        # it, and the highest just after it.
        before = minimum_filter1d(row, 2 * reach + 1, origin=reach)
        earlier = maximum_filter1d(row, 4 * reach + 1, origin=2 * reach)
        after = maximum_filter1d(row, 2 * reach + 1, origin=-reach)
        rise = np.diff(row, prepend=row[0])
        steepest = (rise > 0) & (rise == maximum_filter1d(rise, 2 * reach + 1))
        had_fallen = np.roll(earlier, reach) > before
        leaps = (after > ratio * before) & (after > _RECOVERY * earlier)
        marks[:, key] = steepest & had_fallen & leaps
    return marks


def _split(
    keys: np.ndarray, starts: np.ndarray, stops: np.ndarray, cuts: np.ndarray, shortest: int
) -> np.ndarray:
    """Split runs at the frames marked in `cuts`, unless a piece would be shorter than `shortest`.

    Returns an array whose three rows are the keys, the starts and the stops of the pieces.
    """
    pieces = []
    for key, start, stop in zip(keys, starts, stops, strict=True):
        for cut in start + np.flatnonzero(cuts[start:stop, key]):
            if cut - start >= shortest and stop - cut >= shortest:
                pieces.append((key, start, cut))
                start = cut
        pieces.append((key, start, stop))
    return np.array(pieces, dtype=int).reshape(-1, 3).T


def decode_frames(
    active: np.ndarray,
    frame_rate: float,
    *,
    min_duration: float = 0.0,
    max_gap: float = 0.0,
    restrikes: np.ndarray | None = None,
    strength: np.ndarray | None = None,
    probability: np.ndarray | None = None,
) -> Notes:
    """Make one note for each run of active frames.

    Parameters
    ----------
    active : ndarray of shape (n_frames, 88)
        A key sounds where this is positive.
    frame_rate : float
        The frames per second of `active`.
    min_duration : float, default=0.0
        Notes that are shorter than this many seconds are dropped.
    max_gap : float, default=0.0
        Gaps of up to this many seconds between two runs of the same key are closed, before short
        notes are dropped.
    restrikes : ndarray of bool of shape (n_frames, 88), default=None
        The frames in which a sounding key starts a new note. If None, runs are never split.
    strength : ndarray of shape (n_frames, 88), default=None
        The amplitude of each key in each frame. It sets the velocities, such that the strongest
        note gets 100. If None, every note gets the velocity 64.
    probability : ndarray of shape (n_frames, 88), default=None
        The probability that each key sounds in each frame. Its mean over a note is that note's
        confidence. If None, the confidence is unknown.

    Returns
    -------
    Notes
        The notes, sorted by onset.

    See Also
    --------
    decode_events : Make notes when there is separate evidence for their onsets.

    Examples
    --------
    >>> active = np.zeros((10, 88))
    >>> active[[2, 3, 5, 6], 39] = 1
    >>> len(decode_frames(active, 100)), len(decode_frames(active, 100, max_gap=0.01))
    (2, 1)
    """
    keys, starts, stops = find_runs(map_rows(lambda rows: rows > 0, np.asarray(active)))
    if not len(keys):
        return Notes()
    apart = (np.diff(keys) != 0) | (starts[1:] - stops[:-1] > max_gap * frame_rate + _ROUNDING)
    first, last = np.append(True, apart), np.append(apart, True)
    keys, starts, stops = keys[first], starts[first], stops[last]
    shortest = max(int(np.ceil(min_duration * frame_rate - _ROUNDING)), 1)
    if restrikes is not None:
        keys, starts, stops = _split(keys, starts, stops, restrikes, shortest)
    keys, starts, stops = (column[stops - starts >= shortest] for column in (keys, starts, stops))
    velocity = confidence = None
    runs = list(zip(keys, starts, stops, strict=True))
    if strength is not None and len(keys):
        peaks = np.array([strength[start:stop, key].max() for key, start, stop in runs])
        velocity = level_to_velocity(peaks / peaks.max())
    if probability is not None:
        confidence = [probability[start:stop, key].mean(dtype=float) for key, start, stop in runs]
    times = starts / frame_rate, stops / frame_rate
    return Notes(*times, keys + LOWEST_KEY, velocity, confidence=confidence).sorted()


def drop_overtones(notes: Notes) -> Notes:
    """Leave out faint, brief notes that start with a loud one 12, 19 or 24 semitones below.

    A loud attack is brighter than its template, and the excess shows up as short notes on its
    overtones.
    """
    notes = notes.sorted()
    length = notes.offset - notes.onset
    first, stop = np.searchsorted(notes.onset, [notes.onset - _TOGETHER, notes.onset + _TOGETHER])
    is_overtone = np.zeros(len(notes), bool)
    for i in np.flatnonzero(notes.velocity < notes.velocity.max(initial=0) / _DOMINANCE):
        near = slice(first[i], stop[i])
        below = np.isin(notes.pitch[i] - notes.pitch[near], _OVERTONES)
        louder = notes.velocity[near] > _DOMINANCE * notes.velocity[i]
        longer = length[near] > _DOMINANCE * length[i]
        is_overtone[i] = (below & louder & longer).any()
    return notes.select(~is_overtone)


def revise_notes(
    notes: Notes,
    before: np.ndarray,
    after: np.ndarray,
    frame_rate: float,
    *,
    min_duration: float = 0.0,
    max_gap: float = 0.0,
) -> Notes:
    """Change notes in the places where the boolean roll `after` differs from `before`.

    Whatever the change does not touch stays exactly as it was: repeated strikes, velocities,
    confidences, key releases, the pedal, and times finer than a frame. Around a change,
    `min_duration` and `max_gap` act as in :func:`decode_frames`.
    """
    n_frames = max(len(after), int(np.ceil(notes.end * frame_rate)) + 1)
    roll = notes.to_roll(frame_rate, n_frames)
    changed = np.zeros_like(roll)
    changed[: len(after)] = before != after
    roll[changed] = after[before != after]
    # Close short gaps and drop short notes, but only near a change.
    tidy = decode_frames(roll, frame_rate, min_duration=min_duration, max_gap=max_gap)
    reach = int(np.ceil(max(min_duration, max_gap) * frame_rate))
    nearby = maximum_filter1d(changed, 2 * reach + 1, axis=0)
    np.copyto(roll, tidy.to_roll(frame_rate, n_frames), where=nearby)
    # Index the old notes by their key and their first frame, and by their key and their end.
    starts, stops = notes.frames(frame_rate)
    framed = np.flatnonzero(stops > starts)
    by_start = {(notes.pitch[i] - LOWEST_KEY, starts[i]): i for i in framed}
    by_stop = {(notes.pitch[i] - LOWEST_KEY, stops[i]): i for i in framed}
    strikes = np.zeros_like(roll)
    for key, start in by_start:
        # A run is split at an old onset only if another old note ended there, or up to two frames
        # before. Otherwise a note that now starts a little earlier would become two.
        strikes[start, key] = any((key, start - gap) in by_stop for gap in range(3))

    # Each new note takes what it can from the first old note that starts within it (i), and from
    # the old note that ends where it does (j).
    rows = []
    for key, start, stop in _split(*find_runs(roll), strikes, 1).T:
        inside = (by_start[key, t] for t in range(start, stop) if (key, t) in by_start)
        i, j = next(inside, None), by_stop.get((key, stop))
        onset = notes.onset[i] if i is not None and starts[i] == start else start / frame_rate
        offset = stop / frame_rate if j is None else notes.offset[j]
        velocity = DEFAULT_VELOCITY if i is None else notes.velocity[i]
        was_sustained = i is not None and notes.release[i] < notes.offset[i]
        release = np.clip(notes.release[i], onset, offset) if was_sustained else offset
        confidence = np.nan if i is None else notes.confidence[i]
        rows.append((onset, offset, key + LOWEST_KEY, velocity, release, confidence))
    *columns, releases, confidences = np.reshape(rows, (-1, 6)).T
    revised = Notes(*columns, release=releases, confidence=confidences)
    # The notes too short for any frame are kept as they were, and bring the pedal with them.
    return Notes.concatenate([revised, notes.select(stops == starts)])
