"""What the network is told about a performance.

Notes that are struck together form a *chord*. A written chord can be several of these, if it is
rolled or the hands are not together.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d, uniform_filter1d

from ..alignment import group_onsets
from ..containers import Notes, next_lift
from ._layout import OTHER_KIND, degree_of

_GAP, _SPREAD = 0.03, 0.055  # seconds between two notes of a chord, and from its first to its last
_LAGS = 1, 2, 3, 4, 6, 8, 9, 12, 16, 24, 32  # each chord is compared with those so far away
_HARMONY_SCALES = 0.25, 0.5, 1.0, 2.0  # seconds over which a change of harmony is measured
_KEY_SCALE = 8.0  # seconds before and after, whose pitch classes hint at the key
_NEVER = 30.0  # seconds that stand for "not at all"


class Played(NamedTuple):
    """A performance, with its notes sorted by chord and then from the bass up."""

    notes: Notes
    chord: np.ndarray  # of each note
    first: np.ndarray  # the first note of each chord
    time: np.ndarray  # of each chord

    def chords(self, some: slice) -> "Played":
        rows = slice(*np.searchsorted(self.chord, [some.start, some.stop]))
        chord, first = self.chord[rows] - some.start, self.first[some] - rows.start
        return Played(self.notes.select(rows), chord, first, self.time[some])


class Hints(NamedTuple):
    """What the network is given on its second pass, for each chord."""

    kind: np.ndarray
    period: np.ndarray
    key: np.ndarray


def group(notes: Notes) -> Played:
    """Sort notes into chords. There must be at least one."""
    order = np.argsort(notes.onset, kind="stable")
    chord = group_onsets(notes.onset[order], _GAP, _SPREAD)
    notes = notes.select(order[np.lexsort((notes.pitch[order], chord))])
    time = np.bincount(chord, notes.onset) / np.bincount(chord)
    return Played(notes, chord, np.flatnonzero(np.diff(chord, prepend=-1)), time)


def _bumps(x: np.ndarray, low: float, high: float, n: int) -> np.ndarray:
    """Spread each number over the two nearest of `n` columns."""
    place = (x.clip(low, high) - low) * (n - 1) / (high - low)
    return 2 * np.maximum(1 - np.abs(place[:, None] - np.arange(n)), 0)


def _log(seconds: np.ndarray) -> np.ndarray:
    return np.log2(np.clip(seconds, 0.02, _NEVER) / 0.25)


def _gaps(time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The logarithms of the times since the chord before, and until the next."""
    gaps = _log(np.diff(time, prepend=time[0] - 2, append=time[-1] + 2))
    return gaps[:-1], gaps[1:]


def _nearest_interval(struck: np.ndarray, chord: np.ndarray, pitch: np.ndarray) -> np.ndarray:
    """Find the semitones from each pitch to the nearest key of a chord."""
    keys = np.arange(128, dtype=np.int16)
    below = np.maximum.accumulate(np.where(struck, keys, -200), axis=1)[chord, pitch] - pitch
    above = np.minimum.accumulate(np.where(struck, keys, 400)[:, ::-1], axis=1)[chord, 127 - pitch]
    return np.where(above - pitch < -below, above - pitch, below)


def _note_features(played: Played, struck: np.ndarray) -> np.ndarray:
    notes, chord, first, time = played
    pitch, n = notes.pitch, len(time)
    size = np.bincount(chord)
    rank = np.arange(len(chord)) - first[chord]
    low, high = pitch[first].astype(float), pitch[first + size - 1].astype(float)
    held, gap = _log(notes.release - notes.onset), _gaps(time)[1][chord]
    velocity = notes.velocity.astype(float)
    n_inside = np.maximum(np.searchsorted(time, notes.release - _GAP) - chord - 1, 0)
    columns = [
        (pitch - 64) / 14,
        (velocity - 64) / 30,
        *((velocity - uniform_filter1d(velocity, width)) / 10 for width in (7, 41)),
        held / 1.5,
        (held - gap) / 1.2,
        np.tanh(2 * (held - gap)),
        (_log(notes.offset - notes.onset) - held) / 2,
        np.log2(1 + n_inside),
        (notes.onset - time[chord]) / 0.02,
        rank == 0,
        rank == size[chord] - 1,
        (pitch - low[chord]) / 14,
        (high[chord] - pitch) / 14,
        np.where(rank > 0, np.diff(pitch, prepend=0), 0) / 8,
        np.where(rank < size[chord] - 1, np.diff(pitch, append=0), 0) / 8,
    ]
    for width in 5, 17:
        columns.append((pitch - minimum_filter1d(low, width)[chord]) / 14 - 1)
        columns.append((maximum_filter1d(high, width)[chord] - pitch) / 14 - 1)
    for lag in -2, -1, 1, 2:
        interval = _nearest_interval(struck, (chord + lag).clip(0, n - 1), pitch)
        columns += [interval.clip(-24, 24) / 7, interval == 0, np.abs(interval) <= 2]
    # How long it is from the last strike of this key or of one near it, and to the next.
    for sign in -1, 1:
        when = np.where(struck, sign * time[:, None], np.inf)[::-sign]
        when = np.vstack([np.full(128, np.inf), np.minimum.accumulate(when)[:-1]])[::-sign]
        around = when[chord[:, None], (pitch[:, None] + np.arange(-7, 8)).clip(0, 127)]
        for reach in 0, 2, 7:
            wait = _log(around[:, 7 - reach : 8 + reach].min(axis=1) - sign * time[chord])
            columns.append(np.minimum(wait, 5) / 2)
            if sign > 0:
                columns.append(np.tanh(held - wait))
    # The lowest and the highest key that is still held from earlier chords.
    until = np.zeros((n + 1, 128), np.float32)
    until[chord + 1, pitch] = notes.release
    is_held = np.maximum.accumulate(until)[:-1] > time[:, None] + 2 * _GAP
    ends = is_held.argmax(axis=1), 127 - is_held[:, ::-1].argmax(axis=1)
    columns += [is_held.any(axis=1)[chord] * (end[chord] - pitch) / 14 for end in ends]
    return np.column_stack(columns)


