"""Opening MusicXML safely, and reducing it to the plain subset that partitura reads without fail.

partitura raises on much that editors write, such as decimal durations, microtones and unbalanced
slurs or groups of parts. It also plays cue notes. None of that reaches it.
"""

import math
import re
import zipfile
from fractions import Fraction
from typing import Any, BinaryIO

from lxml import etree

from ._limits import MAX_SHEET_BYTES

Element = Any
_FINEST = 10**9  # divisions of a quarter note; durations that would need more are rounded
_QUARTERS = {"breve": 8, "whole": 4, "half": 2, "quarter": 1, "eighth": 0.5, "16th": 0.25}
NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")


def _parse(data: bytes) -> Element:
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True
    )
    try:
        root = etree.fromstring(data.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise ValueError(f"it is not well-formed XML: {error.msg}") from error
    declared = root.getroottree().docinfo.internalDTD
    if declared is not None and declared.entities():
        raise ValueError("it declares XML entities, which are never expanded")
    return root


def _unpack(file: BinaryIO) -> bytes:
    """Read the score in a compressed file."""
    with zipfile.ZipFile(file) as archive:

        def member(name: str) -> bytes:
            if name not in archive.namelist():
                raise ValueError(f"the archive lacks {name}")
            with archive.open(name) as packed:
                data = packed.read(MAX_SHEET_BYTES + 1)
            if len(data) > MAX_SHEET_BYTES:
                raise ValueError(f"it unpacks to more than the limit of {MAX_SHEET_BYTES >> 20} MB")
            return data

        index = "META-INF/container.xml"
        if index in archive.namelist():
            names = [e.get("full-path") for e in _parse(member(index)).iter("{*}rootfile")]
        else:
            names = [name for name in archive.namelist() if name.endswith("xml")]
        if not names:
            raise ValueError("the archive holds no MusicXML")
        return member(names[0])


def open_score(file: BinaryIO) -> tuple[Element, dict[str, list[Element]]]:
    """Parse a file, and return its root and the bars of each part, by the part's id."""
    is_packed = file.read(2) == b"PK"
    file.seek(0)
    root = _parse(_unpack(file) if is_packed else file.read())
    parts: dict[str, list[Element]] = {}
    if root.tag == "score-partwise":
        for i, part in enumerate(root.iterfind("part")):
            parts[part.get("id", f"P{i + 1}")] = part.findall("measure")
    elif root.tag == "score-timewise":
        for bar in root.iterfind("measure/part"):
            parts.setdefault(bar.get("id"), []).append(bar)
            bar.set("number", bar.getparent().get("number", ""))
    else:
        raise ValueError(f"it is no MusicXML score, as it begins with <{root.tag}>")
    if not any(parts.values()):
        raise ValueError("it holds no bars")
    return root, parts


def whole_number(element: Element, path: str, default: int = 0) -> int:
    """Read the text of an element as a number, and round it."""
    text = (element.findtext(path) or "").strip()
    try:
        return round(float(text)) if text else default
    except (ValueError, OverflowError):
        raise ValueError(f"<{path}> holds {text[:20]!r}, which is no number") from None


def _add(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    child = etree.SubElement(parent, tag, attributes)
    child.text = None if text is None else str(text)
    return child


def tempo_of(element: Element) -> float | None:
    """Read the quarter notes in a minute that a direction or a sound element sets."""
    for sound in element.iter("sound"):
        if found := NUMBER.search(sound.get("tempo", "")):
            return float(found[0])
    for mark in element.iter("metronome"):
        unit = _QUARTERS.get(mark.findtext("beat-unit"))
        if unit and (found := NUMBER.search(mark.findtext("per-minute", ""))):
            return float(found[0]) * unit * (2 - 0.5 ** len(mark.findall("beat-unit-dot")))
    return None


def _copy_note(note: Element, bar: Element, name: str) -> Element | None:
    """Copy a note. One that has no pitch or does not sound only takes its time."""
    is_grace, in_chord = (note.find(tag) is not None for tag in ("grace", "chord"))
    if note.find("pitch") is None or note.find("cue") is not None:
        return None if is_grace or in_chord else _add(bar, "forward")
    head = next(bar.iterchildren("note", "forward", "backup", reversed=True), None)
    copy = _add(bar, "note", id=name)
    if is_grace:
        _add(copy, "grace")
    elif in_chord and head is not None and head.tag == "forward":
        bar.remove(head)  # the chord began with a silent note, whose place this one takes
    elif in_chord and head is not None and head.tag == "note":
        _add(copy, "chord")
    step = note.findtext("pitch/step", "").strip().upper()
    if step not in tuple("CDEFGAB"):
        raise ValueError(f"a note has the step {step!r}")
    pitch = _add(copy, "pitch")
    _add(pitch, "step", step)
    _add(pitch, "alter", whole_number(note, "pitch/alter"))
    _add(pitch, "octave", whole_number(note, "pitch/octave", 4))
    for kind in {tie.get("type", "") for tie in note.iter("tie", "tied")} & {"start", "stop"}:
        _add(copy, "tie", type=kind)
    return copy


def _copy_marks(element: Element, bar: Element) -> None:
    if tempo := tempo_of(element):
        _add(bar, "sound", tempo=str(tempo))
    for mark in element.iter("pedal"):
        kind = mark.get("type")
        for step in {"start": ["start"], "stop": ["stop"], "change": ["stop", "start"]}.get(
            kind, []
        ):
            _add(_add(_add(bar, "direction"), "direction-type"), "pedal", type=step)


def _quarters(element: Element, path: str, unit: Fraction) -> Fraction:
    text = element.findtext(path, "0").strip() or "0"
    if not NUMBER.fullmatch(text) or len(text) > 20:
        raise ValueError(f"<{path}> holds {text[:20]!r}, which is no length")
    return Fraction(text) / unit


def reduce_part(bars: list[Element]) -> tuple[bytes, int, dict[str, Element]]:
    """Make a score of one part that holds only notes, ties, tempi and pedal marks.

    Returns it with its divisions of a quarter note, and with the original of each note by its id.
    """
    root = etree.Element("score-partwise")
    _add(_add(root, "part-list"), "score-part", id="P")
    part, unit = _add(root, "part", id="P"), Fraction(1)
    originals: dict[str, Element] = {}
    lengths: list[tuple[Element, Fraction]] = []
    for number, original in enumerate(bars):
        bar = _add(part, "measure", number=str(number))
        for element in original:
            if element.tag == "attributes":
                unit = _quarters(element, "divisions", Fraction(1)) or unit
            elif element.tag in ("direction", "sound"):
                _copy_marks(element, bar)
            elif element.tag in ("note", "backup", "forward"):
                if element.tag == "note":
                    originals[name := f"n{len(originals)}"] = element
                    copy = _copy_note(element, bar, name)
                else:
                    copy = _add(bar, element.tag)
                if copy is not None and element.find("grace") is None:
                    lengths.append((copy, _quarters(element, "duration", unit)))
    divisions = min(math.lcm(*{length.denominator for _, length in lengths}), _FINEST)
    for copy, length in lengths:
        _add(copy, "duration", round(length * divisions))
    if len(part):
        part[0].insert(0, etree.Element("attributes"))
        _add(part[0][0], "divisions", divisions)
    return etree.tostring(root), divisions, originals
