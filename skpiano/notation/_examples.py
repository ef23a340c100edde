"""From performances whose sheets are known to the batches that the network learns from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ..containers import Notes, Sheet, fifths_of, lead_ins, pulse
from ._inputs import Hints, features, group, hint_features
from ._layout import (
    CHORD_HEADS,
    EXTRA,
    GRACE,
    LENGTHS,
    LOWEST_FIFTH,
    MAIN,
    N_SPANS,
    NOTE_HEADS,
    ORNAMENT,
    OTHER_KIND,
    PERIODS,
    PHASES,
    PLACES,
    TICKS,
    UNITS,
    WINDOW,
    kind_of,
    nearest,
)

# How a note is written. The times are in beats, and `in_bar` is NaN in a bar that is not regular.
# A new section begins wherever the metre or the marked tempo changes.
FACT = np.dtype(
    [(name, "f8") for name in ("beat", "in_bar", "value")]
    + [(name, "i2") for name in ("role", "staff", "fifths", "key", "kind", "unit", "section")]
    + [("is_dotted", "?")]
)
UNKNOWN = -100  # a target that does not count
_HINTED = 0.6  # the share of the windows that are given the metre, the tempo and the key
_PERIOD_ERROR = 0.09  # the standard deviation of the logarithm of a hinted period
_SAME = 1e-3  # beats


class Labelled(NamedTuple):
    """A performance whose sheet is known."""

    notes: Notes  # their column "fact" holds their rows in `facts`
    facts: np.ndarray


def facts_of(sheet: Sheet) -> np.ndarray:
    """Tell how each note of a sheet is written."""
    notes, bars, bar = sheet.notes, sheet.bars, sheet.notes["bar"]
    pulses = [pulse(*metre) for metre in bars[["beats", "beat_type"]].tolist()]
    n_beats, length, is_dotted = map(np.array, zip(*pulses, strict=True))
    late, filled = lead_ins(bars) / length, bars["length"] / length
    is_regular = (np.abs(late + filled - n_beats) < _SAME) | (np.append(late[1:], 1) > 0)
    inside = (notes["onset"] - bars["onset"][bar]) / length[bar]
    facts = np.zeros(len(notes), FACT)
    facts["beat"] = (np.cumsum(filled) - filled)[bar] + inside
    facts["in_bar"] = np.where((is_regular & (filled < n_beats + _SAME))[bar], inside, np.nan)
    facts["in_bar"] += late[bar]
    facts["value"], facts["is_dotted"] = notes["value"] / length[bar], is_dotted[bar]
    facts["role"] = np.where(notes["value"] > 0, MAIN, GRACE)
    facts["staff"], facts["key"] = notes["staff"] > 1, bars["key"][bar]
    facts["fifths"] = fifths_of(notes["spelling"])
    facts["kind"] = np.array([kind_of(n, dot) for n, _, dot in pulses])[bar]
    facts["unit"] = nearest(np.array(UNITS), length / np.where(is_dotted, 1.5, 1))[bar]
    changes = bars["onset"][np.diff(100 * bars["beats"] + bars["beat_type"], prepend=0) != 0]
    leaps = np.abs(np.diff(np.log(sheet.tempi[:, 1]))) > 0.35
    changes = np.union1d(changes, sheet.tempi[1:, 0][leaps])
    facts["section"] = np.searchsorted(changes, notes["onset"] + 1e-6)
    return facts


def label_played(notes: Notes, sheet: Sheet, transposition: int) -> Labelled:
    """Add the facts of a sheet to the notes of an alignment with it."""
    rows, role = notes.columns["sheet_note"], notes.columns["role"]
    # A note that is not written takes the metre and the key of the written note before it.
    before = np.maximum.accumulate(np.where(rows >= 0, np.arange(len(rows)), np.argmax(rows >= 0)))
    facts = facts_of(sheet)[rows[before]]
    facts["role"] = np.select([rows >= 0, role == "ornament"], [facts["role"], ORNAMENT], EXTRA)
    sharps = (facts["key"] + 7 * transposition + 6) % 12 - 6 - facts["key"]
    for name in ("key", "fifths") if transposition % 12 else ():
        facts[name] += sharps
    return Labelled(notes.assign(fact=np.arange(len(notes))), facts)


def _periods(time: np.ndarray, facts: np.ndarray) -> np.ndarray:
    """Find the usual seconds of a beat in the section of each chord, or NaN."""
    period, section = np.full(len(time), np.nan), facts["section"]
    for number in np.unique(section):
        own = (facts["role"] == MAIN) & (section == number)
        progress = np.cumsum(np.diff(facts["beat"][own], prepend=0).clip(0, 8))
        if len(progress) and progress[-1] - progress[0] > 1:
            marks = np.interp(np.arange(progress[0], progress[-1], 0.5), progress, time[own])
            period[section == number] = np.median(marks[2:] - marks[:-2])
    return period


def _chord_targets(facts: np.ndarray, period: np.ndarray) -> dict[str, np.ndarray]:
    is_main, kind = facts["role"] == MAIN, facts["kind"]
    is_placed = is_main & np.isfinite(facts["in_bar"])
    ticks = TICKS * np.nan_to_num(facts["in_bar"] + _SAME)
    places = [own[nearest(own, ticks % TICKS)] for own in (PLACES[False], PLACES[True])]
    step = np.full(len(facts), -1.0)
    step[is_main] = np.diff(facts["beat"][is_main], prepend=np.inf)
    pulses = len(PERIODS) * kind + nearest(np.log(PERIODS), np.log(period))
    number = np.minimum(ticks // TICKS, np.where(kind == OTHER_KIND, 1, 3))
    return {
        "pulse": np.where(np.isfinite(period), pulses, UNKNOWN),
        "key": facts["key"] % 12,
        "unit": facts["unit"],
        "step": np.where(is_placed & (step > -_SAME), nearest(LENGTHS, TICKS * step), UNKNOWN),
        "phase": np.where(
            is_placed, nearest(PHASES, np.choose(facts["is_dotted"], places)), UNKNOWN
        ),
        "beat": np.where(is_placed, number, UNKNOWN),
    }


def spans(onsets: np.ndarray, start: np.ndarray, end: np.ndarray, same: float) -> np.ndarray:
    """Find the class of each note's span, among sorted onsets."""
    n_before = np.searchsorted(onsets, end - same)
    n_inside = np.maximum(n_before - np.searchsorted(onsets, start + same), 0)
    is_met = np.append(onsets, np.inf)[n_before] < end + same
    return 2 * np.minimum(n_inside, N_SPANS // 2 - 1) + is_met


def _note_targets(facts: np.ndarray, key: np.ndarray) -> dict[str, np.ndarray]:
    role, start, value = facts["role"], facts["beat"], facts["value"]
    onsets = np.unique(start[role == MAIN].round(4))
    is_whole = (role == MAIN) & (start + value < onsets.max(initial=0) + _SAME)
    turns = (facts["fifths"] - key - LOWEST_FIFTH) // 12
    return {
        "role": role,
        "staff": np.where(role <= GRACE, facts["staff"], UNKNOWN),
        "value": np.where(role == MAIN, nearest(LENGTHS, TICKS * value), UNKNOWN),
        "span": np.where(is_whole, spans(onsets, start, start + value, _SAME), UNKNOWN),
        "spelling": np.where((role <= GRACE) & (np.abs(turns) <= 1), turns + 1, UNKNOWN),
    }


def _example(labelled: Labelled, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Make a row of inputs and one of targets for each note of the first `WINDOW` chords."""
    played = group(labelled.notes)
    chord, facts = played.chord, labelled.facts[played.notes.columns["fact"]]
    # A chord has the facts of a written note, if it holds one.
    lead = facts[np.lexsort((facts["role"], chord))[played.first]]
    period = _periods(played.time, lead)
    key = lead["key"] + rng.choice([-1, 0, 1], p=[0.05, 0.9, 0.05])
    targets = _note_targets(facts, key[chord])
    targets |= {name: own[chord] for name, own in _chord_targets(lead, period).items()}
    hints = None
    if rng.random() < _HINTED and np.isfinite(period).any():
        period = np.where(np.isnan(period), np.nanmedian(period), period)
        hints = Hints(lead["kind"], period * rng.lognormal(0, _PERIOD_ERROR), key)
    for name in ("pulse", "key") if hints else ("spelling",):
        targets[name][:] = UNKNOWN
    both = zip(features(played), hint_features(played, hints), strict=True)
    of_notes, of_chords = map(np.hstack, both)
    inputs = np.column_stack([chord.astype(np.float32), of_notes, of_chords[chord]])
    table = np.column_stack([targets[name] for name in (*NOTE_HEADS, *CHORD_HEADS)])
    return inputs[chord < WINDOW], table[chord < WINDOW].astype(np.int64)


def make_batch(performances: Sequence[Labelled], rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Join the beginnings of labelled performances into one batch, with a row for each note.

    The first input is the note's chord, counted through the windows of the whole batch.
    """
    inputs, targets = zip(*(_example(one, rng) for one in performances), strict=True)
    for i, rows in enumerate(inputs):
        rows[:, 0] += i * WINDOW
    return np.concatenate(inputs), np.concatenate(targets)
