"""The written value of each note, in ticks."""

import numpy as np

from ..containers import next_strike
from ._examples import spans
from ._inputs import Played
from ._layout import LENGTHS, TICKS, nearest
from ._rhythm import Rhythm

_ONSETS_AHEAD = 16  # a note can end at any of so many, whatever its value
_ODD_VALUE = 3.0  # the cost of a value that is none of LENGTHS
_CHORD_WEIGHT = 0.4  # how far the other notes of a hand's chord count for a note's value
_LOWEST = -8.0  # and the score down to which they do
# Some players hold every key for the same share of its value. The holds then count with up to this
# weight, which falls to nothing as the scatter of the logarithms of those shares reaches _UNEVEN.
_HOLD_WEIGHT, _UNEVEN = 7.0, 0.16
# A page should have few rests. So an end gains by meeting the next note of its staff, and that of a
# very short note loses unless it lies on a main division of the beat.
_NO_REST, _TINY_REST = 1.5, 1.0
_FORBIDDEN = 1e3


def _hold_scores(
    notes: np.ndarray,
    held: np.ndarray,
    ends: np.ndarray,
    likeliest: np.ndarray,
    played: Played,
    rhythm: Rhythm,
) -> np.ndarray:
    """Score each end by how long the key was held, as far as the player keeps to the values."""
    time, last = played.time[rhythm.is_timed], max(ends.max(), rhythm.ticks[-1] + 1)
    beyond = time[-1] + rhythm.period(played) * (last - rhythm.ticks[-1]) / TICKS
    clock = np.append(rhythm.ticks, last), np.append(time, beyond)
    written = np.interp(ends, *clock) - np.interp(notes["onset"], *clock)[:, None]
    share = np.log(held[:, None].clip(0.01) / written.clip(0.01))
    usual = share[np.arange(len(share)), likeliest]
    share, scatter = share - np.median(usual), np.median(np.abs(usual - np.median(usual)))
    is_full = np.median(usual) > np.log(0.7)
    weight = is_full * _HOLD_WEIGHT * max(1 - scatter / _UNEVEN, 0)
    return -weight * np.log1p((share / (2 * scatter + 0.04)) ** 2)


def _with_chords(scores: np.ndarray, notes: np.ndarray) -> np.ndarray:
    """Let the notes that one hand strikes together pull toward one value."""
    chord, own = (
        np.unique(2 * notes["onset"] + notes["staff"], return_inverse=True)[1],
        scores.clip(_LOWEST),
    )
    total = np.zeros((chord.max() + 1, scores.shape[1]))
    np.add.at(total, chord, own)
    n_others = np.maximum(np.bincount(chord) - 1, 1)[chord, None]
    return scores + _CHORD_WEIGHT * (total[chord] - own) / n_others


def _is_on_grid(notes: np.ndarray, ends: np.ndarray, is_dotted: bool) -> np.ndarray:
    """Tell which ends lie on the grid that the onsets of their staff have in that beat."""
    grid = np.full((2, ends.max() // TICKS + 1), TICKS)
    np.gcd.at(grid, (notes["staff"], notes["onset"] // TICKS), notes["onset"] % TICKS)
    plain = TICKS // (6 if is_dotted else 4)
    grid[grid % plain == 0] = plain
    return ends % grid[notes["staff"][:, None], ends // TICKS] == 0


def choose_values(
    notes: np.ndarray, held: np.ndarray, played: Played, rhythm: Rhythm, grids: tuple[int, ...]
) -> np.ndarray:
    """Choose among multiples of `grids`, by the opinions of each note's length and of its end.

    `held` is the seconds for which each was played.
    """
    onset, rows = notes["onset"][:, None], notes["source"][:, None]
    onsets, at = np.unique(notes["onset"], return_inverse=True)
    ahead = onsets[np.minimum(at[:, None] + np.arange(1, _ONSETS_AHEAD + 1), len(onsets) - 1)]
    values = np.hstack([np.tile(LENGTHS[1:], (len(notes), 1)), ahead - onset])
    ends, kind = onset + values, nearest(LENGTHS, values)
    scores = rhythm.opinions["value"][rows, kind] - _ODD_VALUE * (LENGTHS[kind] != values)
    scores += rhythm.opinions["span"][rows, spans(onsets, onset, ends, 0.5)]
    scores += _hold_scores(notes, held, ends, scores.argmax(axis=1), played, rhythm)
    staff, part = notes["staff"][:, None], TICKS // (3 if rhythm.guess.is_dotted else 2)
    scores += _NO_REST * np.isin(2 * ends + staff, 2 * onset + staff)
    scores -= _TINY_REST * ((ends % part > 0) & (values < TICKS // 3))
    # A note is cut short where its key is struck again.
    longest = next_strike(notes["onset"], notes["pitch"])[:, None] - onset
    longest[longest == 0] = np.inf
    is_allowed = _is_on_grid(notes, ends, rhythm.guess.is_dotted) & (values > 0)
    is_allowed &= np.any([values % grid == 0 for grid in grids], axis=0)
    scores = _with_chords(scores, notes) - _FORBIDDEN * (10 * ~is_allowed + (values > longest))
    return np.minimum(values, longest)[np.arange(len(notes)), scores.argmax(axis=1)].astype(int)
