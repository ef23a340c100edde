"""From the notes of a performance to a sheet."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._utils import medians_by
from ..containers import (
    DEFAULT_TEMPO,
    SHEET_BAR,
    SHEET_NOTE,
    SHEET_SIGN,
    Notes,
    Sheet,
    written_beats,
)
from ._inputs import Hints, Played, group
from ._layout import TICKS
from ._marks import find_dynamics, find_pedal, find_rolled
from ._options import Known
from ._placing import place_notes
from ._pulse import PAUSE, Guess, find_keys, find_sections, guess_pulses, pulse_chances
from ._rhythm import Rhythm, beats_at, find_rhythm, finest_grids
from ._running import Reader, Weights
from ._spelling import spell
from ._voices import assign_voices

_FEWEST_CHORDS = 4  # fewer say nothing of a metre, and get the commonest
_FIRST_VOICES = 1, 5  # of the two staves, as editors number them


class _Section(NamedTuple):
    """Bars of one metre and tempo, with their times in quarter notes from their own start."""

    notes: np.ndarray  # of SHEET_NOTE
    bars: np.ndarray
    source: np.ndarray  # the played note of each note
    signs: np.ndarray  # the name of each note's ornament
    tempo: float


def _in_step_with_beats(notes: Notes, known: Known) -> tuple[Notes, Known]:
    """Take the rubato out of a performance, so that the given beats are even."""
    assert known.beats is not None
    given = known.beats[:, 0]
    period, origin = np.median(np.diff(given)), min(beats_at(np.zeros(1), given)[0], 0)

    def even(time: np.ndarray) -> np.ndarray:
        return period * (beats_at(time, given) - origin).clip(0)

    times = {name: even(getattr(notes, name)) for name in ("onset", "offset", "release", "pedal")}
    beats = np.column_stack([even(given), known.beats[:, 1]])
    return notes.assign(**times), known._replace(beats=beats)


def _first_tick(begin: int, guess: Guess, known: Known) -> int:
    """Find where the first bar starts, if its first note is at the tick `begin`.

    A piece that begins in the second half of a bar has an upbeat. Any other begins with rests.
    """
    if 2 * begin < guess.n_beats * TICKS and not known.upbeat:
        return 0
    is_plain = begin % (TICKS // (12 if guess.is_dotted else 8)) == 0
    return begin if is_plain else begin - begin % TICKS


def _make_bars(n_bars: int, start: int, rhythm: Rhythm) -> np.ndarray:
    bars, n_beats = np.zeros(n_bars, SHEET_BAR), rhythm.guess.n_beats
    edges = rhythm.unit * (n_beats * np.arange(n_bars + 1) - start / TICKS).clip(0)
    bars["onset"], bars["length"] = edges[:-1].round(9), np.diff(edges).round(9)
    n_parts = 3 if rhythm.guess.is_dotted else 1
    bars["beats"], bars["beat_type"] = n_beats * n_parts, round(4 * n_parts / rhythm.unit)
    return bars


def _write_section(
    played: Played, rhythm: Rhythm, key: np.ndarray, known: Known, is_first: bool
) -> _Section:
    placed = place_notes(played, rhythm, finest_grids(known, rhythm.unit))
    placed = placed[np.lexsort((placed["source"], placed["value"] > 0, placed["onset"]))]
    onset, source, bar = placed["onset"], placed["source"], rhythm.guess.n_beats * TICKS
    # The last notes get one more bar only if they fill it.
    n_bars = onset[-1] // bar + 1
    n_bars += (onset + placed["value"]).max() >= (n_bars + 1) * bar
    placed["value"] = np.minimum(placed["value"], n_bars * bar - onset)
    assign_voices(placed, bar)
    start, key = is_first * _first_tick(onset[0], rhythm.guess, known), key[played.chord[source]]
    bars = _make_bars(n_bars, start, rhythm)
    bars["key"] = key.take(np.searchsorted(onset, bar * (np.arange(n_bars) + 0.5)), mode="clip")

    notes = np.zeros(len(placed), SHEET_NOTE)
    notes["onset"] = rhythm.unit * (onset - start) / TICKS
    notes["value"] = rhythm.unit * placed["value"] / TICKS
    notes["pitch"], notes["bar"] = placed["pitch"], onset // bar
    turns = rhythm.opinions["spelling"][source]
    turns[placed["pitch"] != played.notes.pitch[source]] = [-9, 0, -9]  # a trill from above
    notes["spelling"] = spell(placed["pitch"], played.notes.onset[source], key, turns)
    notes["staff"] = placed["staff"] + 1
    notes["voice"] = np.take(_FIRST_VOICES, placed["staff"]) + placed["voice"]
    notes["ornamented"] = placed["sign"] != ""
    tempo = known.tempo or 60 * rhythm.unit / rhythm.period(played)
    return _Section(notes, bars, played.notes.columns["source"][source], placed["sign"], tempo)


def _sections(notes: Notes, weights: Weights, known: Known, timing: float) -> list[_Section]:
    whole = group(notes)
    if (
        len(whole.time) < _FEWEST_CHORDS
        and not (known.metre or known.upbeat)
        and known.beats is None
    ):
        known = known._replace(metre=(4, 4), upbeat=0)

    @lru_cache(1)  # most pieces are one section, which both passes read
    def reader_of(start: int, stop: int) -> Reader:
        return Reader(weights, whole.chords(slice(start, stop)))

    edges = [0, *(1 + np.flatnonzero(np.diff(whole.time) > PAUSE)), len(whole.time)]
    first = [reader_of(*stretch).read([None])[0] for stretch in pairwise(edges)]
    key = find_keys(whole, np.concatenate([own["key"] for own in first]))
    key[:] = key if known.key is None else known.key
    chances = pulse_chances(np.concatenate([own["pulse"] for own in first]))
    edges, sections = [*find_sections(whole.time, chances, known), len(whole.time)], []
    for own in map(slice, edges, edges[1:]):
        reader = reader_of(own.start, own.stop)
        guesses, n = guess_pulses(chances[own], known), own.stop - own.start
        hints = [Hints(np.full(n, g.kind), np.full(n, g.period), key[own]) for g in guesses]
        rhythms = [
            find_rhythm(reader.played, opinions, guess, known, timing)
            for guess, opinions in zip(guesses, reader.read(hints), strict=True)
        ]
        best = max(rhythms, key=lambda rhythm: rhythm.score)
        for name in "staff", "spelling":  # these hardly depend on the guess, so all have a say
            best.opinions[name] = np.mean([rhythm.opinions[name] for rhythm in rhythms], axis=0)
        sections.append(_write_section(reader.played, best, key[own], known, own.start == 0))
        known = known._replace(upbeat=None)
    return sections


def _clock(sheet: Sheet, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the quarter notes and the seconds of the start, of each onset and of the end."""
    is_main = sheet.notes["value"] > 0
    quarters, middle = medians_by(sheet.notes["onset"][is_main].round(6), time[is_main])
    seconds = np.maximum.accumulate(middle) + 1e-6 * np.arange(len(middle))
    end, (early, late) = sheet.bars["length"].sum(), 60 / sheet.tempi[[0, -1], 1]
    before, after = (
        seconds[0] - early * (quarters[0] + 1),
        seconds[-1] + late * (end - quarters[-1]),
    )
    return np.r_[-1, quarters, end], np.r_[before, seconds, after]


