"""Performances of sheets, in which every note knows how it is written."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..containers import KEYS, Notes, Sheet, graces_after, next_lift, next_strike, pulse, sustain
from ..notation import EXTRA, GRACE, MAIN, ORNAMENT, WINDOW, Labelled, facts_of
from ._curves import log_uniform
from ._passages import Passage
from ._pedalling import plan_presses
from ._rubato import bend, choose_period
from ._scores import LEFT_HAND, VOICE, written_notes
from ._touch import draw_onsets, draw_velocities

_FROM_THE_START = 0.25  # the share of the renditions that begin where their piece does
_EXACT = 0.7  # the share of those to a click in which each note is held for its value
_TRANSCRIBED = 0.35  # the share that get a transcriber's errors
_LEAD_IN, _SHORTEST_HOLD = 2.0, 0.018  # seconds
_SAME = 1e-3  # beats


class Piece(NamedTuple):
    sheet: Sheet
    notes: np.ndarray  # of WRITTEN_NOTE
    facts: np.ndarray
    graces: np.ndarray  # for each note, what `graces_after` counts


def prepare(sheet: Sheet) -> Piece:
    return Piece(sheet, written_notes(sheet), facts_of(sheet), graces_after(sheet.notes))


def _choose_rows(piece: Piece, rng: Generator) -> np.ndarray:
    """Choose a little more than a window of music, without unisons and perhaps the singer."""
    notes = piece.notes
    is_sung = notes["part"] == VOICE
    rows = np.flatnonzero(~is_sung if rng.random() < 0.6 and not is_sung.all() else notes["pitch"])
    onsets = np.unique(notes["onset"][rows])
    start = rng.integers(max(len(onsets) - WINDOW // 2, 1)) * (rng.random() > _FROM_THE_START)
    n_onsets = WINDOW + 8 if rng.random() < 0.88 else rng.integers(12, WINDOW - 64)
    rows = rows[np.isin(notes["onset"][rows], onsets[start : start + n_onsets])]
    own = notes[rows]
    place = 1e4 * own["onset"].round(3) + own["pitch"] / 128 + piece.graces[rows]
    order = np.lexsort((-own["length"], place))
    return rows[order[np.diff(place[order], prepend=-1) > 0]]


def _transpose(notes: np.ndarray, facts: np.ndarray, rng: Generator) -> None:
    """Move to another key, in place. Few sharps and flats are more likely than many."""
    keys = np.arange(-6, 7)
    chances = np.exp(-0.5 * (keys / 4.5) ** 2)
    sharps = (rng.choice(keys, p=chances / chances.sum()) - facts["key"][0]) * (rng.random() < 0.8)
    notes["pitch"] += (7 * sharps + 5) % 12 - 5
    facts["key"] += sharps
    facts["fifths"] += sharps


def _period(piece: Piece, row: int, rng: Generator) -> float:
    """Choose the seconds of a beat for the section of a note."""
    sheet, facts = piece.sheet, piece.facts
    steps = np.diff(np.unique(facts["beat"][facts["section"] == facts["section"][row]].round(3)))
    note = sheet.notes[row]
    unit = pulse(*sheet.bars[["beats", "beat_type"]][note["bar"]].item())[1]
    marks = sheet.tempi[sheet.tempi[:, 0] <= note["onset"] + 1, 1]
    marked = 60 * unit / marks[-1] if len(marks) else None
    return choose_period(steps if len(steps) else np.ones(1), unit, marked, rng)


def _clock(
    piece: Piece, rows: np.ndarray, is_steady: bool, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """List the quarter notes at which a note begins or the last one ends, and their seconds."""
    notes, facts = piece.notes[rows], piece.facts[rows]
    quarters, first, chord = np.unique(notes["onset"].round(4), True, True)
    _, leads, section = np.unique(facts["section"][first], True, True)
    period = np.array([_period(piece, rows[first[i]], rng) for i in leads])[section]
    beat = np.append(facts["beat"][first], (facts["beat"] + facts["value"]).max() + 0.01)
    beat += 1e-5 * np.arange(len(beat))
    seconds = np.diff(beat).clip(1e-4, 12) * period
    if not is_steady:
        freedom = min(rng.lognormal(-0.25, 0.5) * (np.median(seconds) / 0.2) ** 0.2, 2.4)
        leap = np.abs(np.diff(np.bincount(chord, notes["pitch"]) / np.bincount(chord), prepend=64))
        weight = 0.3 * (np.diff(np.bincount(chord), prepend=9) > 1) + 0.2 * (leap > 14)
        weight += 0.5 * np.minimum(np.bincount(chord, piece.graces[rows] > 0), 2)
        weight += 0.5 * (np.bincount(chord, notes["rolled"]) > 0)
        in_bar = np.append(facts["in_bar"][first], 0)
        seconds *= bend(beat, in_bar, np.append(weight, 0), freedom, rng)
        seconds = np.hypot(seconds, np.where(seconds > 0.02, rng.uniform(0.015, 0.045), 0))
        seconds[:-1] += (np.diff(section) != 0) * rng.exponential(0.7)
    # A long run of grace notes is a cadenza, which takes the time that it needs.
    n_graces = np.zeros(len(quarters) + 1)
    np.maximum.at(n_graces, chord, piece.graces[rows])
    seconds = np.maximum(seconds, np.where(n_graces[1:] > 3, 0.1 * n_graces[1:], 0))
    end = (notes["onset"] + notes["length"]).max() + 0.01
    return np.append(quarters, end), np.append(0, np.cumsum(seconds))


def _ornament(notes: np.ndarray, graces: np.ndarray, rng: Generator) -> tuple[np.ndarray, ...]:
    """Play the grace notes and ornaments. Returns the notes, the row of each, and their roles."""
    times = np.unique(notes["onset"])
    at = np.searchsorted(times, notes["onset"])
    most = np.zeros(len(times))
    np.maximum.at(most, at, graces)
    room = np.diff(times, prepend=-9) * rng.uniform(0.4, 0.8) / np.maximum(most, 1)
    step = np.minimum(room, log_uniform(rng, 0.05, 0.13) * rng.lognormal(0, 0.25, len(times)))[at]
    notes["onset"] -= graces * step
    notes["length"] = np.where(graces > 0, step, notes["length"])
    if rng.random() < 0.25:  # on the beat, so that the main notes of their hand come late
        hand = 2 * at + (notes["part"] == LEFT_HAND)
        is_late = np.isin(hand, hand[graces > 0]) & (most[at] <= 2)
        notes["onset"] += is_late * most[at] * np.minimum(step, notes["length"].min() + 0.04)
    # Players also add ornaments of their own.
    is_free = (notes["part"] != LEFT_HAND) & (rng.random(len(notes)) < rng.choice([0, 0, 0, 0.015]))
    rows, parts = [np.arange(len(notes))], [notes]
    roles = [np.where(graces > 0, GRACE, MAIN)]
    for i in np.flatnonzero((notes["ornamented"] | is_free) & (notes["length"] > 0.14)):
        note, pace = notes[i].copy(), rng.uniform(0.055, 0.1)
        is_filled = rng.random() < np.interp(note["length"], [0.2, 0.8], [0.3, 0.8])
        n = max(int(note["length"] / pace), 3) if is_filled else rng.integers(3, 6)
        pace, up, down = min(pace, note["length"] / n), *rng.integers(1, 3, 2)
        is_upper_first, kind = rng.random() < 0.3, rng.random()
        away = (np.arange(n) + is_upper_first) % 2 * (-down if kind < 0.2 and n == 3 else up)
        if kind > 0.6 and n > 3 and away[-1] == 0:  # it ends in a turn
            away[-2] = -down
        trill = np.repeat(note, n)
        trill["onset"] += np.arange(n) * pace
        trill["pitch"] += away
        trill["length"] = np.append(np.full(n - 1, pace), note["length"] - (n - 1) * pace)
        notes[i] = trill[0]
        rows, parts = [*rows, np.full(n - 1, i)], [*parts, trill[1:]]
        roles.append(np.full(n - 1, ORNAMENT))
    return np.concatenate(parts), np.concatenate(rows), np.concatenate(roles)


def _holds(notes: np.ndarray, facts: np.ndarray, pedal: np.ndarray, rng: Generator) -> np.ndarray:
    """Draw how long each key is held. A hand has a touch for each value, for a while."""
    n, length = len(notes), notes["length"]
    section = (notes["onset"].clip(0) / log_uniform(rng, 1.5, 30)).astype(int)
    value = np.log2(facts["value"].clip(1 / 8, 4) * 11).astype(int)
    luck = rng.random((section.max() + 1, 3, 6))[section, notes["part"], value]
    luck = np.where(rng.random(n) < rng.uniform(0, 0.25), rng.random(n), luck)
    shortness = rng.beta(1.5, 2.5) * np.interp(length, [0.25, 0.6, 1.5], [1, 0.6, 0.1])
    legato = length * rng.lognormal(-0.04, 0.13, n) + rng.normal(rng.normal(0.005, 0.02), 0.02, n)
    if rng.random() < 0.3:  # the fingers hold the notes of an accompaniment over
        legato += (luck > 0.75) * np.minimum(length * rng.uniform(0, 2, n), 0.8) * (length < 0.5)
    # The last note of a slur is short.
    is_lifted = rng.random(n) < rng.uniform(0, 0.25) * (
        1 + ((facts["beat"] + facts["value"]) % 1 < _SAME)
    )
    holds = np.where(
        (luck < shortness) | is_lifted,
        length * rng.uniform(0.35, 0.75) * rng.lognormal(0, 0.25, n),
        legato,
    )
    is_staccato = (notes["staccato"] & (rng.random(n) < 0.9)) | (
        (luck < shortness / 2) & (length < 0.5)
    )
    crisp = log_uniform(rng, 0.04, 0.11) * rng.lognormal(0, 0.3, n) * (length / 0.25) ** 0.3
    holds = np.where(is_staccato, np.minimum(crisp, holds), holds)
    # Under the pedal, a hand is free to leave early for its next place.
    is_free = next_lift(pedal, notes["onset"] + 0.2) > notes["onset"] + 0.2
    is_free &= rng.random(n) < rng.uniform(0, 0.8)
    return np.where(is_free, np.minimum(holds, rng.lognormal(np.log(0.28), 0.7, n)), holds)


def _spoil(notes: Notes, rng: Generator) -> Notes:
    """Add the player's slips and, at times, a transcriber's errors.

    A note that is added has the fact of the note that it comes from, plus the number of notes.
    """
    n, is_heard = len(notes), rng.random() < _TRANSCRIBED
    rate = rng.exponential(0.025 if is_heard else 0.008)
    ghosts = notes.select(rng.random(n) < rate)
    onset = (ghosts.onset + rng.normal(0, 0.025, len(ghosts))).clip(0)
    end = onset + rng.lognormal(np.log(0.07), 0.7, len(ghosts))
    pitch = ghosts.pitch + rng.choice(
        [12, 19, -12, 24] if is_heard else [-2, -1, 1, 2], len(ghosts)
    )
    velocity = np.maximum(ghosts.velocity * rng.uniform(0.4, 0.9, len(ghosts)), 1).round()
    ghosts = ghosts.assign(
        onset=onset,
        offset=end,
        release=end,
        pitch=pitch.clip(0, 127),
        velocity=velocity,
        fact=ghosts.columns["fact"] + n,
    )
    is_kept = rng.random(n) > rate * np.exp((np.median(notes.velocity) - notes.velocity) / 14)
    notes = Notes.concatenate([notes.select(is_kept | (np.arange(n) == 0)), ghosts])
    if is_heard:  # a key's release cannot be heard under the pedal
        n, held = len(notes), notes.release - notes.onset
        is_hidden = next_lift(notes.pedal, notes.release) > notes.release
        held = np.where(is_hidden, held**0.6 * 0.2**0.4, held)
        end = notes.onset + held * rng.lognormal(0, np.where(is_hidden, 0.5, 0.2))
        velocity = (notes.velocity + rng.normal(0, 4, n)).round().clip(1, 127)
        notes = notes.assign(offset=end, release=end, velocity=velocity)
    return notes


def _exactly(notes: np.ndarray, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw the onsets and holds of a sequencer, or of someone who gives each note its value."""
    n, unevenness = len(notes), rng.uniform(0.2, 1) * (rng.random() < 0.8)
    chord = np.unique(notes["onset"], return_inverse=True)[1]
    onset = notes["onset"] + rng.normal(0, unevenness * rng.uniform(0.005, 0.03), n)
    onset += rng.normal(0, unevenness * rng.uniform(0, 0.025), n)[chord]
    share = rng.uniform(0.75, 1) + rng.normal(0, unevenness * rng.uniform(0, 0.08), n)
    return onset, notes["length"] * share - rng.choice([0, 0.03])


