"""Pairing written notes with strikes, once the path through the sheet is known.

The path tells when each written note is due. A strike of its key at about that time gains odds, so
that a soft note is recovered. A strike that nothing written explains loses odds, so that a ghost
goes while a clear wrong note stays. The sheet has the less say, the less the player keeps to it.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from .._utils import medians_by
from ._chords import Chords
from ._following import ORNAMENT_REACH, Path

_MOST_FAVOUR = 4.5  # log-odds that a strike gains at most by being written and on time
_MOST_DOUBT = 2.4  # log-odds that it loses at most by not being written
# Only strikes of at least these log-odds show that a player adds notes, as ghosts seldom have them.
# Where this share of the strikes is such an addition, none is doubted.
_CLEAR, _MANY_EXTRAS = 3.5, 0.2
_SURROUNDINGS = 61  # notes over which such shares are taken
# A note's usual distance from its due time is so many seconds, plus a share of the time between the
# chords around it. Its tails are those of Student's distribution, with this weight.
_SPREAD, _SPREAD_IN_STEPS, _TAIL = 0.045, 0.1, 1.3
_LOOSE = 2.5  # how many times as far a grace note, an ornament or a rolled note strays
_FARTHEST = 2.0  # seconds between the notes of a pair
_ORNAMENT_MARGIN = 0.15  # seconds
_KEYS_APART = 1e7  # seconds between two keys, when all keys are laid end to end on one time axis
_PAIRS_PER_JUMP = 4  # so many notes fit by chance wherever a path jumps to


class Pairing(NamedTuple):
    # For each written note on the path:
    note: np.ndarray  # its place in the `Chords`
    visit: np.ndarray
    due: np.ndarray  # in seconds
    strike: np.ndarray  # its partner, or -1
    # For each strike:
    log_odds: np.ndarray  # in the light of the sheet; it is a note if they are not negative
    is_ornament: np.ndarray
    # For each visit:
    times: np.ndarray
    agreement: float


def visit_times(path: Path, visit: np.ndarray, onset: np.ndarray) -> np.ndarray:
    """Give each visit the median of these onsets that belong to it, or interpolate its time."""
    timed, middle = medians_by(visit, onset)
    return np.interp(path.progress, path.progress[timed], middle)


def _within(places: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the pairs of an interval from `low` to `high`, and one of the `places` inside it."""
    order = np.argsort(places)
    first, last = np.searchsorted(places[order], [low, high])
    owner = np.repeat(np.arange(len(low)), last - first)
    return owner, order[np.arange(len(owner)) + (last - np.cumsum(last - first))[owner]]


def _best_pairs(note: np.ndarray, strike: np.ndarray, gain: np.ndarray, n_notes: int) -> np.ndarray:
    """Choose the pairs with the most gain in all, and return the chosen row for each note or -1."""
    chosen, rows = np.full(n_notes, -1), np.flatnonzero(gain > 0)
    # Most pairs have no rival, and need no solver.
    has_rival = (np.bincount(note[rows])[note[rows]] > 1) | (
        np.bincount(strike[rows])[strike[rows]] > 1
    )
    chosen[note[rows[~has_rival]]] = rows[~has_rival]
    if len(rows := rows[has_rival]):
        (notes, i), (strikes, j) = (np.unique(a[rows], return_inverse=True) for a in (note, strike))
        # Each note also has a column of its own, which stands for having no partner.
        own, ceiling = np.arange(len(notes)), gain.max() + 1
        places = np.r_[i, own].astype(np.intc), np.r_[j, len(strikes) + own].astype(np.intc)
        costs = np.r_[ceiling - gain[rows], np.full(len(notes), ceiling)]
        # The solver can circle for ever on costs that differ only by rounding errors.
        _, partner = min_weight_full_bipartite_matching(csr_array((np.rint(1e3 * costs), places)))
        taken = rows[partner[i] == j]
        chosen[note[taken]] = taken
    return chosen


def _share(flags: np.ndarray) -> np.ndarray:
    return uniform_filter1d(flags.astype(float), _SURROUNDINGS).clip(1e-3, 1 - 1e-3)


