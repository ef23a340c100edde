"""The music to be played, timed in seconds: a part of a score, an improvisation or an exercise."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..containers import HIGHEST_KEY, KEYS, LOWEST_KEY
from ..synthesis import improvise
from ._curves import log_uniform, wander
from ._scores import LEFT_HAND, RIGHT_HAND, VOICE, WRITTEN_NOTE, Score

# Tempi are chosen for about this median rate of notes, because songs are slower than piano pieces.
_NOTES_PER_SECOND = 10.5
_QUICKEST_STEP = 0.055  # seconds between the notes of the fastest runs
_AS_WRITTEN = 0.7  # the chance that solo music is only transposed, and not arranged
_SAME_TIME = 1e-3  # notes whose onsets are closer than this form a chord


class Passage(NamedTuple):
    """Written music, with all times in seconds."""

    notes: np.ndarray  # of WRITTEN_NOTE
    bars: np.ndarray
    pedal: np.ndarray  # (down, up) of each pedal mark


def plain_notes(onset: np.ndarray, length: np.ndarray, pitch: np.ndarray) -> np.ndarray:
    """Make written notes without any marks. The left hand gets those below middle C."""
    notes = np.zeros(len(onset), WRITTEN_NOTE)
    notes["onset"], notes["length"], notes["pitch"] = onset, length, pitch
    notes["part"] = np.where(pitch < 60, LEFT_HAND, RIGHT_HAND)
    return notes


def outermost(notes: np.ndarray, part: int) -> np.ndarray:
    """Mark the outer note of each chord in a part: the left hand's lowest, or else the highest."""
    outward = notes["pitch"] if part == LEFT_HAND else -notes["pitch"]
    own = np.flatnonzero(notes["part"] == part)
    own = own[np.lexsort((outward[own], np.rint(notes["onset"][own] / _SAME_TIME)))]
    mask = np.zeros(len(notes), bool)
    mask[own[np.diff(notes["onset"][own], prepend=-np.inf) > _SAME_TIME]] = True
    return mask


def _arrange(notes: np.ndarray, rng: Generator) -> np.ndarray:
    """Arrange a song or a piece for piano alone, at random.

    The voice may be left out, each part may move by octaves, and the whole is transposed. The outer
    notes of a part may be doubled at the octave.
    """
    if (notes["part"] != VOICE).all() and rng.random() < _AS_WRITTEN:
        notes = notes.copy()
        notes["pitch"] += rng.integers(-4, 5)
        return notes
    has_piano = (notes["part"] != VOICE).any()
    notes = notes[notes["part"] != VOICE] if has_piano and rng.random() < 0.4 else notes.copy()
    if rng.random() < 0.45:
        notes["pitch"][notes["part"] == VOICE] += 12
    notes["pitch"][notes["part"] == RIGHT_HAND] += rng.choice([0, 12, 24], p=[0.72, 0.24, 0.04])
    notes["pitch"][notes["part"] == LEFT_HAND] += rng.choice([0, 12, -12], p=[0.76, 0.18, 0.06])
    notes["pitch"] += rng.integers(-5, 7)
    for part, interval, chance in (LEFT_HAND, -12, 0.12), (RIGHT_HAND, 12, 0.1), (VOICE, 12, 0.15):
        if rng.random() < chance:
            doubled = notes[outermost(notes, part)]
            doubled["pitch"] += interval
            notes = np.concatenate([notes, doubled])
    return notes


def _spell_ornaments(notes: np.ndarray, rng: Generator) -> np.ndarray:
    """Put grace notes before their beat, and turn marked notes and a few others into trills."""
    graces = np.flatnonzero(notes["length"] == 0)
    step = rng.uniform(0.045, 0.09)
    # Each grace note moves back by a step for itself, and one for each that follows it in its
    # group. Those have not been moved yet, and so still have the same onset.
    for i in graces:
        notes["onset"][i] -= step * np.sum(notes["onset"][graces] == notes["onset"][i])
    notes["length"][graces] = step
    chance = rng.choice([0, 0.1], p=[0.8, 0.2]) * outermost(notes, RIGHT_HAND)
    trilled = (notes["ornamented"] | (rng.random(len(notes)) < chance)) & (notes["length"] > 0.2)
    parts = [notes[~trilled]]
    for note in notes[trilled]:
        step = rng.uniform(0.06, 0.095)
        # The trill either fills the note, or is a mordent of three notes.
        beats = np.arange(max(int(note["length"] / step), 2) if rng.random() < 0.6 else 3)
        trill = np.repeat(note, len(beats))
        trill["onset"] += beats * step
        trill["pitch"] += beats % 2 * rng.integers(1, 3)
        trill["length"] = step
        parts.append(trill)
    return np.concatenate(parts)


