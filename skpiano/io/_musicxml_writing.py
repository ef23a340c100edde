"""Writing a sheet as MusicXML 4.0."""

import math
import re
import zipfile
from bisect import bisect_left
from collections import defaultdict
from fractions import Fraction
from functools import cache
from typing import BinaryIO, NamedTuple
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from ..containers import Sheet, lead_ins, pulse
from ._musicxml_voices import Duration, Head, StaffInBar, Text, move, number_voices, type_of
from ._staves import choose_clefs, note_heads
from ._symbols import Bar

DYNAMICS = "ppp", "pp", "p", "mp", "mf", "f", "ff", "fff"
_ORNAMENTS = "trill-mark", "mordent", "inverted-mordent", "turn", "inverted-turn"
_CLEFS = {"G": "<sign>G</sign><line>2</line>", "F": "<sign>F</sign><line>4</line>"}
_ROLL = '<arpeggiate direction="up"/>'  # MuseScore 3 reports an error if it has no direction
_FINEST = 420  # no time is written in finer parts of a quarter note
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_ENCODING = "<identification><encoding><software>skpiano</software></encoding></identification>\n"
_PART = (
    '<score-part id="P{i}"><part-name print-object="no">{name}</part-name>'
    '<score-instrument id="I{i}"><instrument-name>{name}</instrument-name></score-instrument>'
    '<midi-instrument id="I{i}"><midi-program>1</midi-program></midi-instrument></score-part>'
)
_CONTAINER = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<container><rootfiles>'
    '<rootfile full-path="score.musicxml"/></rootfiles></container>'
)


@cache
def _fraction(quarters: float) -> Fraction:
    return Fraction(quarters).limit_denominator(_FINEST)


def _text(words: str) -> str:
    return _NOT_XML.sub("\ufffd", words)


def _direction(content: str, staff: int, place: str = "below", sound: str = "") -> str:
    inner = f"<direction-type>{content}</direction-type><staff>{staff}</staff>{sound}"
    return f'<direction placement="{place}">{inner}</direction>\n'


def _metronome(tempo: float, beats: int, beat_type: int) -> str:
    _, beat, is_dotted = pulse(beats, beat_type)
    level = -math.floor(math.log2(beat))
    unit = type_of(level, is_dotted, "beat-unit", "beat-unit-dot")
    mark = f"<metronome>{unit}<per-minute>{max(round(tempo / beat), 1)}</per-minute></metronome>"
    return _direction(mark, 1, "above", f'<sound tempo="{tempo:.6g}"/>')


class _Staff(NamedTuple):
    number: int
    heads: list[list[Head]]  # the notes that sound in each bar
    first_voice: int
    clefs: list[str]  # of each bar
    octaves: list[int]  # by which each bar sounds higher than its notes stand

    def octave_line(self, i: int, side: int) -> str:
        """Begin a line at the left side (-1) of a bar, or end one at its right side (1)."""
        octave = self.octaves[i]
        if not octave or (0 <= i + side < len(self.octaves) and self.octaves[i + side] == octave):
            return ""
        way, place = ("down", "above") if octave > 0 else ("up", "below")
        line = f'type="{way if side < 0 else "stop"}" size="8" number="{self.number}"'
        return _direction(f"<octave-shift {line}/>", self.number, place)


