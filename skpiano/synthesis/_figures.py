"""The figures that one hand plays in a generated performance.

Each takes the bar's `Harmony`, the middle of the hand's range and a number of steps, and returns
the keys struck at each step. An empty step lets the previous keys sound on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator


class Harmony(NamedTuple):
    scale: np.ndarray  # all pitches of the key, ascending
    chord: np.ndarray  # all pitches of the chord, ascending


Steps = list[list[int]]
Figure = Callable[[Generator, Harmony, int, int], Steps]


def _near(pitches: np.ndarray, centre: int, steps: np.ndarray) -> list[int]:
    """The pitches so many places above the one at `centre`."""
    return pitches.take(np.searchsorted(pitches, centre) + steps, mode="clip").tolist()


def _voicing(rng: Generator, harmony: Harmony, centre: int) -> list[int]:
    reach = _near(harmony.chord, centre, np.arange(-2, 3))
    return sorted(rng.choice(reach, rng.choice([2, 3, 4], p=[0.3, 0.45, 0.25]), False).tolist())


def melody(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    moves = rng.choice([-4, -2, -1, -1, -1, 0, 1, 1, 1, 2, 3, 5], n)
    line = _near(harmony.scale, centre, np.cumsum(moves))
    return [[p + int(rng.random() < 0.06)] if rng.random() < 0.75 else [] for p in line]


def doubled_melody(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """A line in thirds, sixths or octaves."""
    below = np.array([0, -rng.choice([2, 5, 7, 7])])
    line = melody(rng, harmony, centre + 3, n)
    return [_near(harmony.scale, step[0], below) if step else [] for step in line]


def run(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    pitches = harmony.scale if rng.random() < 0.8 else np.arange(21, 109)
    turn = np.abs(np.arange(n) - rng.integers(n + 1))
    return [[p] for p in _near(pitches, centre, rng.choice([-1, 1]) * (turn - n // 3))]


def arpeggio(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    span = rng.integers(2, 8)
    places = np.abs((np.arange(n) + span) % (2 * span) - span) - span // 2
    return [[p] for p in _near(harmony.chord, centre, rng.choice([1, 1, -1]) * places)]


def broken_chord(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """Alberti basses, tremolos and the like."""
    shapes = [0, 2, 1, 2], [-3, 0], [-3, -1, 1], [0, 1, 2], [-3, 1, 0, 1]
    return [[p] for p in _near(harmony.chord, centre, np.resize(shapes[rng.integers(5)], n))]


def trill(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """Two neighbours in turn, or one key again and again."""
    return [[p] for p in _near(harmony.scale, centre, np.arange(n) % rng.integers(1, 3))]


def chords(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    steps = [_voicing(rng, harmony, centre)]
    change, rest = rng.choice([0, 0.5, 1]), rng.choice([0, 0.3])
    for _ in range(n - 1):
        steps.append(_voicing(rng, harmony, centre) if rng.random() < change else steps[-1])
    return [step if i == 0 or rng.random() >= rest else [] for i, step in enumerate(steps)]


def stride(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """A bass note or octave, answered by chords."""
    bass = _near(harmony.chord, centre - 12, np.array([0]))
    bass += [bass[0] + 12] * (rng.random() < 0.4)
    answer, period = _voicing(rng, harmony, centre + 5), rng.integers(2, 5)
    return [answer if i % period else bass for i in range(n)]


def scatter(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """Keys of no harmony, so that a listener cannot lean on one."""
    return [(centre + rng.integers(-10, 11, rng.integers(1, 5))).tolist() for _ in range(n)]


def rest(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    return [[] for _ in range(n)]


# Each figure's weight in the left hand and in the right, and its shortest step in seconds.
FIGURES: list[tuple[Figure, float, float, float]] = [
    (melody, 3, 5, 0.09),
    (doubled_melody, 2, 3, 0.12),
    (run, 0.7, 1.5, 0.055),
    (arpeggio, 2.5, 1.5, 0.06),
    (broken_chord, 2, 1, 0.07),
    (trill, 0.5, 0.8, 0.075),
    (chords, 3, 3.5, 0.13),
    (stride, 2, 0.1, 0.16),
    (scatter, 0.7, 0.9, 0.12),
    (rest, 1, 0.6, 1.0),
]
