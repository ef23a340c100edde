"""Following the sure notes of a performance through the chords of a sheet.

This is a hidden Markov model whose states are chords and whose observations are single notes. It
uses the order of the notes but no tempo, so rubato and stops cost nothing. All costs stand for
negative log-probabilities, and were chosen and not fitted.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ._chords import Chords
from ._following_fast import cheapest_path

# What a note costs at a chord that lacks it, if it is part of an ornament, belongs to the chord
# before or after, lies within two semitones of a written note, or is none of these.
_ORNAMENT, _OUT_OF_TURN, _SLIP, _EXTRA = 0.6, 2.2, 3.4, 4.0
_SKIP, _MOST_SKIPPED = 2.2, 3  # the cost of each chord that is passed over, and the most in a row
# The cost of a jump grows with the logarithm of its distance in chords, up to that of _FAR.
_JUMP, _JUMP_PER_DOUBLING, _FAR = 7.0, 1.1, 128
# For each move: seconds since the note before, and what the move costs after those.
_STAYING = (0.04, 0.09, 0.25), (0, 1.2, 3)
_MOVING_ON = (0.02, 0.06), (2, 0)
_JUMPING = (0.3, 1), (0, -3)
_BEAM, _REACH = 22.0, 256
_SAMPLE = 80  # notes by which the key of a performance is found
_FITS = 1.0  # the mean cost of a note below which no other key is tried
_OTHER_KEY = 8.0  # by which another key must be cheaper than the written one
_LONGEST_OMISSION = 12  # chords; a jump ahead over more begins a new run
ORNAMENT_REACH = 2  # semitones


class Path(NamedTuple):
    """The chords that a performance passes, in its own order. Each passing is a *visit*."""

    chord: np.ndarray  # of each visit
    run: np.ndarray  # of each visit; a new run begins after each jump
    progress: np.ndarray  # the written time of each visit, which rises without a break
    visit: np.ndarray  # of each played note, or -1
    shift: int  # the semitones by which the performance is higher than written


class Follower:
    def __init__(self, chords: Chords) -> None:
        self.chords, n_chords = chords, len(chords.time)
        holds = np.zeros((n_chords, 128), bool)
        holds[chords.chord, chords.pitch] = True
        one_step = (chords.steps > 0).astype(float)
        self.emission = np.full(holds.shape, _EXTRA, np.float32)
        for interval in range(-ORNAMENT_REACH, ORNAMENT_REACH + 1):
            self.emission[np.roll(holds, interval, axis=1)] = _SLIP
        self.emission[(one_step + one_step.T).astype(bool) @ holds] = _OUT_OF_TURN
        self.emission[holds] = 0
        for i in np.flatnonzero(chords.ornament_end > 0):
            first, low = chords.chord[i], max(chords.pitch[i] - ORNAMENT_REACH, 0)
            last = max(np.searchsorted(chords.time, chords.ornament_end[i] - 1e-3), first + 1)
            near = self.emission[first:last, low : chords.pitch[i] + ORNAMENT_REACH + 1]
            np.minimum(near, _ORNAMENT, out=near)
            self.emission[first, chords.pitch[i]] = _ORNAMENT / 2  # it may be struck many times
        # The entries count down with the number of steps, so that the shortest way is the largest.
        edges, reached = (_MOST_SKIPPED + 1) * one_step, one_step
        for n_skipped in range(1, _MOST_SKIPPED + 1):
            reached = (reached @ one_step > 0).astype(float)
            edges = edges.maximum((_MOST_SKIPPED + 1 - n_skipped) * reached)
        holders = csr_array(holds.T)
        distance = np.abs(np.arange(-_FAR, _FAR + 1))
        self.graph = (
            *(indices.astype(np.intc) for indices in (edges.indptr, edges.indices)),
            _SKIP * (_MOST_SKIPPED + 1 - edges.data),
            *(indices.astype(np.intc) for indices in (holders.indptr, holders.indices)),
            _JUMP + _JUMP_PER_DOUBLING * np.log2(1 + distance),
        )

    def search(self, onset: np.ndarray, pitch: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        gaps = np.diff(onset, prepend=-np.inf)
        moves = np.column_stack([np.interp(gaps, *m) for m in (_STAYING, _MOVING_ON, _JUMPING)])
        keys = pitch.clip(0, 127).astype(np.intc)
        return cheapest_path(keys, moves, self.emission, *self.graph, _EXTRA, _BEAM, _REACH)  # type: ignore[call-arg]

    def _find_shift(self, onset: np.ndarray, pitch: np.ndarray) -> int:
        """Find the semitones by which a performance is transposed, from the notes in its middle."""
        some = slice(start := max(len(onset) - _SAMPLE, 0) // 2, start + _SAMPLE)
        onset, pitch = onset[some], pitch[some]
        if (written := self.search(onset, pitch)[2]) < _FITS * len(onset):
            return 0
        costs = {shift: self.search(onset, pitch - shift)[2] for shift in range(-12, 13) if shift}
        best = min(costs, key=costs.__getitem__)
        return best if costs[best] + _OTHER_KEY < 0.75 * written else 0

    def _way(self, start: int, stop: int) -> list[tuple[int, float]] | None:
        """Find the fewest steps from one chord to another, as rows of a chord and its time."""
        steps, ways = self.chords.steps, {start: []}  # type: ignore[var-annotated]
        for _ in range(_LONGEST_OMISSION):
            ways = {
                int(steps.indices[k]): [*way, (steps.indices[k], steps.data[k])]
                for chord, way in ways.items()
                for k in range(steps.indptr[chord], steps.indptr[chord + 1])
            }
            if stop in ways:
                return ways[stop]
        return None

    def follow(self, onset: np.ndarray, pitch: np.ndarray) -> Path:
        """Find the path of notes that are sorted by their onsets."""
        shift = self._find_shift(onset, pitch)
        found, jumped, _ = self.search(onset, pitch - shift)
        visits: list[tuple[int, float]] = []
        starts, visit = [], np.full(len(onset), -1)
        for i in np.flatnonzero(found >= 0):
            if jumped[i] or found[i] != found[i - 1]:
                is_back = jumped[i] and found[i] <= found[i - 1]
                way = self._way(found[i - 1], found[i]) if visits and not is_back else None
                if way is None:
                    starts.append(len(visits))
                visits += way or [(found[i], 1.0)]
            visit[i] = len(visits) - 1
        chord, steps = np.reshape(visits, (-1, 2)).T
        run = np.searchsorted(starts, np.arange(len(visits)), "right") - 1
        return Path(chord.astype(int), run, np.cumsum(steps), visit, shift)
