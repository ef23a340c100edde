"""Reading tables of notes: which lines are notes, and the numbers in their cells."""

import math
import re
from array import array
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

import numpy as np

from ..containers import Notes, parse_pitch
from ._limits import MAX_COLUMNS, MAX_TITLE_LINES, check_note_count
from ._table_header import NO_HEADER, PITCH_ROLES, Header, parse_header, resembles_header
from ._table_units import Columns, to_notes
from ._text import read_rows

_CELL_ERROR = re.compile(r"#+|#[A-Z/0]+[!?]?")  # as a spreadsheet shows a broken cell
_NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 44,100 or 44.100
_LARGEST = 1e15  # far above any time or pitch, and safe to compute with
_SPECTRAL_ROW = "\\"  # starts the line on which Audacity gives a label's range of frequencies

_Row = tuple[int, list[str]]  # a line's number and its cells


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _is_comment(cells: list[str]) -> bool:
    if not cells[0].startswith("#"):
        return cells[0] == _SPECTRAL_ROW
    return not (_CELL_ERROR.fullmatch(cells[0]) and _count_numbers(cells))


def _find_header(rows: Iterator[_Row]) -> tuple[Header, list[_Row]]:
    """Read rows up to the header, skipping titles and comments.

    Returns the header, and the rows of notes that had to be read to find it: the first note if the
    table has no header, and otherwise none.
    """
    title: _Row | None = None
    unknown: _Row | None = None
    for n_passed, (number, cells) in enumerate(rows):
        if any(cells[MAX_COLUMNS:]) and not _is_comment(cells):
            raise ValueError(f"line {number}: it has more than {MAX_COLUMNS:,} columns")
        cells = cells[:MAX_COLUMNS]
        n_numbers = _count_numbers(cells)
        if not n_numbers:
            try:
                if header := parse_header(cells):
                    return header, []
            except ValueError as error:
                raise ValueError(f"line {number}: {error}") from error
            if resembles_header(cells):
                unknown = number, cells
        if n_passed >= MAX_TITLE_LINES:
            raise ValueError(f"its first {MAX_TITLE_LINES:,} lines hold no note and no header")
        if _is_comment(cells):
            continue
        if not _NUMBER.fullmatch(cells[0]) and n_numbers <= len(cells) / 2:
            title = number, cells
            continue
        if not unknown and title and len(title[1]) == len(cells):
            unknown = title
        if unknown:
            raise ValueError(
                f"line {unknown[0]}: the header must name onset and offset (or duration) in "
                f"seconds, and pitch (or frequency); found {', '.join(unknown[1])[:200]}"
            )
        return NO_HEADER, [(number, cells)]
    if title is None:
        raise ValueError("it is empty; a table without notes still has its header")
    raise ValueError(f"line {title[0]}: found neither notes nor a header with onset and pitch")


class _Collector:
    """Gather the numbers of each row, and note how they are written, which hints at their units."""

    def __init__(self, header: Header) -> None:
        self.header = header
        self.values = {role: array("d") for role in header.places}
        self.lines = array("q")
        self.marks: set[str] = set()
        self.with_decimals: set[str] = set()
        self.with_names: set[str] = set()
        self.ungrouped: set[str] = set()
        candidates = [role for role in PITCH_ROLES if role in header.places]
        # Which of several columns holds the pitch is decided once all their cells are known.
        self.may_hold_text = set(candidates) if len(candidates) > 1 else set()
        self.may_hold_text.add("release")

    def add(self, number: int, cells: list[str]) -> None:
        width = len(self.header.cells or self.header.places)
        # Basic Pitch's last column, pitch_bend, is a list that runs on over many cells.
        if any(cells[width:]) and self.header.cells[-1:] != ["pitch_bend"]:
            raise ValueError(
                f"{len(cells)} cells where {width} are expected; name every "
                "column in a header, and separate decimal commas by tabs or semicolons"
            )
        for role, place in self.header.places.items():
            self.values[role].append(self._parse(cells[place] if place < len(cells) else "", role))
        self.lines.append(number)

    def _parse(self, cell: str, role: str) -> float:
        if role == "confidence":  # other programs write anything here, so nothing is an error
            return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
        name = "pitch" if role in PITCH_ROLES else role
        if _NUMBER.fullmatch(cell):
            return self._parse_number(cell, role)
        if name == "pitch" and role != "frequency" and (pitch := parse_pitch(cell)) is not None:
            self.with_names.add(role)
            return pitch
        if role in self.may_hold_text or (not cell and role in ("velocity", "level")):
            return math.nan
        raise ValueError(
            f"the {name} {cell[:40]!r} is not a plain number" if cell else f"no {name}"
        )

    def _parse_number(self, cell: str, role: str) -> float:
        for mark in ".,":
            if mark in cell:
                self.marks.add(mark)
                self.with_decimals.add(role)
                if role not in self.ungrouped and not _GROUPED.fullmatch(cell):
                    self.ungrouped.add(role)
        if len(self.marks) > 1:
            raise ValueError(
                f"{cell[:40]!r} is ambiguous, as the table has both points and commas in numbers"
            )
        value = float(cell.replace(",", "."))
        if abs(value) > _LARGEST:
            raise ValueError(f"the number {cell[:40]!r} is too large")
        return value

    def columns(self) -> Columns:
        values = {role: np.asarray(column) for role, column in self.values.items()}
        lines = np.asarray(self.lines)
        spelling = self.with_decimals, self.with_names, self.ungrouped
        return Columns(self.header, values, lines, *spelling)


def read_table(file: BinaryIO, pedal: bool) -> Notes:
    """Read a table of notes. Without a header, it has onset, offset, pitch and maybe velocity.

    Without `pedal`, the notes end at their key releases, if the table has those.
    """
    rows = read_rows(file)
    header, first = _find_header(rows)
    collector = _Collector(header)
    for number, cells in chain(first, rows):
        if cells == header.cells or _is_comment(cells):
            continue
        try:
            collector.add(number, cells)
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from error
        check_note_count(len(collector.lines))
    return to_notes(collector.columns(), pedal)
