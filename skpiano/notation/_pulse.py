"""The first pass: where the metre, the tempo and the key change, and what they may be."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, median_filter

from .._utils import steady_choice
from ..containers import pulse
from ._inputs import Played
from ._layout import KINDS, OTHER_KIND, PERIODS, UNITS, kind_of, nearest
from ._options import Known

# Evidence for a change is summed over chords as log-probabilities, each of which counts only down
# to that of _FLOOR. A change costs less after a silence, and little after a PAUSE.
_FLOOR, _NEW_PULSE, _NEW_KEY = 0.02, 260.0, 600.0
PAUSE = 10.0  # seconds of silence after which the network begins anew
_MOST_GUESSES, _LEAST_SHARE = 4, 0.04  # no guess is tried that is so much less likely than the best
_UNIT_CHANCES = {False: (0.08, 0.84, 0.08), True: (0.04, 0.9, 0.06)}  # for plain and dotted beats
_NEARBY = 0.5, 1, 1, 1, 0.5  # how far the neighbours of a period speak for it


class Guess(NamedTuple):
    n_beats: int  # in a bar
    is_dotted: bool
    period: float  # seconds of a beat
    unit: float | None  # quarter notes of a beat, if the user's options settle that
    score: float  # its log-probability

    @property
    def kind(self) -> int:
        return kind_of(self.n_beats, self.is_dotted)


def _change_costs(time: np.ndarray, cost: float) -> np.ndarray:
    gaps = np.diff(time, prepend=time[0])
    stands_out = np.minimum(gaps / median_filter(gaps, 33).clip(0.05) / 4, gaps)
    return (
        cost * np.interp(stands_out, [0, 1, 3], [1, 0.75, 0.45]) * np.where(gaps > PAUSE, 0.05, 1)
    )


def find_keys(played: Played, log_probabilities: np.ndarray) -> np.ndarray:
    """Give each chord a key signature, from six flats to five sharps."""
    scores = np.log(np.exp(log_probabilities) + _FLOOR)
    key = steady_choice(scores, _change_costs(played.time, _NEW_KEY))
    # If some signatures leave a stretch without any accidental, it gets the likeliest of those.
    is_foreign = (7 * played.notes.pitch[:, None] + 1 - np.arange(12)) % 12 > 6
    starts = np.flatnonzero(np.diff(key, prepend=-1))
    is_plain = ~np.logical_or.reduceat(is_foreign, played.first[starts])
    is_plain |= ~is_plain.any(axis=1, keepdims=True)
    key = np.where(is_plain, np.add.reduceat(scores, starts), -np.inf).argmax(axis=1)
    return np.repeat((key + 6) % 12 - 6, np.diff(starts, append=len(scores)))


def pulse_chances(log_probabilities: np.ndarray) -> np.ndarray:
    """Arrange the network's output as probabilities of shape (n_chords, n_kinds, n_periods)."""
    return np.exp(log_probabilities).reshape(-1, OTHER_KIND + 1, len(PERIODS))


def find_sections(time: np.ndarray, chances: np.ndarray, known: Known) -> np.ndarray:
    """Find the first chord of each stretch that has one metre and one tempo."""
    if known.tempo or known.beats is not None:
        return np.zeros(1, int)
    chances = convolve1d(chances, _NEARBY, mode="constant")
    chances = chances.sum(axis=1) if known.metre else chances.reshape(len(time), -1)
    choice = steady_choice(np.log(chances + _FLOOR), _change_costs(time, _NEW_PULSE))
    return np.flatnonzero(np.diff(choice, prepend=-1))


def _bars_allowed(known: Known) -> list[tuple[int, bool, float | None]]:
    """List the beats in a bar, whether they are dotted, and their length if it is known."""
    if known.metre:
        n_beats, unit, is_dotted = pulse(*known.metre)
        return [(n_beats, is_dotted, unit)]
    if known.beats is not None and len(firsts := np.flatnonzero(known.beats[:, 1] == 1)) > 1:
        n_beats = int(np.bincount(np.diff(firsts)).argmax())
        return [(n_beats, is_dotted, None) for is_dotted in (False, True)[: 1 + (n_beats > 1)]]
    return [(*kind, None) for kind in KINDS]


def guess_pulses(chances: np.ndarray, known: Known) -> list[Guess]:
    """List the likeliest metres and tempi of a section, among those that the options allow."""
    mean = chances.mean(axis=0) + 1e-7
    guesses = []
    for n_beats, is_dotted, unit in _bars_allowed(known):
        kind = kind_of(n_beats, is_dotted)
        # The network knows too few unusual bars, so any other bar may lend them its tempo.
        own = mean[kind] if kind < OTHER_KIND else mean[:3].sum(axis=0) + mean[kind]
        around = convolve1d(own, _NEARBY, mode="constant")
        if known.beats is not None:
            options = [(float(np.median(np.diff(known.beats[:, 0]))), unit, 1.0)]
        elif known.tempo:
            units = [unit] if unit else [u * (1.5 if is_dotted else 1) for u in UNITS]
            priors = zip(units, _UNIT_CHANCES[is_dotted], strict=False)
            options = [(60 * u / known.tempo, u, prior) for u, prior in priors]
        else:
            centre = convolve1d(own * np.log(PERIODS), _NEARBY, mode="constant") / around
            is_peak = (around >= np.append(0, around[:-1])) & (around > np.append(around[1:], 0))
            options = [(float(np.exp(c)), unit, 1.0) for c in centre[is_peak]]
        for period, length, prior in options:
            chance = prior * around[nearest(np.log(PERIODS), np.log(period))]
            guesses.append(Guess(n_beats, is_dotted, period, length, float(np.log(chance))))
    guesses.sort(key=lambda guess: -guess.score)
    return [g for g in guesses[:_MOST_GUESSES] if g.score > guesses[0].score + np.log(_LEAST_SHARE)]
