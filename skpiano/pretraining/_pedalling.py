"""A pianist's right foot: when the sustain pedal changes, and how deep it goes."""

import numpy as np
from numpy.random import Generator

from ..containers import find_runs
from ._curves import CONTROL_RATE, log_uniform
from ._passages import Passage, outermost
from ._scores import LEFT_HAND

_DOWN = 64  # the depth, on MIDI's scale of 0 to 127, from which the pedal counts as down
# The chance of each style in a section. "legato" holds the pedal from one change to the next, and
# "touches" presses it only briefly.
_STYLES = {"none": 0.27, "legato": 0.6, "touches": 0.13}


def _changes(passage: Passage, spacing: float, rng: Generator) -> np.ndarray:
    """Choose the onsets at which the pedal changes, about `spacing` seconds apart.

    Bar lines and the notes at which the bass falls are preferred.
    """
    notes = passage.notes
    onsets = np.unique(notes["onset"].round(2))
    bass = notes[outermost(notes, LEFT_HAND)]
    bass = bass[np.argsort(bass["onset"])]
    falls = bass["onset"][np.diff(bass["pitch"], prepend=128) < 0]
    # The pedal changes at an onset if the last change was at least this long before. The wait is
    # shorter at the preferred onsets.
    wait = spacing * rng.lognormal(0.3, 0.3, len(onsets))
    wait[np.isin(onsets, falls.round(2))] *= 0.55
    wait[np.isin(onsets, passage.bars.round(2))] *= 0.55
    changes = [-np.inf]
    for onset, least in zip(onsets, np.maximum(wait, 0.22), strict=True):
        if onset - changes[-1] > least:
            changes.append(onset)
    return np.array(changes[1:])


def plan_presses(passage: Passage, duration: float, rng: Generator) -> np.ndarray:
    """Choose when the pedal is meant to go down and up, as seconds of shape (n_presses, 2).

    The presses follow the score's pedal marks more often than not, if it has some.
    """
    if len(passage.pedal) > 1 and rng.random() < 0.6:
        starts, ends = passage.pedal.T
        styles = np.full(len(starts), "legato")
    else:
        starts = _changes(passage, rng.lognormal(np.log(0.9), 0.75), rng)
        ends = np.append(starts[1:], duration + 1)[: len(starts)]
        # A new section, with a style of its own, begins about every 12 seconds.
        section = np.cumsum(rng.random(len(starts)) < (ends - starts) / 12)
        styles = rng.choice(list(_STYLES), len(starts) + 1, p=list(_STYLES.values()))[section]
    n = len(starts)
    # In legato pedalling the foot comes up as the new chord sounds, and goes down after it.
    lateness = rng.normal(0.02, 0.025)
    gaps = rng.lognormal(np.log(0.095), 0.3) * rng.lognormal(0, 0.35, n)
    lifts = ends + lateness + rng.normal(0, 0.025, n)
    # A press that directly follows another must also wait for the lift of that one.
    follows_on = starts < np.roll(ends, 1) + 0.01
    last_lifts = np.append(-1, lifts[:-1])[:n]
    downs = np.maximum(starts + lateness, np.where(follows_on, last_lifts, 0))
    downs += gaps
    touches = styles == "touches"
    downs[touches] = (starts + rng.normal(0.03, 0.06, n))[touches]
    early = touches | (rng.random(n) < 0.08)
    lifts[early] = np.minimum(downs + rng.lognormal(np.log(0.28), 0.5, n), ends - 0.08)[early]
    skip_chance = np.where(touches, 0.35, 0)
    is_kept = (styles != "none") & (lifts > downs + 0.08) & (rng.random(n) > skip_chance)
    return np.column_stack([downs, lifts])[is_kept]


def pedal_depth(presses: np.ndarray, duration: float, rng: Generator, switch: bool) -> np.ndarray:
    """Compute the depth of the pedal from 0 to 127, at `CONTROL_RATE`.

    A foot takes time to move, often stays partly down during a quick change, and at times presses
    only halfway. If the pedal is a `switch`, it is always either fully up or fully down.
    """
    depth = np.zeros(round(duration * CONTROL_RATE))
    deepest = 127 if switch or rng.random() < 0.6 else rng.uniform(85, 127)
    shallowest = 0 if switch or rng.random() < 0.6 else rng.uniform(10, 55)
    previous = 0
    for down, up in np.clip(np.rint(presses * CONTROL_RATE), 0, None).astype(int):
        if 0 < previous < down < previous + CONTROL_RATE // 4:
            depth[previous:down] = shallowest * rng.uniform(0.7, 1.15)
        is_half = not switch and rng.random() < 0.08
        depth[down:up] = rng.uniform(45, 85) if is_half else deepest
        previous = up
    if switch:
        return depth
    movement = np.hanning(2 * round(log_uniform(rng, 0.03, 0.11) * CONTROL_RATE) + 1)
    return np.convolve(depth, movement / movement.sum(), "same")


def presses_of(depth: np.ndarray) -> np.ndarray:
    """Find the times at which a piano's sensor would report the pedal to go down and up."""
    _, downs, ups = find_runs(depth[:, None] >= _DOWN)
    return np.column_stack([downs, ups]) / CONTROL_RATE
