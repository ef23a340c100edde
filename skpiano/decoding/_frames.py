"""Notes from the keys that are active in each frame."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..containers import DEFAULT_VELOCITY, LOWEST_KEY, Notes, find_runs


def level_to_velocity(level: np.ndarray, reference: np.ndarray | float = 100) -> np.ndarray:
    """Velocities of notes `level` times as strong as one of the velocity `reference`.

    Amplitude is taken to grow as the square of velocity, as in General MIDI.
    """
    return np.clip(np.rint(reference * np.sqrt(level)), 1, 127)


def top_keys(decision: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Shift each frame's decision values so that exactly its `counts` highest are positive."""
    counts = np.minimum(counts, decision.shape[1]).astype(int)[:, None]
    order = np.argsort(-decision, axis=1, kind="stable")
    ranked = np.take_along_axis(decision, order, axis=1)
    ranked = np.hstack([ranked[:, :1] + 2, ranked, ranked[:, -1:] - 2])
    border = np.take_along_axis(ranked, np.hstack([counts, counts + 1]), axis=1).mean(axis=1)
    size = np.maximum(abs(decision - border[:, None]), 1e-6)  # ties go to the lower key
    return np.where(np.argsort(order, axis=1) < counts, size, -size)


def find_restrikes(strength: np.ndarray, frame_rate: float, ratio: float) -> np.ndarray:
    """Mark the frames where a key's strength leaps by `ratio` within 60 ms, after it had fallen."""
    reach = max(round(0.03 * frame_rate), 1)
    marks = np.zeros(strength.shape, bool)
    for key in np.flatnonzero(strength.any(axis=0)):
        row = strength[:, key]
        before = minimum_filter1d(row, 2 * reach + 1, origin=reach)
        earlier = maximum_filter1d(row, 4 * reach + 1, origin=2 * reach)
        after = maximum_filter1d(row, 2 * reach + 1, origin=-reach)
        rise = np.diff(row, prepend=row[0])
        steepest = (rise > 0) & (rise == maximum_filter1d(rise, 2 * reach + 1))
        had_fallen = np.roll(earlier, reach) > before
        marks[:, key] = steepest & had_fallen & (after > ratio * before) & (after > 0.6 * earlier)
    return marks


def _split(
    keys: np.ndarray, starts: np.ndarray, stops: np.ndarray, cuts: np.ndarray, shortest: int
) -> np.ndarray:
    """Cut runs at marked frames, where that leaves `shortest` frames on both sides."""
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
        Gaps of up to this many seconds within a key are closed, before short notes are dropped.
    restrikes : ndarray of bool of shape (n_frames, 88), default=None
        The frames in which a sounding key starts a new note. If None, runs are never split.
    strength : ndarray of shape (n_frames, 88), default=None
        The amplitudes from which velocities follow, so that the strongest note gets 100. If None,
        every note gets 64.

    Returns
    -------
    Notes
        The notes, sorted by onset.

    See Also
    --------
    decode_events : Make notes from separate evidence for their starts and for their lasting.

    Examples
    --------
    >>> active = np.zeros((10, 88))
    >>> active[[2, 3, 5, 6], 39] = 1
    >>> len(decode_frames(active, 100)), len(decode_frames(active, 100, max_gap=0.01))
    (2, 1)
    """
    keys, starts, stops = find_runs(np.asarray(active) > 0)
    if not len(keys):
        return Notes()
    apart = (np.diff(keys) != 0) | (starts[1:] - stops[:-1] > max_gap * frame_rate + 1e-9)
    first, last = np.append(True, apart), np.append(apart, True)
    keys, starts, stops = keys[first], starts[first], stops[last]
    shortest = max(int(np.ceil(min_duration * frame_rate - 1e-9)), 1)
    if restrikes is not None:
        keys, starts, stops = _split(keys, starts, stops, restrikes, shortest)
    keys, starts, stops = (column[stops - starts >= shortest] for column in (keys, starts, stops))
    velocity = None
    if strength is not None and len(keys):
        runs = zip(keys, starts, stops, strict=True)
        peaks = np.array([strength[start:stop, key].max() for key, start, stop in runs])
        velocity = level_to_velocity(peaks / peaks.max())
    return Notes(starts / frame_rate, stops / frame_rate, keys + LOWEST_KEY, velocity).sorted()


def drop_overtones(notes: Notes) -> Notes:
    """Leave out faint, brief notes that start with a loud one 12, 19 or 24 semitones below.

    They are what a note's bright attack has over its template.
    """
    notes = notes.sorted()
    length = notes.offset - notes.onset
    first, stop = np.searchsorted(notes.onset, [notes.onset - 0.05, notes.onset + 0.05])
    is_overtone = np.zeros(len(notes), bool)
    for i in np.flatnonzero(notes.velocity < notes.velocity.max(initial=0) / 3):
        near = slice(first[i], stop[i])
        below = np.isin(notes.pitch[i] - notes.pitch[near], (12, 19, 24))
        dominant = (notes.velocity[near] > 3 * notes.velocity[i]) & (length[near] > 3 * length[i])
        is_overtone[i] = (below & dominant).any()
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
    """Carry the change from one boolean roll to another over to notes.

    Whatever the change does not touch stays exactly as it was: repeated strikes, velocities, key
    releases, the pedal, and times finer than a frame. Around a change, `min_duration` and `max_gap`
    act as in :func:`decode_frames`.
    """
    n_frames = max(len(after), int(np.ceil(notes.end * frame_rate)) + 1)
    roll = notes.to_roll(frame_rate, n_frames)
    changed = np.zeros_like(roll)
    changed[: len(after)] = before != after
    roll[changed] = after[before != after]
    tidy = decode_frames(roll, frame_rate, min_duration=min_duration, max_gap=max_gap)
    reach = int(np.ceil(max(min_duration, max_gap) * frame_rate))
    nearby = maximum_filter1d(changed, 2 * reach + 1, axis=0)
    np.copyto(roll, tidy.to_roll(frame_rate, n_frames), where=nearby)
    starts, stops = notes.frames(frame_rate)
    framed = np.flatnonzero(stops > starts)
    by_start = {(notes.pitch[i] - LOWEST_KEY, starts[i]): i for i in framed}
    by_stop = {(notes.pitch[i] - LOWEST_KEY, stops[i]): i for i in framed}
    strikes = np.zeros_like(roll)
    for key, start in by_start:
        # A note that now starts a little earlier is still one note.
        strikes[start, key] = any((key, start - gap) in by_stop for gap in range(3))

    rows = []
    for key, start, stop in _split(*find_runs(roll), strikes, 1).T:
        inside = (by_start[key, t] for t in range(start, stop) if (key, t) in by_start)
        i, j = next(inside, None), by_stop.get((key, stop))
        onset = notes.onset[i] if i is not None and starts[i] == start else start / frame_rate
        offset = stop / frame_rate if j is None else notes.offset[j]
        velocity = DEFAULT_VELOCITY if i is None else notes.velocity[i]
        was_sustained = i is not None and notes.release[i] < notes.offset[i]
        release = np.clip(notes.release[i], onset, offset) if was_sustained else offset
        rows.append((onset, offset, key + LOWEST_KEY, velocity, release))
    *columns, releases = np.reshape(rows, (-1, 5)).T
    # The notes too short for any frame are kept as they were, and bring the pedal with them.
    return Notes.concatenate([Notes(*columns, release=releases), notes.select(stops == starts)])