class _Matcher:
    def __init__(self, chords: Chords, path: Path, onset: np.ndarray, pitch: np.ndarray) -> None:
        self.chords, self.path = chords, path
        self.note, self.visit = chords.notes_of(path.chord)
        self.keys = _KEYS_APART * (chords.pitch[self.note] + path.shift)
        self.places = onset + _KEYS_APART * pitch

    def match(
        self, times: np.ndarray, worth: np.ndarray, favour: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find each note's strike or -1, and the log-odds that the strike gains by that.

        `worth` is what pairing each strike gains, before the `favour` of the note and its timing.
        """
        steps = np.diff(times, prepend=times[0], append=times[-1]).clip(0, _FARTHEST)
        spread = _SPREAD + _SPREAD_IN_STEPS * (steps[:-1] + steps[1:])[self.visit] / 2
        spread *= np.where(self.chords.is_loose[self.note], _LOOSE, 1)
        due, reach = self.keys + times[self.visit], np.minimum(12 * spread, _FARTHEST)
        note, strike = _within(self.places, due - reach, due + reach)
        gain = favour[note] - _TAIL * np.log1p(
            ((self.places[strike] - due[note]) / spread[note]) ** 2
        )
        chosen = _best_pairs(note, strike, gain + worth[strike], len(due))
        return np.append(strike, -1)[chosen], np.append(gain, 0)[chosen]

    def ornaments(self, times: np.ndarray) -> np.ndarray:
        """Mark the strikes that lie at or beside an ornamented note, while it lasts."""
        own = np.flatnonzero(self.chords.ornament_end[self.note] > 0)
        visit, path = self.visit[own], self.path
        length = self.chords.ornament_end[self.note[own]] - self.chords.time[path.chord[visit]]
        end = path.progress[visit] + length
        stop = np.where(
            end > path.progress[-1], _KEYS_APART / 2, np.interp(end, path.progress, times)
        )
        start, stop = (
            times[visit] - _ORNAMENT_MARGIN,
            np.maximum(stop, times[visit]) + _ORNAMENT_MARGIN,
        )
        marks = np.zeros(len(self.places), bool)
        for interval in range(-ORNAMENT_REACH, ORNAMENT_REACH + 1):
            key = self.keys[own] + interval * _KEYS_APART
            marks[_within(self.places, key + start, key + stop)[1]] = True
        return marks


def pair(
    chords: Chords, path: Path, onset: np.ndarray, pitch: np.ndarray, log_odds: np.ndarray
) -> Pairing:
    """Pair the notes on a path with strikes, which are sorted by their onsets.

    The path must be that of the strikes whose log-odds are not negative, and must not be empty.
    """
    matcher, sure = _Matcher(chords, path, onset, pitch), np.flatnonzero(log_odds >= 0)
    note, visit = matcher.note, matcher.visit
    # A visit is first timed by the first strike of each of its keys.
    codes = 256 * path.visit + pitch[sure] - path.shift
    _, first, _ = np.intersect1d(codes, 256 * visit + chords.pitch[note], return_indices=True)
    times = visit_times(path, path.visit[first], onset[sure[first]])

    # The sure strikes alone show how far the player keeps to the sheet.
    worth = np.where(log_odds >= 0, np.minimum(log_odds, _MOST_DOUBT), -np.inf)
    strike, _ = matcher.match(times, worth, np.full(len(note), _MOST_FAVOUR))
    is_paired = strike >= 0
    times = visit_times(path, visit[is_paired], onset[strike[is_paired]])
    is_ornament = matcher.ornaments(times)
    is_extra = ~is_ornament
    is_extra[strike[is_paired]] = False
    n_pairs = max(is_paired.sum() - _PAIRS_PER_JUMP * path.run[-1], 0)
    agreement = 2 * n_pairs / (len(note) + is_paired.sum() + is_extra[sure].sum())

    played = _share(is_paired)
    favour = np.clip(np.log(played / (1 - played)) + _MOST_FAVOUR / 3, 0, _MOST_FAVOUR)
    doubt = np.log(_MANY_EXTRAS / _share((is_extra & (log_odds > _CLEAR))[sure])).clip(
        0, _MOST_DOUBT
    )
    doubt = np.interp(onset, onset[sure], doubt) * ~is_ornament
    worth = np.minimum(log_odds, doubt)
    strike, gain = matcher.match(times, worth, favour)
    revised, is_paired = log_odds - doubt, strike >= 0
    partners = strike[is_paired]
    revised[partners] = np.maximum(log_odds[partners] + gain[is_paired], 0)
    if is_paired.any():
        times = visit_times(path, visit[is_paired], onset[partners])
    is_ornament[partners] = False
    return Pairing(note, visit, times[visit], strike, revised, is_ornament, times, float(agreement))