def _freely(
    notes: np.ndarray, facts: np.ndarray, velocity: np.ndarray, pedal: np.ndarray, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the onsets and holds of a pianist."""
    times, chord = np.unique(notes["onset"], return_inverse=True)
    onset = draw_onsets(notes, velocity, rng) + rng.normal(0, rng.uniform(0, 0.006), len(notes))
    # The hands are less together in slow music, where the bass may come well before the tune.
    apart = rng.exponential(0.04) * min(np.median(np.diff(times, append=np.inf)), 0.5)
    onset += (notes["part"] == LEFT_HAND) * apart * rng.standard_t(3, len(times)).clip(-8, 5)[chord]
    until_again = next_strike(onset, notes["pitch"]) - onset
    longest = np.maximum(
        until_again - rng.lognormal(np.log(0.08), 0.3, len(onset)), until_again / 3
    )
    return onset, np.minimum(_holds(notes, facts, pedal, rng), longest)


def render(piece: Piece, rng: Generator, to_a_click: float = 0.07) -> Labelled:
    """Play a part of a piece in some key. `to_a_click` is the chance of a steady tempo."""
    rows, is_steady = _choose_rows(piece, rng), rng.random() < to_a_click
    is_exact = is_steady and rng.random() < _EXACT
    notes, facts = piece.notes[rows], piece.facts[rows]
    _transpose(notes, facts, rng)
    quarters, seconds = _clock(piece, rows, is_steady, rng)
    start = np.interp(notes["onset"], quarters, seconds)
    notes["length"] = np.interp(notes["onset"] + notes["length"], quarters, seconds) - start
    notes["onset"] = start
    pedal = np.empty((0, 2))
    if rng.random() < (0.15 if is_exact else 0.75):
        marks = np.interp(piece.sheet.pedal, quarters, seconds)
        passage = Passage(notes, start[facts["in_bar"] < _SAME], marks[marks[:, 1] > marks[:, 0]])
        pedal = Notes(pedal=(plan_presses(passage, seconds[-1], rng) + _LEAD_IN).clip(0)).pedal
    notes, origin, roles = _ornament(notes, piece.graces[rows], rng)
    notes["onset"] += _LEAD_IN
    notes["pitch"] = notes["pitch"].clip(KEYS[0], KEYS[-1])
    facts, n = facts[origin], len(notes)
    facts["role"] = roles

    accent = rng.uniform(-1.5, 3) * ((facts["in_bar"] + _SAME) % 1 < 2 * _SAME)
    accent += rng.uniform(-2, 3) * (facts["in_bar"] < _SAME) - rng.uniform(0, 9) * (roles != MAIN)
    velocity = draw_velocities(notes, rng) + accent
    if rng.random() < (0.6 if is_exact else 0.03):
        velocity = rng.normal(rng.uniform(50, 95), rng.choice([0, 3, 8]), n)
    velocity = velocity.round().clip(5, 125)
    onset, holds = _exactly(notes, rng) if is_exact else _freely(notes, facts, velocity, pedal, rng)
    onset = onset.clip(0)
    end = onset + np.maximum(holds, _SHORTEST_HOLD)
    played = Notes(
        onset, end, notes["pitch"], velocity, pedal=pedal, columns={"fact": np.arange(n)}
    )
    played = sustain(_spoil(played, rng) if not is_exact or rng.random() < 0.2 else played, pedal)
    if rng.random() < 0.08:  # many files tell only how long each note sounds
        played = played.assign(release=played.offset, pedal=np.empty((0, 2)))
    facts = np.concatenate([facts, facts])
    facts["role"][n:] = EXTRA
    return Labelled(played, facts)
