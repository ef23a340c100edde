"""A pianist's hands: how hard, exactly when and for how long each written note is played.

The distributions were set so that their quartiles are near those of competition performances;
``python -m benchmarks.generator`` prints both.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..containers import KEYS, Notes, sustain
from ._curves import log_uniform, wander
from ._passages import Passage, outermost
from ._pedalling import pedal_depth, plan_presses, presses_of
from ._scores import LEFT_HAND, RIGHT_HAND, VOICE

_QUICKEST_REPEAT = 0.07  # seconds that a key needs to strike again
_SHORTEST_HOLD = 0.018  # seconds for which a key stays down at least
_SHORTEST_HEARD = 0.03  # seconds of a note that lie before the end of a clip at least
_LEAD_PER_VELOCITY = 0.0005  # seconds by which a hammer that is one step faster arrives earlier
_STACCATO, _DETACHED, _LEGATO, _HELD_OVER = range(4)  # the kinds of touch, from short to long
_KEYS_APART = 1e3  # seconds between two keys, when all keys are laid end to end on one time axis


class Playing(NamedTuple):
    """A performance as a piano's sensors would record it."""

    notes: Notes  # with key releases and pedal presses
    depth: np.ndarray  # of the pedal, at CONTROL_RATE


def draw_velocities(notes: np.ndarray, rng: Generator) -> np.ndarray:
    """Draw the velocity of each note."""
    n, onset = len(notes), notes["onset"]
    # The loudness of the performance, with slow and with quick swells. Higher keys are played
    # harder.
    level = rng.normal(59, 11) + rng.uniform(3, 12) * wander(onset, 3, rng)
    level += rng.uniform(1, 5) * wander(onset, 0.4, rng)
    level += rng.uniform(0.05, 0.55) * (notes["pitch"] - 64)
    # The melody stands out. That is the top of the right hand, or mainly the voice if there is one.
    tune = outermost(notes, RIGHT_HAND) * (0.4 if (notes["part"] == VOICE).any() else 1)
    level += rng.uniform(4, 22) * (np.maximum(tune, notes["part"] == VOICE) - 0.25)
    # The left hand and its bass line have levels of their own. Accented and long notes are louder.
    level += (notes["part"] == LEFT_HAND) * rng.normal(-2, 4)
    level += outermost(notes, LEFT_HAND) * rng.uniform(-1, 7)
    level += 9 * notes["accent"] + 2.5 * np.log(np.clip(notes["length"], 0.06, 1.5) / 0.25)
    level += rng.normal(0, rng.uniform(3, 7), n)
    level -= (rng.random(n) < 0.025) * rng.uniform(8, 28, n)  # a finger that barely plays
    # Very low velocities are rare, so compress those below 28.
    too_soft = level < 28
    level[too_soft] = 28 - 0.4 * (28 - level[too_soft])
    return np.clip(np.rint(level), 10, 122)


def draw_onsets(notes: np.ndarray, velocity: np.ndarray, rng: Generator) -> np.ndarray:
    """Draw the onset of each note, which lies a little off its written time."""
    n = len(notes)
    chords, chord = np.unique(notes["onset"].round(3), return_inverse=True)
    hand = (notes["part"] != LEFT_HAND).astype(int)
    # Each note has an error of its own, and each hand has one in each chord. Loud notes come early.
    onset = notes["onset"] + rng.normal(0, rng.uniform(0.003, 0.009), n)
    onset += rng.normal(0, rng.uniform(0.004, 0.016), (len(chords), 2))[chord, hand]
    onset -= _LEAD_PER_VELOCITY * rng.uniform(0.3, 1.4) * (velocity - velocity.mean())
    # Roll the chords that are marked so, and a few others, from their lowest note up.
    rolled = np.bincount(chord, notes["rolled"]) > 0
    rolled |= rng.random(len(chords)) < rng.choice([0, 0.01, 0.1], p=[0.5, 0.4, 0.1])
    for i in np.flatnonzero(rolled):
        members = np.flatnonzero(chord == i)
        place = np.argsort(np.argsort(notes["pitch"][members]))
        onset[members] += (place - 0.7 * place.max()) * rng.uniform(0.015, 0.06)
    return onset


def _holds(notes: np.ndarray, is_pedalled: np.ndarray, rng: Generator) -> np.ndarray:
    """Draw the seconds for which each key stays down. Each part changes its touch now and then."""
    n, length = len(notes), notes["length"]
    section = (notes["onset"].clip(0) / rng.uniform(1, 6)).astype(int)
    liking = rng.dirichlet([1.2, 1.5, 1.7, 0.2])
    touch = rng.choice(4, (section.max() + 1, 3), p=liking)[section, notes["part"]]
    touch[(touch == _STACCATO) & (length > 0.45)] = _DETACHED
    touch[notes["staccato"]] = _STACCATO
    holds = np.choose(
        touch,
        [  # for staccato, detached, legato and held-over notes
            log_uniform(rng, 0.03, 0.07) * rng.lognormal(0, 0.3, n),
            length * rng.uniform(0.35, 0.75) * rng.lognormal(0, 0.25, n),
            length * rng.lognormal(-0.05, 0.16, n) + rng.normal(rng.normal(0, 0.015), 0.015, n),
            length + np.minimum(length * rng.uniform(0, 2.5, n), 0.6),
        ],
    )
    # Under the pedal, a hand is free to leave early for its next place.
    leaves = is_pedalled & (rng.random(n) < rng.uniform(0, 0.7))
    return np.where(leaves, np.minimum(holds, rng.lognormal(np.log(0.22), 0.7, n)), holds)


def perform(
    passage: Passage, start: float, duration: float, rng: Generator, exact: bool
) -> Playing:
    """Play a passage from `start` seconds on. With `exact`, it is timed as a sequencer would."""
    notes = passage.notes[np.isin(passage.notes["pitch"], KEYS)]
    presses = plan_presses(passage, duration, rng) + start
    depth = pedal_depth(presses, duration, rng, switch=exact)
    pedal = presses_of(depth)
    if not len(notes):
        return Playing(Notes(pedal=pedal), depth)
    velocity = draw_velocities(notes, rng)
    onset = notes["onset"] if exact else draw_onsets(notes, velocity, rng)
    onset = onset - onset.min() + start
    # The pedal is down after an odd number of its movements. It is looked at 0.2 s into each note.
    is_pedalled = np.searchsorted(pedal.ravel(), onset + 0.2) % 2 == 1
    holds = _holds(notes, is_pedalled, rng)
    if exact and rng.random() < 0.7:
        holds = notes["length"] * np.where(notes["staccato"], 0.5, rng.choice([0.9, 1]))

    # Drop the notes that start at the very end, and those that repeat their key too soon.
    order = np.lexsort((onset, notes["pitch"]))
    order = order[onset[order] < duration - _SHORTEST_HEARD]
    apart = np.diff(onset[order] + _KEYS_APART * notes["pitch"][order], prepend=-1)
    order = order[apart > _QUICKEST_REPEAT]
    onset, pitch, holds = onset[order], notes["pitch"][order], holds[order]
    until_again = np.diff(onset + _KEYS_APART * pitch, append=np.inf)
    # A key must be released in time to rise before it is struck again.
    rise = 0.005 if exact else rng.lognormal(np.log(0.1), 0.3, len(onset))
    holds = np.minimum(holds, np.maximum(until_again - rise, 0.25 * until_again))
    release = onset + np.maximum(holds, _SHORTEST_HOLD)
    played = sustain(Notes(onset, release, pitch, velocity[order]), pedal)
    return Playing(played, depth)
