"""The figures, such as melodies and arpeggios, that one hand plays in a generated performance.

Each figure is a function of a random generator, the `Harmony` of the bar, the pitch at the centre
of the hand's range, and the number of steps in the bar. It returns a list of the keys that are
struck at each step. An empty list lets the previous keys sound on.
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
    """Pick from `pitches` those that lie `steps` places above the one at `centre`."""
    return pitches.take(np.searchsorted(pitches, centre) + steps, mode="clip").tolist()


def _voicing(rng: Generator, harmony: Harmony, centre: int) -> list[int]:
    """Choose two to four notes of the chord around `centre`."""
    reach = _near(harmony.chord, centre, np.arange(-2, 3))
    return sorted(rng.choice(reach, rng.choice([2, 3, 4], p=[0.3, 0.45, 0.25]), False).tolist())


def melody(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """A line that moves mostly by step, with some held notes and a few chromatic ones."""
    moves = rng.choice([-4, -2, -1, -1, -1, 0, 1, 1, 1, 2, 3, 5], n)
    line = _near(harmony.scale, centre, np.cumsum(moves))
    steps: Steps = []
    for pitch in line:
        if rng.random() < 0.75:
            is_sharpened = rng.random() < 0.06
            steps.append([pitch + 1 if is_sharpened else pitch])
        else:
            steps.append([])
    return steps


def doubled_melody(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """A line in thirds, sixths or octaves."""
    below = np.array([0, -rng.choice([2, 5, 7, 7])])
    line = melody(rng, harmony, centre + 3, n)
    return [_near(harmony.scale, step[0], below) if step else [] for step in line]


def run(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """A scale, sometimes a chromatic one, that may turn back once."""
    pitches = harmony.scale if rng.random() < 0.8 else np.arange(21, 109)
    turn = np.abs(np.arange(n) - rng.integers(n + 1))
    return [[p] for p in _near(pitches, centre, rng.choice([-1, 1]) * (turn - n // 3))]


def arpeggio(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """The notes of the chord, up and down."""
    span = rng.integers(2, 8)
    places = np.abs((np.arange(n) + span) % (2 * span) - span) - span // 2
    return [[p] for p in _near(harmony.chord, centre, rng.choice([1, 1, -1]) * places)]


def broken_chord(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """Alberti basses, tremolos and the like."""
    shapes = [0, 2, 1, 2], [-3, 0], [-3, -1, 1], [0, 1, 2], [-3, 1, 0, 1]
    return [[p] for p in _near(harmony.chord, centre, np.resize(shapes[rng.integers(5)], n))]


def trill(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """Two neighbouring notes in turn, or one note again and again."""
    return [[p] for p in _near(harmony.scale, centre, np.arange(n) % rng.integers(1, 3))]


def chords(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """Block chords, which may change their voicing and skip some steps."""
    steps = [_voicing(rng, harmony, centre)]
    change, rest = rng.choice([0, 0.5, 1]), rng.choice([0, 0.3])
    for _ in range(n - 1):
        steps.append(_voicing(rng, harmony, centre) if rng.random() < change else steps[-1])
    return [step if i == 0 or rng.random() >= rest else [] for i, step in enumerate(steps)]


def stride(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """A bass note or octave, answered by chords."""
    bass = _near(harmony.chord, centre - 12, np.array([0]))
    if rng.random() < 0.4:
        bass.append(bass[0] + 12)
    answer, period = _voicing(rng, harmony, centre + 5), rng.integers(2, 5)
    return [answer if i % period else bass for i in range(n)]


def scatter(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    """Random keys, so that a model which trains on this music cannot rely on harmony."""
    return [(centre + rng.integers(-10, 11, rng.integers(1, 5))).tolist() for _ in range(n)]


def rest(rng: Generator, harmony: Harmony, centre: int, n: int) -> Steps:
    return [[] for _ in range(n)]


# Each row holds a figure, how likely the left hand is to choose it, how likely the right hand is,
# and the shortest step in seconds at which it can be played.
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
