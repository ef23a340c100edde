"""A pianist's timing: the tempo of a piece, and how it bends. Positions are counted in beats."""

import numpy as np
from numpy.random import Generator

from ._curves import log_uniform, wander

# The logarithm of the seconds in a beat, as a linear function of the mean logarithm of the steps
# between onsets, and of the logarithm of the beat's quarter notes. It was fitted to the tempo marks
# of the Mutopia scores, and then made a tenth quicker, as pianists play faster than those.
_USUAL_PERIOD, _PER_STEP, _PER_UNIT, _TEMPO_SCATTER = -0.94, -0.41, 0.34, 0.35
_QUICKEST_STEP = 0.06  # seconds between the notes of the fastest runs


def choose_period(steps: np.ndarray, unit: float, marked: float | None, rng: Generator) -> float:
    """Choose the seconds of a beat of `unit` quarter notes, mostly near the `marked` ones."""
    if marked and rng.random() < 0.7:
        period = marked * rng.lognormal(0, 0.17)
    else:
        usual = _USUAL_PERIOD + _PER_STEP * np.log(steps).mean() + _PER_UNIT * np.log(unit)
        period = rng.lognormal(usual, _TEMPO_SCATTER)
    return max(period, _QUICKEST_STEP * rng.uniform(1, 1.4) / np.percentile(steps, 25))


def _slowings(
    middle: np.ndarray, ends: np.ndarray, depth: float, reach: float, rng: Generator
) -> np.ndarray:
    """Slow down over about `reach` beats toward each of the `ends`, and recover soon after it."""
    before = ends[:, None] - middle
    reaches = reach * rng.lognormal(0, 0.5, (len(ends), 1))
    shape = np.exp(-np.abs(before) / np.where(before > 0, reaches, reaches * rng.uniform(0, 0.5)))
    return depth * rng.exponential(1, len(ends)) @ shape


def bend(
    beat: np.ndarray, in_bar: np.ndarray, weight: np.ndarray, freedom: float, rng: Generator
) -> np.ndarray:
    """Draw the factor by which each step between the onsets `beat` is stretched.

    `weight` tells how much time the chord at each onset asks for, from 0 to 1. A `freedom` of 0.3
    is strict playing, and one of 2 is very free.
    """
    step, middle = np.diff(beat), (beat[1:] + beat[:-1]) / 2
    n, is_downbeat, is_beat = len(step), in_bar < 1e-3, (in_bar + 1e-3) % 1 < 2e-3
    usual = np.median(step)

    def some(most: float) -> float:
        return freedom * most * rng.uniform(0.2, 1)

    slow = some(0.09) * wander(middle, 24, rng) + some(0.09) * wander(middle, 5, rng)
    slow += some(0.09) * wander(middle, log_uniform(rng, 2, 6) * usual, rng)
    slow += rng.normal(0, 0.01 + some(0.05), n)
    # Phrases end at bar lines and at long notes. A few of them end in a real ritardando.
    bar_lines = beat[is_downbeat]
    ends = bar_lines[rng.integers(4) :: rng.choice([1, 2, 2, 4, 4])]
    slow += _slowings(middle, ends, some(0.16), 3 * usual, rng)
    is_long = step > 2.5 * usual
    slow += _slowings(middle, beat[:-1][is_long & (rng.random(n) < 0.4)], some(0.15), 1, rng)
    ends = bar_lines[rng.random(len(bar_lines)) < 0.05]
    slow += _slowings(middle, ends, some(0.4), 2, rng).clip(0, 0.9)
    slow += some(0.25) * np.exp(-(middle - beat[0]) / (3 * usual))
    # Each beat of the bar has a length of its own, as in a dance, and strong notes get more time.
    number = np.nan_to_num(in_bar[:-1] + 1e-3).astype(int) % 8
    slow += rng.normal(0, some(0.1 if rng.random() < 0.15 else 0.03), 8)[number]
    slow += some(0.09) * is_downbeat[1:] + some(0.07) * is_downbeat[:-1]
    slow += some(0.04) * is_beat[1:] + some(0.06) * is_beat[:-1]
    slow += some(0.3) * weight[1:] * rng.exponential(1, n)
    # Long steps are hurried and short ones drawn out, or else a dotted rhythm is sharpened.
    slow -= rng.normal(0.05, 0.085) * np.sqrt(freedom) * np.log(step / usual).clip(-1.5, 1.2)
    # A player also has a habit for each value, and for each place in the beat.
    for habit in np.log2(step) * 3, np.nan_to_num(in_bar[:-1]) % 1 * 12:
        slow += rng.normal(0, some(0.06), 12)[np.rint(habit).astype(int) % 12]
    is_snap = step < 0.4 * np.append(0, step[:-1])
    is_snap &= step < 0.6 * np.append(step[1:], 0)
    slow += is_snap * np.sqrt(freedom) * rng.normal(rng.normal(-0.08, 0.12), 0.1, n)
    is_fermata = (step >= 1) & is_long & (rng.random(n) < 0.06 * freedom)
    return np.exp(slow - np.median(slow) + is_fermata * rng.uniform(0.1, 1, n))
