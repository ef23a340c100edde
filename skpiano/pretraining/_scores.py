"""The notes of MusicXML scores, as far as a performance needs them.

Repeats are not unfolded and ornaments are not spelled out, because only short excerpts are played.
The general readers (music21, partitura) take seconds for a score, where this takes milliseconds.
"""

import zipfile
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

LEFT_HAND, RIGHT_HAND, VOICE = range(3)
SCORE_SUFFIXES = (".mxl", ".musicxml")
WRITTEN_NOTE = np.dtype(
    [
        ("onset", "f8"),
        ("length", "f8"),  # 0 for a grace note
        ("pitch", "i8"),
        ("part", "i8"),
        ("staccato", "?"),
        ("accent", "?"),
        ("rolled", "?"),
        ("trill", "?"),
    ]
)
_STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
# The MusicXML tags that set the last four fields of a WRITTEN_NOTE.
_MARKS = (
    ("staccato", "staccatissimo"),
    ("accent", "strong-accent"),
    ("arpeggiate",),
    ("trill-mark",),
)
_DEFAULT_TEMPO = 90.0  # quarter notes in a minute


class Score(NamedTuple):
    """A piece, with all times in quarter notes."""

    notes: np.ndarray  # of WRITTEN_NOTE, by onset
    bars: np.ndarray  # the start of each bar
    pedal: np.ndarray  # (down, up) of each pedal mark
    tempo: float  # quarter notes in a minute


def _open(path: Path) -> ElementTree.Element:
    if not zipfile.is_zipfile(path):
        return ElementTree.parse(path).getroot()
    with zipfile.ZipFile(path) as archive:
        index = ElementTree.fromstring(archive.read("META-INF/container.xml"))
        return ElementTree.fromstring(
            archive.read(next(index.iter("rootfile")).attrib["full-path"])
        )


def _pitch(element: ElementTree.Element) -> int:
    natural = _STEPS[element.findtext("step", "C")] + 12 * (
        int(element.findtext("octave", "4")) + 1
    )
    return natural + round(float(element.findtext("alter", "0")))


def _read_part(part: ElementTree.Element) -> tuple[list[list], list[float], list[list[float]]]:
    """Read the notes, the bar lines and the pedal marks of one part.

    A part that has only one staff is taken to be a singer's.
    """
    is_piano = int(part.findtext(".//staves", "1")) > 1
    rows: list[list] = []
    bars: list[float] = []
    pedal: list[list[float]] = []
    tied: dict[int, list] = {}
    divisions, bar_end = 1.0, 0.0
    for measure in part.iter("measure"):
        now = onset = bar_end
        bars.append(now)
        for element in measure:
            length = float(element.findtext("duration", "0")) / divisions
            if element.tag == "attributes":
                divisions = float(element.findtext("divisions", str(divisions)))
            elif element.tag in ("backup", "forward"):
                now += length if element.tag == "forward" else -length
            elif element.tag == "direction":
                for mark in element.iter("pedal"):
                    if pedal and pedal[-1][1] == np.inf:
                        pedal[-1][1] = now
                    if mark.get("type") in ("start", "change"):
                        pedal.append([now, np.inf])
            elif element.tag == "note":
                if element.find("chord") is None:
                    onset, now = now, now + length
                written = element.find("pitch")
                if written is not None and element.find("cue") is None:
                    hand = RIGHT_HAND if element.findtext("staff", "1") == "1" else LEFT_HAND
                    tags = {mark.tag for mark in element.iterfind("notations//*")}
                    row = [onset, length, _pitch(written), hand if is_piano else VOICE]
                    row += [not tags.isdisjoint(names) for names in _MARKS]
                    _add_note(rows, tied, row, {tie.get("type") for tie in element.iter("tie")})
            bar_end = max(bar_end, now)
    return rows, bars, pedal


def _add_note(rows: list[list], tied: dict[int, list], row: list, ties: set[str | None]) -> None:
    """Append a note, or lengthen the one that it is tied to."""
    onset, length, pitch = row[:3]
    if "stop" in ties and pitch in tied:
        row = tied.pop(pitch)
        row[1] = onset + length - row[0]
    else:
        rows.append(row)
    if "start" in ties:
        tied[pitch] = row


def read_score(path: Path) -> Score:
    """Read a partwise MusicXML file, plain or compressed."""
    try:
        root = _open(path)
        parts = [_read_part(part) for part in root.iter("part")]
    except (ElementTree.ParseError, KeyError, StopIteration, ValueError) as error:
        raise ValueError(f"Cannot read {path} as MusicXML: {error}") from error
    notes = np.array([tuple(row) for rows, _, _ in parts for row in rows], WRITTEN_NOTE)
    if not len(notes):
        raise ValueError(f"{path} holds no notes.")
    pedal = np.array([mark for _, _, marks in parts for mark in marks]).reshape(-1, 2)
    tempi = [float(sound.attrib["tempo"]) for sound in root.iterfind(".//sound[@tempo]")]
    return Score(
        notes[np.argsort(notes["onset"], kind="stable")],
        np.array(parts[-1][1]),
        pedal[np.isfinite(pedal[:, 1]) & (pedal[:, 1] > pedal[:, 0])],
        next((tempo for tempo in tempi if tempo > 0), _DEFAULT_TEMPO),
    )
