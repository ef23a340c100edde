"""Reading MusicXML. partitura times the notes and joins their ties; the signs are read here."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any, BinaryIO

import numpy as np

from ..containers import Sheet
from ._musicxml_source import Element, open_score, reduce_part, tempo_of, whole_number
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

# The tags that set the four flags of a note.
_MARKS = (
    {"staccato", "staccatissimo", "spiccato"},
    {"accent", "strong-accent"},
    {"arpeggiate"},
    {"trill-mark", "wavy-line", "shake", "tremolo", "mordent", "inverted-mordent"}
    | {"turn", "inverted-turn", "delayed-turn"},
)
# Some editors give a jump only in words.
_JUMPS = {
    "dacapo": re.compile(r"^\W*(\w+ )?(d\. ?c\b|da capo)", re.IGNORECASE),
    "dalsegno": re.compile(r"^\W*(d\. ?s\b|dal segno)", re.IGNORECASE),
    "fine": re.compile(r"^\W*fine\W*$", re.IGNORECASE),
    "tocoda": re.compile(r"^\W*(to|al|alla) coda", re.IGNORECASE),
}
_STEPS = list(SEMITONES)


def _describe(root: Element, name: str, bars: list[Element]) -> Part:
    n_staves = max((whole_number(bar, "attributes/staves", 1) for bar in bars), default=1)
    for entry in root.iterfind("part-list/score-part"):
        if entry.get("id") == name:
            sounds = [e.text or "" for e in entry.iter("instrument-name", "instrument-sound")]
            if 1 <= whole_number(entry, "midi-instrument/midi-program") <= 8:
                sounds.append("piano")
            return Part(
                " ".join(entry.findtext("part-name", "").split()), n_staves, " ".join(sounds)
            )
    return Part(name, n_staves)


def _read_signs(bars: list[Element], signs: list[Signs]) -> None:
    """Add the repeats, endings and jumps of one part to `signs`."""
    passes: set[int] = set()
    for i, (bar, own) in enumerate(zip(bars, signs, strict=False)):
        is_closed = False
        for line in bar.iterfind("barline"):
            is_left = line.get("location") == "left"
            for repeat in line.iterfind("repeat"):
                if repeat.get("direction") == "backward":
                    signs[max(i - is_left, 0)].times = max(int(repeat.get("times", "2")), 1)
                    is_closed |= not is_left
                else:  # it belongs to the next bar if it stands after this bar's notes
                    is_late = line.get("location") == "right" and i + 1 < len(signs)
                    signs[i + is_late].opens = True
            for ending in line.iterfind("ending"):
                numbers = set(map(int, re.findall("[0-9]+", ending.get("number", ""))))
                passes = numbers if ending.get("type") == "start" else passes or numbers
                is_closed |= ending.get("type") != "start"
        own.passes |= passes
        passes = set() if is_closed else passes
        told = {name for sound in bar.iter("sound") for name in sound.attrib}
        words = [words.text or "" for words in bar.iter("words")]
        own.then |= {
            name for name, form in _JUMPS.items() if name in told or any(map(form.search, words))
        }
        drawn = {mark.tag for mark in bar.iter("segno", "coda")}
        own.is_at |= (told | drawn) & {"segno", "coda"}


def _signatures(bars: list[Element], n_bars: int) -> Iterator[tuple[str, int, int, int, int, int]]:
    """Yield each bar's number, metre and key, and the steps and semitones that it sounds higher."""
    beats, beat_type, key, steps, semitones = 4, 4, 0, 0, 0
    for i in range(n_bars):
        for found in bars[i].iterfind("attributes") if i < len(bars) else ():
            # A metre can be a sum, such as 3+2 eighths, or 3/8 + 2/4.
            pairs = zip(
                found.iterfind("time/beats"), found.iterfind("time/beat-type"), strict=False
            )
            terms = [
                (sum(map(int, re.findall("[0-9]+", a.text or ""))), whole_number(b, "."))
                for a, b in pairs
            ]
            if terms and all(count > 0 and unit > 0 for count, unit in terms):
                beat_type = max(unit for _, unit in terms)
                beats = sum(count * beat_type // unit for count, unit in terms)
            key = whole_number(found, "key/fifths", key)
            if found.find("transpose") is not None:
                octaves = whole_number(found, "transpose/octave-change")
                semitones = whole_number(found, "transpose/chromatic")
                steps = whole_number(found, "transpose/diatonic", round(semitones * 7 / 12))
                steps, semitones = steps + 7 * octaves, semitones + 12 * octaves
        number = bars[i].get("number", "") if i < len(bars) else ""
        sounding_key = key + 7 * semitones - 12 * steps
        yield number or str(i + 1), beats, beat_type, sounding_key, steps, semitones


class _Timed:
    """One part as partitura has read it, with its times in divisions."""

    def __init__(self, bars: list[Element]) -> None:
        self.bars = bars
        reduced, self.divisions, self.originals = reduce_part(bars)
        with warnings.catch_warnings(action="ignore"):
            import partitura

            self.part = partitura.load_musicxml(io.BytesIO(reduced)).parts[0]
        self.tempi = list(self.part.iter_all(partitura.score.Tempo))
        self.pedal = list(self.part.iter_all(partitura.score.SustainPedalDirection))
        measures = sorted(self.part.measures, key=lambda measure: measure.number)
        self.lengths = [(m.end.t - m.start.t) / self.divisions for m in measures]
        self.starts = np.array([m.start.t for m in measures])
        self.place = {original: i for i, original in enumerate(bars)}

    def quarters(self, time: Any, onsets: np.ndarray) -> float:
        """Convert a time in this part to one in the sheet, whose bars begin at `onsets`."""
        bar = self.starts.searchsorted(time, "right") - 1
        return float(onsets[bar] + (time - self.starts[bar]) / self.divisions)

    def notes(self, index: int, onsets: np.ndarray, signs: list[Signs]) -> Iterator[tuple]:
        signatures = list(_signatures(self.bars, len(self.bars)))
        for note in sorted(self.part.notes_tied, key=lambda note: note.doc_order):
            original = self.originals[note.id]
            bar = self.place[original.getparent()]
            is_held = any(tie.get("type") == "stop" for tie in original.iter("tie", "tied"))
            if is_held and signs[bar].passes and note.start.t == self.starts[bar]:
                continue  # it is tied over from the bar before the first ending
            steps, semitones = signatures[bar][-2:]
            pitch = note.midi_pitch + semitones
            octave, step = divmod(_STEPS.index(note.step) + 7 * note.octave + steps, 7)
            tags = {mark.tag for mark in original.iterfind("notations//*")}
            voice = original.findtext("voice", "").strip()
            yield (
                onsets[bar] + (note.start.t - self.starts[bar]) / self.divisions,
                note.duration_tied / self.divisions,
                pitch,
                spell(_STEPS[step], pitch - 12 * (octave + 1) - SEMITONES[_STEPS[step]]),
                bar,
                index,
                whole_number(original, "staff", 1),
                int(voice) if voice.isdecimal() else 1,
                *(not tags.isdisjoint(names) for names in _MARKS),
            )


def read_musicxml(file: BinaryIO, choice: Choice) -> Sheet:
    root, by_name = open_score(file)
    everyone = list(by_name.values())
    chosen = choose_parts([_describe(root, *item) for item in by_name.items()], choice)
    timed = {i: _Timed(everyone[i]) for i in chosen if everyone[i]}
    signs = [Signs() for _ in range(max(map(len, everyone)))]
    for bars in everyone:  # they are often written in the top part alone
        _read_signs(bars, signs)
    signatures = [row[:4] for row in _signatures(everyone[chosen[0]], len(signs))]
    filled = zip_longest(range(len(signs)), *(part.lengths for part in timed.values()), fillvalue=0)
    lengths = [
        max(row[1:], default=0) or 4 * beats / beat_type
        for row, (_, beats, beat_type, _) in zip(filled, signatures, strict=True)
    ]
    onsets = np.r_[0, np.cumsum(lengths)]
    # The tempo marks of the other parts count from the start of their bars.
    tempi = [
        (onsets[i], tempo)
        for index, bars in enumerate(everyone)
        for i, bar in enumerate(bars)
        if index not in timed and (tempo := tempo_of(bar))
    ]
    pedal = []
    for part in timed.values():
        tempi += [(part.quarters(mark.start.t, onsets), mark.bpm) for mark in part.tempi]
        for mark in (mark for mark in part.pedal if mark.end is not None):
            pedal.append([part.quarters(point.t, onsets) for point in (mark.start, mark.end)])
    return make_sheet(
        [row for index, part in timed.items() for row in part.notes(index, onsets, signs)],
        [(onsets[i], lengths[i], *signature) for i, signature in enumerate(signatures)],
        playing_order(signs),
        tempi,
        pedal,
        root.findtext("work/work-title") or root.findtext("movement-title") or "",
    )