def _pitch_classes(played: Played) -> tuple[list[np.ndarray], np.ndarray]:
    """Measure how far the harmony changes at each chord, and which pitch classes surround it."""
    notes, chord, _, time = played
    weights = np.zeros((len(time) + 1, 12))
    loud = np.sqrt((notes.release - notes.onset).clip(0.1, 1)) * np.where(notes.pitch < 55, 1.5, 1)
    np.add.at(weights, (chord + 1, notes.pitch % 12), loud)
    total = np.cumsum(weights, axis=0)

    def profile(start: float, stop: float) -> np.ndarray:
        first, last = np.searchsorted(time, [time + start, time + stop])
        sums = total[last] - total[first]
        return sums / (np.linalg.norm(sums, axis=1, keepdims=True) + 0.1)

    changes = [1 - 3 * (profile(-s, 0) * profile(0, s)).sum(axis=1) for s in _HARMONY_SCALES]
    return changes, 4 * profile(-_KEY_SCALE, _KEY_SCALE) - 1


def _chord_features(played: Played, struck: np.ndarray) -> np.ndarray:
    notes, chord, first, time = played
    before, after = _gaps(time)
    size, index = np.bincount(chord), np.arange(len(time))
    low, high = notes.pitch[first], notes.pitch[first + size - 1]
    changes, surroundings = _pitch_classes(played)
    columns = [before / 1.5, after / 1.5, after - before, np.log2(size), *changes, surroundings]
    columns += [_bumps(before, -3, 3, 10), _bumps(after - before, -2.67, 2.67, 17)]
    for width in 7, 33:
        usual = median_filter(after, width)
        columns += [after - usual, _bumps(before - usual, -2, 3, 13)]
    outline = np.column_stack([np.diff(high, prepend=0), np.diff(low, prepend=0)]).clip(-9, 9)
    for lag in _LAGS:
        earlier = np.maximum(index - lag, 0)
        shared = (struck & struck[earlier]).sum(axis=1) / np.maximum(size, size[earlier])
        alike = np.exp(-np.abs(outline - outline[earlier]).sum(axis=1) / 4)
        alike *= np.exp(-np.abs(after - after[earlier]) - np.abs(size - size[earlier]) / 2)
        columns += [2 * shared, 2 * shared[np.minimum(index + lag, index[-1])]]
        columns.append(3 * uniform_filter1d(alike, max(lag, 4)))
    for moves in notes.pedal.T:  # how soon the pedal goes down and comes up
        wait = np.append(moves, np.inf)[np.searchsorted(moves, time - 0.08)] - time
        columns += [2 * np.exp(-np.abs(wait) / 0.1), 2 * (wait < 0.25 * 2**after - 0.08)]
    columns.append(next_lift(notes.pedal, time + 0.05) > time + 0.05)
    return np.column_stack(columns)


def features(played: Played) -> tuple[np.ndarray, np.ndarray]:
    """Describe each note and each chord by a row of numbers."""
    struck = np.zeros((len(played.time), 128), bool)
    struck[played.chord, played.notes.pitch] = True
    return (
        _note_features(played, struck).astype(np.float32),
        _chord_features(played, struck).astype(np.float32),
    )


def hint_features(played: Played, hints: Hints | None) -> tuple[np.ndarray, np.ndarray]:
    """Make further columns for each note and each chord, which are zero if there are no hints."""
    notes, chord, _, time = played
    kind, period, key = hints or Hints(*np.ones((3, len(time)), int))
    before, after = (gaps - _log(period) for gaps in _gaps(time))
    held = _log(notes.release - notes.onset) - _log(period)[chord]
    of_notes = [2 * np.eye(12)[degree_of(notes.pitch, key[chord])], _bumps(held, -4, 2, 7)]
    of_chords = [3 * np.eye(OTHER_KIND + 1)[kind], _log(period) - 1.5]
    of_chords += [_bumps(before, -4.67, 2, 21), _bumps(after, -4.5, 2, 14)]
    is_told = hints is not None
    return (
        np.column_stack([is_told * np.hstack(of_notes), 2 * np.eye(12)[notes.pitch % 12]]).astype(
            np.float32
        ),
        is_told * np.column_stack(of_chords).astype(np.float32),
    )
