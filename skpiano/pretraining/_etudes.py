"""Invented studies in a virtuoso's figures, which are quicker and denser than any in the songs.

A figure is a function that returns the seconds between its steps, and a cycle of steps. Each step
lists the keys that are struck together, and the cycle is repeated for as long as the figure lasts.
"""

import numpy as np
from numpy.random import Generator

from ..containers import KEYS
from ._curves import log_uniform, pick
from ._passages import Passage, plain_notes
from ._scores import LEFT_HAND, RIGHT_HAND

Figure = tuple[float, list[np.ndarray]]

# The pitch classes of chromatic, whole-tone, major, minor and pentatonic scales.
_SCALES = (
    range(12),
    range(0, 12, 2),
    (0, 2, 4, 5, 7, 9, 11),
    (0, 2, 3, 5, 7, 8, 11),
    (0, 2, 4, 7, 9),
)
# Those of major and minor triads, and of dominant and diminished sevenths.
_CHORDS = (0, 4, 7), (0, 3, 7), (0, 4, 7, 10), (0, 3, 6, 9)


def _ladder(rng: Generator, kinds: tuple, lowest: int) -> np.ndarray:
    """List the pitches of a random scale or chord, for four octaves from `lowest` up."""
    pitches = lowest + np.arange(48)
    return pitches[np.isin((pitches + rng.integers(12)) % 12, pick(kinds, rng))]


def _trill(rng: Generator, lowest: int) -> Figure:
    """Make a trill or a turn, in single or in double notes."""
    keys = _ladder(rng, _SCALES[:4], lowest)
    turn = pick([(0, 1), (0, 1), (0, 1, 2, 1), (1, 2, 1, 0), (0, 2, 1, 3), (3, 2, 1, 0)], rng)
    together = np.array(pick([(0,), (0,), (0, 2), (0, 2), (0, 3), (0, 5), (0, 1)], rng))
    return log_uniform(rng, 0.05, 0.11), [keys[place + together] for place in turn]


def _tremolo(rng: Generator, lowest: int) -> Figure:
    """Alternate between the two parts of a chord."""
    keys = _ladder(rng, _CHORDS, lowest)[: rng.integers(3, 6)]
    return log_uniform(rng, 0.055, 0.12), np.split(keys, [rng.integers(1, len(keys))])


def _sweep(rng: Generator, lowest: int) -> Figure:
    """Run up and down a scale or an arpeggio, in single notes, in thirds or in octaves."""
    keys = _ladder(rng, _SCALES + _CHORDS, lowest - 8)[: rng.integers(6, 26)]
    steps = [keys[i : i + 1] for i in range(len(keys))]
    seconds = log_uniform(rng, 0.035, 0.1)
    if (kind := rng.random()) < 0.15:
        steps, seconds = [keys[[i, i + 2]] for i in range(len(keys) - 2)], seconds + 0.04
    elif kind < 0.35:
        steps, seconds = [np.append(step, step + 12) for step in steps], seconds + 0.06
    cycle = steps + steps[-2:0:-1]
    return seconds, cycle if rng.random() < 0.5 else cycle[len(steps) - 1 :] + steps[:-1]


def _chords(rng: Generator, lowest: int, quickest: float, slowest: float) -> Figure:
    """Strike chords several times each. From one to the next, some notes move and others stay."""
    keys = _ladder(rng, _CHORDS, lowest)[:5]
    keys = rng.choice(keys, rng.integers(1, 5), replace=False)
    steps = []
    for _ in range(12):
        steps += [keys] * rng.choice([1, 2, 3, 4, 8])
        keys = np.unique(keys + rng.choice([-2, -1, 0, 0, 0, 1, 2], len(keys)))
    return log_uniform(rng, quickest, slowest), steps


def _repetition(rng: Generator, lowest: int) -> Figure:
    return _chords(rng, lowest, 0.105, 0.22)


def _accompaniment(rng: Generator, lowest: int) -> Figure:
    return _chords(rng, lowest, 0.25, 1.0)


def _play(figure: Figure, start: float, stop: float, hand: int) -> np.ndarray:
    """Write out a figure from `start` to `stop` seconds."""
    seconds, cycle = figure
    onsets = np.arange(start, stop, seconds)
    steps = [cycle[i % len(cycle)] for i in range(len(onsets))]
    onset = np.repeat(onsets, [len(step) for step in steps])
    notes = plain_notes(onset, np.full(len(onset), seconds), np.concatenate(steps))
    notes["part"] = hand
    return notes[np.isin(notes["pitch"], KEYS)]


def etude(duration: float, rng: Generator) -> Passage:
    """Make a passage in which one hand plays quick figures, and the other mostly accompanies."""
    quick = _trill, _tremolo, _sweep, _sweep, _repetition, _repetition
    slowness = rng.uniform(1, 1.4)
    parts, start = [], 0.0
    while start < duration:
        stop = min(start + rng.uniform(1, 4), duration)
        leading = RIGHT_HAND if rng.random() < 0.65 else LEFT_HAND
        for hand, low, high in (RIGHT_HAND, 56, 92), (LEFT_HAND, 30, 62):
            if hand == leading or rng.random() < 0.65:
                is_quick = hand == leading or rng.random() < 0.15
                figure = pick(quick, rng) if is_quick else _accompaniment
                seconds, cycle = figure(rng, int(rng.integers(low, high)))
                parts.append(_play((seconds * slowness, cycle), start, stop, hand))
        start = stop
    bars = np.arange(0, duration, rng.uniform(0.8, 2.5))
    return Passage(np.concatenate(parts), bars, np.empty((0, 2)))