def _seconds_per_quarter(notes: np.ndarray, marked: float, rng: Generator) -> float:
    """Choose a tempo, and return the seconds that a quarter note lasts.

    The tempo aims at a pianist's rate of notes, but stays within two thirds to four times the
    `marked` one, in quarter notes a minute. It is slowed down further if its runs would be too
    quick to play.
    """
    span = max(np.ptp(notes["onset"]), 1)
    wanted = len(notes) / span / rng.lognormal(np.log(_NOTES_PER_SECOND), 0.5)
    steps = np.diff(np.unique(notes["onset"].round(3)))
    quickest = _QUICKEST_STEP * rng.uniform(1, 1.5) / np.percentile(steps, 20) if len(steps) else 0
    return max(np.clip(wanted, 15 / marked, 90 / marked), quickest)


def excerpt(score: Score, duration: float, rng: Generator) -> Passage:
    """Take a passage of a score from a random bar on, and arrange it for piano, with rubato."""
    first_note = score.notes["onset"][int(rng.random() * 0.85 * len(score.notes))]
    start = score.bars[max(np.searchsorted(score.bars, first_note, side="right") - 1, 0)]
    notes = _arrange(score.notes[score.notes["onset"] >= min(start, first_note)], rng)
    if not len(notes):
        return exercise(duration, rng)
    start = notes["onset"].min()
    pace = _seconds_per_quarter(notes[notes["onset"] < start + 24], score.tempo, rng)
    # The rubato maps the times of a steady tempo, on this grid, to those of an uneven clock.
    grid = np.arange(0, 3 * duration, 0.05)
    rubato = rng.uniform(0, 0.22) * wander(grid, 1.5, rng) + 0.08 * wander(grid, 0.25, rng)
    clock = np.append(0, np.cumsum(np.exp(rubato[:-1]) * 0.05))

    def seconds(quarters: np.ndarray) -> np.ndarray:
        return np.interp((quarters - start) * pace, grid, clock, left=-1)

    notes = notes[seconds(notes["onset"]) < duration]
    onset, end = seconds(notes["onset"]), seconds(notes["onset"] + notes["length"])
    notes["onset"], notes["length"] = onset, end - onset
    bars, pedal = seconds(score.bars), seconds(score.pedal)
    pedal = pedal[(pedal[:, 0] < duration) & (pedal[:, 1] > 0)]
    return Passage(_spell_ornaments(notes, rng), bars[(bars >= 0) & (bars < duration)], pedal)


def improvisation(duration: float, rng: Generator) -> Passage:
    """Improvise a passage, with the runs, octaves, tremolos and extreme keys that songs lack."""
    slowness = log_uniform(rng, 0.9, 1.7)
    played = improvise(rng, duration / slowness, start=0).notes
    onset, length = played.onset * slowness, (played.release - played.onset) * slowness
    # The improviser plays its chords unevenly. Give their notes one onset again, so that later
    # steps can recognise them as chords.
    is_new = np.diff(onset, prepend=-1) > 0.02
    onset = onset[is_new][np.cumsum(is_new) - 1]
    bars = np.arange(0, duration, rng.uniform(0.8, 2.5))
    return Passage(plain_notes(onset, length, played.pitch), bars, np.empty((0, 2)))


def exercise(duration: float, rng: Generator) -> Passage:
    """Make lone notes, chords, repetitions and trills all over the keyboard, with rests between."""
    groups, now = [], 0.0
    while now < duration:
        key, kind = rng.choice(KEYS), rng.random()
        onset: np.ndarray
        if kind < 0.7:  # a chord if kind < 0.2, or else a lone note
            others = rng.integers(-24, 25, rng.integers(1, 6) if kind < 0.2 else 0)
            pitch = np.append(key, key + others)
            onset, length = np.zeros(len(pitch)), log_uniform(rng, 0.06, 9)
        else:
            beats, length = np.arange(rng.integers(3, 20)), log_uniform(rng, 0.07, 0.4)
            trill = beats % 2 * rng.choice([0, 0, 1, 2, 12])  # an interval of 0 repeats the key
            walk = np.cumsum(rng.integers(-2, 3, len(beats)))
            onset, pitch = beats * length, key + (walk if kind > 0.9 else trill)
        pitch = np.clip(pitch, LOWEST_KEY, HIGHEST_KEY)
        groups.append(plain_notes(now + onset, np.full(len(pitch), length), pitch))
        now += onset[-1] + length + rng.exponential(0.4)
    return Passage(np.concatenate(groups), np.arange(0, duration, 2.0), np.empty((0, 2)))
