"""Random two-hand performances, with dynamics, articulation and pedal."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..containers import KEYS, Notes, sustain
from ._figures import FIGURES, Harmony

_SCALES = (0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 11), (0, 2, 3, 5, 7, 8, 10)
_QUICKEST_REPEAT = 0.07  # seconds that a key needs to strike again


class Performance(NamedTuple):
    notes: Notes  # their offsets are extended by the pedal
    pedal: np.ndarray  # the (down, up) times of each press, in seconds


def _harmony(rng: Generator, scale: np.ndarray) -> Harmony:
    """Choose a triad or a seventh chord on a random degree of the scale."""
    degrees = rng.integers(7) + 2 * np.arange(rng.choice([3, 3, 4]))
    return Harmony(*(KEYS[np.isin(KEYS % 12, kept)] for kept in (scale, scale[degrees % 7])))


def _hand(
    rng: Generator, is_right: bool, bars: np.ndarray, harmonies: list[Harmony], level: float
) -> list[list[float]]:
    """Play one phrase with one hand, as rows of onset, key release, pitch and velocity.

    `bars` holds the times of the bar lines, and `level` is the phrase's mean velocity.
    """
    weights = np.array([row[2] if is_right else row[1] for row in FIGURES])
    figure, _, _, quickest = FIGURES[rng.choice(len(FIGURES), p=weights / weights.sum())]
    bar = bars[1] - bars[0]
    choices = [n for n in (1, 2, 3, 4, 4, 6, 6, 8, 8, 12, 16) if n == 1 or bar / n >= quickest]
    n_steps = rng.choice(choices[len(choices) // 2 :] if quickest < 0.08 else choices)
    centre = rng.normal(72, 8) if is_right else rng.normal(51, 7)
    if rng.random() < 0.12:
        centre = rng.uniform(60, 104) if is_right else rng.uniform(25, 65)
    legato = rng.choice([0.3, 0.55, 0.85, 1.0, 1.0, 1.15, 2.0]) * rng.uniform(0.9, 1.1)
    level += rng.normal(5 if is_right else -6, 5)
    swell, top_voice = rng.normal(0, 12), rng.uniform(0, 16)
    unevenness = rng.choice([0, 0.004, 0.008, 0.014])
    roll = rng.uniform(0.015, 0.05)  # seconds between the notes of a rolled chord
    if rng.random() >= 0.05:  # few phrases roll their chords
        roll = 0.0

    steps = [
        keys
        for harmony in harmonies
        for keys in figure(rng, harmony, round(centre + rng.normal(0, 2.5)), n_steps)
    ]
    struck = [i for i, keys in enumerate(steps) if keys]
    times = np.linspace(bars[0], bars[-1], len(steps) + 1)
    rows = []
    for i, following in zip(struck, [*struck[1:], len(steps)], strict=False):
        keys = sorted(set(steps[i]))
        step_level = level + swell * (i / len(steps) - 0.5) + rng.normal(0, 4)
        held = (times[following] - times[i]) * legato
        for place, key in enumerate(keys):
            onset = max(times[i] + place * roll + rng.normal(0, unevenness), 0)
            voice = 0.0
            if len(keys) > 1:  # the top note of a chord is played louder than the others
                voice = top_voice * (0.4 if key == keys[-1] else -0.6)
            velocity = np.clip(round(step_level + voice + rng.normal(0, 4)), 14, 120)
            rows.append([onset, onset + max(held * rng.uniform(0.92, 1.05), 0.04), key, velocity])
    return rows


def _playable(rows: np.ndarray) -> Notes:
    """Turn rows into notes that a piano can play.

    Notes that are off the keyboard or repeat too fast are dropped, and each key is released before
    it is struck again.
    """
    rows = rows[np.isin(rows[:, 2], KEYS)]
    rows = rows[np.lexsort((rows[:, 0], rows[:, 2]))]
    # Adding a large multiple of the pitch keeps the first note of each key from being a repeat.
    rows = rows[np.diff(rows[:, 0] + 1e6 * rows[:, 2], prepend=-1) > _QUICKEST_REPEAT]
    again = np.flatnonzero(np.diff(rows[:, 2]) == 0)
    rows[again, 1] = np.minimum(rows[again, 1], rows[again + 1, 0] - 0.03)
    return Notes(*rows.T)


def improvise(rng: Generator, duration: float, start: float = 0.25) -> Performance:
    """Make up a performance that runs from `start` to `duration` seconds, phrase by phrase."""
    scale = (np.array(_SCALES[rng.integers(3)]) + rng.integers(12)) % 12
    rows: list[list[float]] = []
    pedal: list[tuple[float, float]] = []
    while start < duration:
        bar = np.exp(rng.uniform(np.log(0.6), np.log(2.6)))
        bars = start + bar * np.arange(rng.integers(2, 5))
        harmonies = [_harmony(rng, scale) for _ in bars[1:]]
        level = np.clip(rng.normal(60, 17), 28, 105)
        voices = [False, True]  # whether each is in the right hand
        third_voice = bool(rng.integers(2))
        if rng.random() < 0.25:
            voices.append(third_voice)
        for is_right in voices:
            rows += _hand(rng, is_right, bars, harmonies, level)
        if rng.random() < 0.55:
            changes = np.linspace(bars[0], bars[-1], len(harmonies) * rng.choice([1, 1, 2]) + 1)
            early = rng.uniform(0.1, 0.5) * (changes[1] - changes[0])
            if rng.random() >= 0.3:  # most phrases hold the pedal right up to the next change
                early = 0.0
            lifts = changes[1:] + rng.uniform(-0.02, 0.05) - early
            pedal += zip(changes[:-1] + rng.uniform(0.06, 0.14), lifts, strict=True)
        pause = rng.exponential(0.6)
        start = bars[-1] + pause if rng.random() < 0.25 else bars[-1]
    presses = np.array(pedal).reshape(-1, 2)
    notes = sustain(_playable(np.array(rows).reshape(-1, 4)), presses).sorted()
    return Performance(notes.select(notes.onset < duration - 0.05).crop(0, duration), presses)