def _empty(notes: Notes, known: Known) -> Sheet:
    beats, beat_type = known.metre or (4, 4)
    bars = np.array([(0, 4 * beats / beat_type, "1", beats, beat_type, known.key or 0)], SHEET_BAR)
    tempo = known.tempo or DEFAULT_TEMPO
    return Sheet(
        np.zeros(0, SHEET_NOTE),
        bars,
        np.zeros(1, int),
        tempi=np.array([[0, tempo]]),
        pedal=np.empty((0, 2)),
        played=notes.assign(sheet_note=np.zeros(0, int)),
        beats=written_beats(bars)[0] * 60 / tempo,
    )


def notate(notes: Notes, weights: Weights, known: Known, timing: float) -> Sheet:
    if not len(notes):
        return _empty(notes, known)
    heard = Notes(*(notes.onset, notes.offset, notes.pitch, notes.velocity))
    heard = heard.assign(release=notes.release, pedal=notes.pedal, source=np.arange(len(notes)))
    if known.beats is not None:
        heard, known = _in_step_with_beats(heard, known)
    sections = _sections(heard, weights, known, timing)
    tempi, start, n_bars = [], 0.0, 0
    for section in sections:
        tempi.append((start, round(section.tempo)))
        section.notes["onset"] += start
        section.bars["onset"] += start
        section.notes["bar"] += n_bars
        start, n_bars = start + section.bars["length"].sum(), n_bars + len(section.bars)
    written, bars, source, ornaments = map(np.concatenate, list(zip(*sections, strict=True))[:4])
    has_upbeat = bars["length"][0] < 4 * bars["beats"][0] / bars["beat_type"][0]
    bars["number"] = np.arange(n_bars) + (not has_upbeat)
    written["rolled"] = find_rolled(written, notes.onset[source])
    signs = [(i, ornaments[i]) for i in np.flatnonzero(ornaments != "").tolist()]
    signs += find_dynamics(written, notes.velocity[source])
    rows = np.full(len(notes), -1)
    rows[source] = np.arange(len(source))
    sheet = Sheet(
        written,
        bars,
        np.arange(n_bars),
        tempi=np.array(tempi, float),
        pedal=np.empty((0, 2)),
        signs=np.array(signs, SHEET_SIGN),
        played=notes.assign(sheet_note=rows),
    )
    quarters, seconds = _clock(sheet, notes.onset[source])
    # Editors tie a pedal mark to a note of the lower staff, or to a bar line.
    places = np.r_[written["onset"][written["staff"] == 2], bars["onset"], quarters[-1]]
    places = np.unique(places.round(9))
    return replace(
        sheet,
        pedal=find_pedal(notes, places, np.interp(places, quarters, seconds)),
        beats=np.interp(written_beats(bars)[0], quarters, seconds),
    )
