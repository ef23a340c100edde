"""The second pass: the place of every chord in its bar, under one guess of the metre and tempo."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ._inputs import Played
from ._layout import LENGTHS, MAIN, OTHER_KIND, PHASES, PLACES, TICKS, UNITS, nearest
from ._options import Known
from ._pulse import Guess
from ._rhythm_fast import best_path
from ._running import Opinions

# The weights of the network's opinions. Those of neighbouring chords are far from independent.
_STEP_WEIGHT, _PHASE_WEIGHT, _BEAT_WEIGHT = 1.0, 0.6, 0.55
_ODD_STEP = 4.0  # the cost of a step that is none of LENGTHS
_SPREAD, _MEMORY, _ANCHOR = 0.25, 1.0, 3.0  # as `best_path` takes them
_TOLD_ANCHOR = 15.0  # for a tempo that the user gives
# A steady tempo counts the more, the further `_unevenness` is below _STEADY, up to this factor.
_STEADY, _MOST_FIRMNESS = 0.08, 4.0
_FIT_WEIGHT = 8.0  # of a path's score for each chord, against the log-probability of its guess
_TAPPING = 0.06  # beats by which a chord can miss the beats that the user gives
_FORBIDDEN = 200.0  # the cost of a place that the options rule out
_LOWEST = -12.0  # no opinion is taken to be surer than this log-probability


class Rhythm(NamedTuple):
    guess: Guess
    unit: float  # quarter notes of a beat
    opinions: Opinions
    is_timed: np.ndarray  # for each chord, whether it holds a written note
    ticks: np.ndarray  # of each of those, from the start of the first bar
    score: float

    def period(self, played: Played) -> float:
        """Measure the median seconds of a beat, over stretches of two beats."""
        beats = np.arange(self.ticks[0], self.ticks[-1] + 1, TICKS)
        seconds = np.interp(beats, self.ticks, played.time[self.is_timed])
        return np.median(seconds[2:] - seconds[:-2]) / 2 if len(beats) > 2 else self.guess.period


def _unit(guess: Guess, opinions: Opinions) -> float:
    if guess.unit:
        return guess.unit
    return UNITS[logsumexp(opinions["unit"], axis=0).argmax()] * (1.5 if guess.is_dotted else 1)


def finest_grids(known: Known, unit: float) -> tuple[int, ...]:
    """Give the ticks that every onset and end must be a multiple of one of."""
    if not known.shortest:
        return (1,)
    plain = TICKS * known.shortest / unit
    # Triplets are allowed if they are no shorter than the shortest value.
    return tuple(int(n) for n in (plain, plain * 4 / 3) if n % 1 == 0 and TICKS % n == 0) or (
        1 if plain < TICKS / 16 else TICKS,
    )


def beats_at(time: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Count the given beats up to each time. Their tempo goes on beyond the first and the last."""
    early, late = np.diff(beats)[[0, -1]]
    inside = np.interp(time, beats, np.arange(len(beats)))
    return inside + np.minimum(time - beats[0], 0) / early + np.maximum(time - beats[-1], 0) / late


def _keep_to_beats(ticks: np.ndarray, count: np.ndarray, n_beats: int, known: Known) -> np.ndarray:
    """Move chords by whole beats to the given ones, whose numbers say where the bars begin."""
    assert known.beats is not None
    phase = ticks % TICKS
    whole = np.rint(count - phase / TICKS).astype(int)
    numbers = known.beats[:, 1] - 1 - np.arange(len(known.beats))
    votes = numbers[np.isfinite(numbers)].astype(int)
    if not len(votes):
        votes = (ticks // TICKS - whole)[: 1 if known.upbeat is not None else None]
    whole += np.bincount(votes % n_beats).argmax()
    return np.maximum.accumulate(TICKS * (whole - whole[0] // n_beats * n_beats) + phase)


def _unevenness(time: np.ndarray, ticks: np.ndarray) -> float:
    """Measure by what share the tempo usually differs between one beat and the next."""
    if ticks[-1] - ticks[0] < 3 * TICKS:
        return np.inf
    beats = np.interp(np.arange(ticks[0], ticks[-1], TICKS), ticks, time)
    return float(np.median(np.abs(np.diff(np.log(np.diff(beats) + 1e-3)))))


def find_rhythm(
    played: Played, opinions: Opinions, guess: Guess, known: Known, timing: float
) -> Rhythm:
    """Decode the places. With given beats, the times of `played` must be in step with them."""
    doubts = np.log1p(-np.exp(opinions["role"][:, MAIN]).clip(max=1 - 1e-6))
    is_timed = np.add.reduceat(doubts, played.first) < np.log(0.5)
    is_timed |= ~is_timed.any()
    time, unit, bar = played.time[is_timed], _unit(guess, opinions), guess.n_beats * TICKS
    step, phase, beat = (opinions[n][is_timed].clip(_LOWEST) for n in ("step", "phase", "beat"))

    own = PLACES[guess.is_dotted]
    own = own[np.any([own % grid == 0 for grid in finest_grids(known, unit)], axis=0)]
    number, within = np.repeat(np.arange(guess.n_beats), len(own)), np.tile(own, guess.n_beats)
    places = TICKS * number + within
    if guess.kind == OTHER_KIND:
        beat[:, 1], number = logsumexp(beat[:, 1:], axis=1), np.minimum(number, 1)
    scores = _PHASE_WEIGHT * phase[:, nearest(PHASES, within)] + _BEAT_WEIGHT * beat[:, number]
    if known.upbeat is not None:
        wanted = -round(TICKS * known.upbeat / unit) % bar
        scores[0] = -_FORBIDDEN * (np.arange(len(places)) != nearest(places, np.array(wanted)))
    if known.beats is not None:
        count = beats_at(time, known.beats[:, 0])
        miss = (count[:, None] - within / TICKS + 0.5) % 1 - 0.5
        scores -= np.log1p((miss / _TAPPING) ** 2).astype(np.float32)
    steps = np.arange(4 * bar)
    step_class = nearest(LENGTHS, steps)
    search = partial(
        best_path,
        time,
        np.ascontiguousarray(scores, np.float32),
        np.ascontiguousarray(_STEP_WEIGHT * step),
        places.astype(np.intc),
        step_class.astype(np.intc),
        _ODD_STEP * (LENGTHS[step_class] != steps),
        bar=bar,
        beat=TICKS,
        period=guess.period,
        timing=timing,
        memory=_MEMORY,
        anchor=_ANCHOR if known.tempo is None and known.beats is None else _TOLD_ANCHOR,
    )
    ticks, score = search(spread=_SPREAD)
    # A player whom this path shows to be steady is held to that.
    if (unevenness := _unevenness(time, ticks)) < _STEADY:
        firmness = _STEADY / max(unevenness, _STEADY / _MOST_FIRMNESS)
        ticks, _ = search(spread=_SPREAD, timing=timing * firmness)
    if known.beats is not None:
        ticks = _keep_to_beats(ticks, count, guess.n_beats, known)
    return Rhythm(
        guess, unit, opinions, is_timed, ticks, guess.score + _FIT_WEIGHT * score / len(time)
    )