class _Writer:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, notes, bars = sheet, sheet.notes, sheet.bars
        self.signs = [] if sheet.signs is None else sheet.signs.tolist()
        times = [notes["onset"], notes["onset"] + notes["value"], sheet.pedal, sheet.tempi[:, 0]]
        times += [bars["onset"], bars["onset"] + bars["length"], 4 / bars["beat_type"]]
        parts = np.unique((np.concatenate([own.ravel() for own in times]) % 1).round(7))
        # The factors of 2 and 3 let every cell of every bar be divided evenly.
        self.quarter = 9 * 2**10 * math.lcm(*(_fraction(part).denominator for part in parts))
        self.edges = self.units(np.append(bars["onset"], bars["onset"][-1] + bars["length"][-1]))
        self.lead_ins, self.heads = self.units(lead_ins(bars)), self._heads()

    def units(self, quarters: np.ndarray) -> list[int]:
        whole, parts = np.divmod(quarters, 1)
        fractions = map(_fraction, parts.round(7).tolist())
        return [
            int(n) * self.quarter + self.quarter * part.numerator // part.denominator
            for n, part in zip(whole.tolist(), fractions, strict=True)
        ]

    def _heads(self) -> list[Head]:
        notes = self.sheet.notes
        ornaments = {row: name for row, name in self.signs if name in _ORNAMENTS}
        starts, ends = self.units(notes["onset"]), self.units(notes["onset"] + notes["value"])
        flags = notes[["pitch", "voice", "staccato", "accent", "rolled", "ornamented"]].tolist()
        heads = []
        for i, (letter, alter, octave, accidental) in enumerate(note_heads(self.sheet)):
            pitch, voice, is_staccato, is_accent, is_rolled, is_ornamented = flags[i]
            name = f"<step>{letter}</step>" + f"<alter>{alter}</alter>" * bool(alter)
            name = f"<pitch>{name}<octave>{max(octave, 0)}</octave></pitch>"
            marks = "<accent/>" * is_accent + "<staccato/>" * is_staccato
            marks = f"<articulations>{marks}</articulations>" * bool(marks) + _ROLL * is_rolled
            marks += f"<ornaments><{ornaments.get(i, _ORNAMENTS[0])}/></ornaments>" * is_ornamented
            accidental = f"<accidental>{accidental}</accidental>" * bool(accidental)
            heads.append(Head(starts[i], ends[i], pitch, voice, name, accidental, marks))
        return heads

    def _bar_of(self, quarters: np.ndarray) -> list[int]:
        return (np.searchsorted(self.sheet.bars["onset"], quarters + 1e-6) - 1).clip(0).tolist()

    def _directions(
        self, part: int, n_staves: int, is_top: bool, is_piano: bool
    ) -> dict[int, list]:
        """List the time and the text of the marks in each bar."""
        sheet, marks = self.sheet, []
        for time, tempo in sheet.tempi if is_top else ():
            metre = sheet.bars[["beats", "beat_type"]][self._bar_of(np.array([time]))[0]].item()
            marks.append((time, _metronome(tempo, *metre)))
        for row, name in self.signs:
            if name in DYNAMICS and sheet.notes["part"][row] == part:
                marks.append(
                    (sheet.notes["onset"][row], _direction(f"<dynamics><{name}/></dynamics>", 1))
                )
        for down, up in sheet.pedal if is_piano else ():
            for time, kind in (down, "start"), (up, "stop"):
                marks.append((time, _direction(f'<pedal type="{kind}" line="yes"/>', n_staves)))
        times = np.array([time for time, _ in marks], float)
        found = defaultdict(list)
        for bar, time, (_, text) in zip(self._bar_of(times), self.units(times), marks, strict=True):
            found[bar].append((min(time, self.edges[bar + 1]), text))
        return found

    def _staves(self, part: int, n_staves: int) -> list[_Staff]:
        notes, staves, voice = self.sheet.notes, [], 1
        for number in range(1, n_staves + 1):
            rows = np.flatnonzero((notes["part"] == part) & (notes["staff"] == number))
            heads = number_voices([self.heads[i] for i in rows], voice)
            in_bars: list[list[Head]] = [[] for _ in self.sheet.bars]
            for head, first in zip(heads, notes["bar"][rows].tolist(), strict=True):
                stop = min(bisect_left(self.edges, head.end), len(in_bars))
                for bar in range(first, max(stop, first + 1)):
                    in_bars[bar].append(head)
            is_bass = number == n_staves > 1
            staves.append(
                _Staff(
                    number,
                    in_bars,
                    voice,
                    *choose_clefs(notes[rows], self.sheet.bars["onset"], is_bass),
                )
            )
            # The voices of two staves must have different numbers.
            voice = max([voice + 3, *(head.voice for head in heads)]) + 1
        return staves

    def _attributes(self, i: int, staves: list[_Staff]) -> Text:
        """Write the key, the metre and the clefs of a bar, if they are new."""
        fields, text = self.sheet.bars[["key", "beats", "beat_type"]], ""
        key, *metre = fields[i].item()
        old_key, *old_metre = fields[i - 1].item() if i else (None,)
        if key != old_key:
            text += f"<key><fifths>{key}</fifths></key>"
        if metre != old_metre:
            text += "<time><beats>{}</beats><beat-type>{}</beat-type></time>".format(*metre)
        if i == 0:
            text += f"<staves>{len(staves)}</staves>"
        for staff in staves:
            if i == 0 or staff.clefs[i] != staff.clefs[i - 1]:
                text += f'<clef number="{staff.number}">{_CLEFS[staff.clefs[i]]}</clef>'
        if text:
            unit = ("<divisions>", Duration(self.quarter), "</divisions>") if i == 0 else ()
            yield from ("<attributes>", *unit, text, "</attributes>\n")

    def _bar(self, i: int, staves: list[_Staff], directions: list[tuple[int, str]]) -> Text:
        number, beats, beat_type = self.sheet.bars[["number", "beats", "beat_type"]][i].item()
        start, end = self.edges[i : i + 2]
        bar, now = Bar(beats, beat_type, end - start, self.quarter), start
        implicit = ' implicit="yes"' * (end - start != self.quarter * 4 * beats // beat_type)
        yield f"<measure number={quoteattr(_text(number) or str(i))}{implicit}>\n"
        yield from self._attributes(i, staves)
        for time, text in sorted(directions, key=lambda mark: mark[0]):
            yield from (*move("forward", time - now), text)
            now = time
        for staff in staves:
            yield from (*move("backup", now - start), staff.octave_line(i, -1))
            music = StaffInBar(bar, start - self.lead_ins[i], start, end, staff.number)
            yield from (*music.write(staff.heads[i], staff.first_voice), staff.octave_line(i, 1))
            now = end
        if i == len(self.sheet.bars) - 1:
            yield "<barline><bar-style>light-heavy</bar-style></barline>"
        yield "</measure>\n"

    def part(self, part: int, n_staves: int, is_top: bool, is_piano: bool) -> Text:
        staves = self._staves(part, n_staves)
        directions = self._directions(part, n_staves, is_top, is_piano)
        for i in range(len(self.sheet.bars)):
            yield from self._bar(i, staves, directions[i])


def to_musicxml(sheet: Sheet) -> str:
    """Write a sheet that has no repeats."""
    writer, notes = _Writer(sheet), sheet.notes
    numbers = np.unique(notes["part"]).tolist() or [0]
    sizes = [
        notes["staff"][notes["part"] == n].max(initial=1 + (len(numbers) == 1)) for n in numbers
    ]
    pieces: list[str | Duration] = [
        '<?xml version="1.0" encoding="UTF-8"?>\n<score-partwise version="4.0">\n'
    ]
    if sheet.title:
        pieces.append(f"<work><work-title>{escape(_text(sheet.title))}</work-title></work>\n")
    pieces.append(_ENCODING + "<part-list>")
    for i, size in enumerate(sizes, 1):
        pieces.append(_PART.format(i=i, name="Piano" if size > 1 else f"Part {i}"))
    pieces.append("</part-list>\n")
    for i, (number, size) in enumerate(zip(numbers, sizes, strict=True)):
        music = writer.part(number, int(size), is_top=i == 0, is_piano=i == sizes.index(max(sizes)))
        pieces += [f'<part id="P{i + 1}">\n', *music, "</part>\n"]
    unit = math.gcd(*(piece for piece in pieces if isinstance(piece, Duration)))
    text = (str(piece // unit) if isinstance(piece, Duration) else piece for piece in pieces)
    # MuseScore 3 loses its place after some empty elements, unless white space follows them.
    return "".join(text).replace("/>", "/> ") + "</score-partwise>\n"


def write_musicxml(sheet: Sheet, file: BinaryIO) -> None:
    file.write(to_musicxml(sheet).encode())


def write_mxl(sheet: Sheet, file: BinaryIO) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.recordare.musicxml", zipfile.ZIP_STORED)
        archive.writestr("META-INF/container.xml", _CONTAINER)
        archive.writestr("score.musicxml", to_musicxml(sheet))
