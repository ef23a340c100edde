"""A pianist's right foot: when the sustain pedal changes, and how deep it goes."""

import numpy as np
from numpy.random import Generator

from ..containers import find_runs
from ._curves import CONTROL_RATE, log_uniform
from ._passages import Passage, outermost
from ._scores import LEFT_HAND

_DOWN = 64  # the depth, on MIDI's scale of 0 to 127, from which the pedal counts as down
_STYLES = {"none": 0.27, "legato": 0.6, "touches": 0.13}


def _changes(passage: Passage, spacing: float, rng: Generator) -> np.ndarray:
    """Onsets about `spacing` seconds apart, by preference at bar lines and new bass notes."""
    notes = passage.notes
    onsets = np.unique(notes["onset"].round(2))
    bass = notes[outermost(notes, LEFT_HAND)]
    bass = bass[np.argsort(bass["onset"])]
    falls = bass["onset"][np.diff(bass["pitch"], prepend=128) < 0]
    # An onset that invites a change takes one after a shorter wait.
    wait = spacing * rng.lognormal(0.3, 0.3, len(onsets))
    wait[np.isin(onsets, falls.round(2))] *= 0.55
    wait[np.isin(onsets, passage.bars.round(2))] *= 0.55
    changes = [-np.inf]
    for onset, least in zip(onsets, np.maximum(wait, 0.22), strict=True):
        if onset - changes[-1] > least:
            changes.append(onset)
    return np.array(changes[1:])


def plan_presses(passage: Passage, duration: float, rng: Generator) -> np.ndarray:
    """The times at which the foot means to go down and up, with shape (n_presses, 2)."""
    if len(passage.pedal) > 1 and rng.random() < 0.6:
        starts, ends = passage.pedal.T
        styles = np.full(len(starts), "legato")
    else:
        starts = _changes(passage, rng.lognormal(np.log(0.9), 0.75), rng)
        ends = np.append(starts[1:], duration + 1)[: len(starts)]
        section = np.cumsum(rng.random(len(starts)) < (ends - starts) / 12)
        styles = rng.choice(list(_STYLES), len(starts) + 1, p=list(_STYLES.values()))[section]
    n = len(starts)
    # In legato pedalling the foot comes up as the new chord sounds, and goes down after it.
    lateness = rng.normal(0.02, 0.025)
    gaps = rng.lognormal(np.log(0.095), 0.3) * rng.lognormal(0, 0.35, n)
    lifts = ends + lateness + rng.normal(0, 0.025, n)
    downs = np.maximum(
        starts + lateness, np.append(-1, lifts[:-1])[:n] * (starts < np.roll(ends, 1) + 0.01)
    )
    downs += gaps
    touches = styles == "touches"
    downs[touches] = (starts + rng.normal(0.03, 0.06, n))[touches]
    early = touches | (rng.random(n) < 0.08)
    lifts[early] = np.minimum(downs + rng.lognormal(np.log(0.28), 0.5, n), ends - 0.08)[early]
    is_kept = (styles != "none") & (lifts > downs + 0.08) & (rng.random(n) > 0.35 * touches)
    return np.column_stack([downs, lifts])[is_kept]


def pedal_depth(presses: np.ndarray, duration: float, rng: Generator, switch: bool) -> np.ndarray:
    """The depth from 0 to 127 at `CONTROL_RATE`. A `switch` has no positions between.

    A foot takes time to move, often stays partly down in a change, and at times only half presses.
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
    """The (down, up) times that a piano's sensor would report."""
    _, downs, ups = find_runs(depth[:, None] >= _DOWN)
    return np.column_stack([downs, ups]) / CONTROL_RATE
