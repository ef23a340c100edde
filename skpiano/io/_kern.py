"""Reading Humdrum kern. partitura fails on too many real files to be used for this format."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from itertools import groupby

import numpy as np

from ..containers import Sheet
from ._limits import check_played_bars
from ._sheet_parts import (
    SEMITONES,
    Choice,
    Part,
    Signs,
    choose_parts,
    make_sheet,
    playing_order,
    spell,
)

_PITCH = re.compile(r"([a-gA-G])\1*")
_VALUE = re.compile(r"([0-9]{1,6})(?:%([0-9]{1,6}))?")
_TEMPO, _METRE = re.compile(r"\*MM([0-9]+\.?[0-9]*)"), re.compile(r"\*M([0-9]+)/([1-9][0-9]*)")
_INSTRUMENT = re.compile(r"\*I(?!empty)[a-z]")
_MARKS = "'`s", "^", ":", "tTmMwWS$RO"  # the signs that set the four flags of a note


@dataclass
class _Spine:
    """A column of the file."""

    place: tuple[int, int] | None  # its part and its staff, or None if it holds no notes
    busy_until: Fraction = Fraction(0)


@cache
def _length(token: str) -> Fraction | None:
    """Read the quarter notes that a note or a rest lasts, which are 0 for a grace note."""
    if "q" in token.lower():
        return Fraction(0)
    if not (value := _VALUE.search(token)):
        return None
    # 4 is a quarter note, 3%2 is two thirds of a whole note, and 0 is a breve.
    wholes = Fraction(int(value[2] or 1), int(value[1])) if int(value[1]) else 2 ** len(value[1])
    return 4 * wholes * (2 - Fraction(1, 2 ** token.count(".")))


def _find_parts(names: list[str], header: list[list[str]]) -> tuple[list[Part], list[_Spine]]:
    """Group the columns into parts, by the lines that come before the music."""
    said = [[line[i] for line in header] for i in range(len(names))]

    def find(column: int, prefix: str) -> str:
        return next((t.removeprefix(prefix) for t in said[column] if t.startswith(prefix)), "")

    columns = [i for i in reversed(range(len(names))) if names[i] == "**kern"]  # from the top down
    if not columns:
        raise ValueError("it has no **kern column")
    parts: list[Part] = []
    spines = [_Spine(None) for _ in names]
    for _, group in groupby(columns, lambda i: find(i, "*part") or i):
        own = list(group)
        for staff, column in enumerate(own):
            spines[column].place = len(parts), staff + 1
        sounds = " ".join(token for i in own for token in said[i] if _INSTRUMENT.match(token))
        parts.append(Part(max(find(i, '*I"') for i in own), len(own), sounds))
    return parts, spines


class _Reader:
    def __init__(self, spines: list[_Spine], chosen: list[int]) -> None:
        self.spines, self.chosen = spines, chosen
        self.now = self.bar_onset = Fraction(0)
        self.number, self.metre, self.key = "", (4, 4), 0
        self.notes: list[list] = []
        self.bars: list[tuple] = []
        self.signs = [Signs()]  # the last is that of the bar which is being read
        self.tied: dict[tuple[int, int], list] = {}
        self.tempi: list[tuple[float, float]] = []
        self.pedal: list[list[float]] = []
        self.sections: list[tuple[str, int]] = []  # the label and the first bar of each
        self.expansion: list[str] = []

    def end_bar(self) -> None:
        self.now = max([self.now, *(spine.busy_until for spine in self.spines)])
        if self.now > self.bar_onset:
            number = self.number or (self.bars[-1][2] if self.bars else "0")
            self.bars.append(
                (self.bar_onset, self.now - self.bar_onset, number, *self.metre, self.key)
            )
            self.signs.append(Signs())
            self.bar_onset, self.number = self.now, ""

    def bar_line(self, token: str) -> None:
        self.end_bar()
        if found := re.match("=+([0-9]+)", token):
            self.number = found[1]
        if re.search(r":[|!]", token) and self.bars:
            self.signs[-2].times = 2
        self.signs[-1].opens |= bool(re.search(r"[|!]:", token))

    def interpret(self, tokens: list[str]) -> None:
        for token in dict.fromkeys(tokens):
            if found := _TEMPO.match(token):
                self.tempi.append((float(self.now), float(found[1])))
            elif found := _METRE.match(token):
                self.metre = int(found[1]), int(found[2])
            elif token.startswith("*k["):
                self.key = token.count("#") - token.count("-")
            elif token.startswith("*>["):
                self.expansion = token[3:].rstrip("]").split(",")
            elif token.startswith("*>") and "[" not in token:
                self.end_bar()
                self.sections.append((token[2:], len(self.bars)))
            elif token in ("*ped", "*Xped"):
                if self.pedal and self.pedal[-1][1] == np.inf:
                    self.pedal[-1][1] = float(self.now)
                if token == "*ped":
                    self.pedal.append([float(self.now), np.inf])
        self.rearrange(tokens)

    def rearrange(self, tokens: list[str]) -> None:
        """Exchange, split, join, add and end the columns."""
        if len(pair := [i for i, token in enumerate(tokens) if token == "*x"]) == 2:
            self.spines[pair[0]], self.spines[pair[1]] = self.spines[pair[1]], self.spines[pair[0]]
        if set(tokens) == {"*-"}:
            self.end_bar()
        after: list[_Spine] = []
        for spine, token, before in zip(self.spines, tokens, ["", *tokens[:-1]], strict=True):
            if token == before == "*v":
                after[-1].busy_until = max(after[-1].busy_until, spine.busy_until)
            elif token != "*-":
                after += [spine, *{"*^": [replace(spine)], "*+": [_Spine(None)]}.get(token, [])]
        self.spines = after

    def add_note(self, token: str, length: Fraction, part: int, staff: int, voice: int) -> None:
        if "r" in token or not (letters := _PITCH.search(token)):
            return
        step, alter = letters[1].upper(), token.count("#") - token.count("-")
        octave = 3 + len(letters[0]) if letters[1].islower() else 4 - len(letters[0])
        pitch = SEMITONES[step] + 12 * (octave + 1) + alter
        if ("]" in token or "_" in token) and (part, pitch) in self.tied:
            row = self.tied.pop((part, pitch))
            row[1] = self.now + length - row[0]
        else:
            row = [self.now, length, pitch, spell(step, alter), len(self.bars), part, staff, voice]
            row += [not set(signs).isdisjoint(token) for signs in _MARKS]
            self.notes.append(row)
        if "[" in token or "_" in token:
            self.tied[part, pitch] = row

    def play(self, tokens: list[str]) -> None:
        takes_time, voice, before = True, 0, None
        for spine, chord in zip(self.spines, tokens, strict=True):
            voice, before = voice + 1 if spine.place == before else 1, spine.place
            if spine.place is None or chord == ".":
                continue
            first = _length(chord.split(" ")[0]) or Fraction(0)
            spine.busy_until, takes_time = self.now + first, takes_time and first > 0
            for token in chord.split(" ") if spine.place[0] in self.chosen else ():
                self.add_note(token, first and (_length(token) or first), *spine.place, voice)
        if takes_time:
            ends = (spine.busy_until for spine in self.spines if spine.busy_until > self.now)
            self.now = min(ends, default=self.now)

    def order(self) -> list[int]:
        """List the bars by the file's list of sections, or by its bar lines if that list fails."""
        stops = [*(first for _, first in self.sections[1:]), len(self.bars)]
        spans = {name: range(a, b) for (name, a), b in zip(self.sections, stops, strict=False)}
        is_whole = set(self.expansion) == set(spans) and len(spans) == len(self.sections)
        if not (spans and is_whole and all(spans.values())):
            return playing_order(self.signs[:-1])
        check_played_bars(sum(len(spans[name]) for name in self.expansion))
        return [*range(self.sections[0][1]), *(i for name in self.expansion for i in spans[name])]


def read_kern(text: str, choice: Choice) -> Sheet:
    lines = {
        number: re.split("\t+", line.strip())
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip() and not line.startswith("!")
    }
    names, *rest = list(lines.values()) or [[]]
    header = [line for line in rest[:40] if len(line) == len(names) and line[0].startswith("*")]
    parts, spines = _find_parts(names, header)
    reader = _Reader(spines, choose_parts(parts, choice))
    for number, tokens in list(lines.items())[1:]:
        if not reader.spines:  # another piece follows
            break
        if len(tokens) != len(reader.spines):
            raise ValueError(f"line {number} has {len(tokens)} columns, not {len(reader.spines)}")
        if tokens[0].startswith("="):
            reader.bar_line(tokens[0])
        else:
            (reader.interpret if tokens[0].startswith("*") else reader.play)(tokens)
    if reader.spines:
        raise ValueError("it is cut off, as its columns do not end in *-")
    title = re.search(r"^!!!OTL[^:\n]*:(.*)", text, re.MULTILINE)
    notes = [tuple(row) for row in reader.notes if row[4] < len(reader.bars)]
    return make_sheet(
        notes, reader.bars, reader.order(), reader.tempi, reader.pedal, title[1] if title else ""
    )
