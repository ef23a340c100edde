"""Tables of notes: TSV, CSV and the text files of MAPS."""

import re
from typing import BinaryIO

import numpy as np

from ..containers import DEFAULT_VELOCITY, Notes, parse_pitch
from ._limits import check_note_count
from ._text import column_key, read_rows, write_rows

_COLUMNS = ("onset", "offset", "pitch", "velocity")
_UNIT = "(time)?(in)?(s|secs?|seconds)?"
_ALIASES = {  # where two columns fit one role, the earlier pattern wins
    "onset": [f"(note)?(onset|start|begin|on){_UNIT}", _UNIT],
    "offset": [f"(note)?(offset|end|stop|off){_UNIT}"],
    "duration": [f"(duration|dur|length){_UNIT}"],
    "pitch": ["(midi)?pitch(midi)?", "midi(note)?(number)?", "note(number|name)?"],
    "velocity": ["(midi)?(velocity|vel)"],
}
_COLUMN_START = re.compile("onset|offset|start|end|dur|pitch|midi|vel")
_CELL_ERROR = re.compile(r"#+|#[A-Z/0]+[!?]?")  # as a spreadsheet shows a broken cell
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")


def _find_columns(cells: list[str]) -> dict[str, int] | None:
    """The place of each role, if this line is a header."""
    keys = [column_key(cell) for cell in cells]
    places, repeated = {}, None
    for role, patterns in _ALIASES.items():
        for pattern in patterns:
            found = [i for i, key in enumerate(keys) if key and re.fullmatch(pattern, key)]
            if len({keys[i] for i in found}) < len(found):
                repeated = role
            if found:
                places[role] = found[0]
                break
    if {"onset", "pitch"} <= set(places) and {"offset", "duration"} & set(places):
        if repeated:
            raise ValueError(f"the header names the {repeated} twice")
        return places
    return None


def _resembles_header(cells: list[str]) -> bool:
    """Whether most cells start as the names of columns do, as in ``onset_ms``."""
    n_names = sum(bool(_COLUMN_START.match(column_key(cell))) for cell in cells)
    return n_names >= max(2, len(cells) / 2)


def _number(cell: str, role: str, marks: set[str]) -> float:
    if role == "pitch" and (pitch := parse_pitch(cell)) is not None:
        return pitch
    if not _NUMBER.fullmatch(cell):
        raise ValueError(
            f"the {role} {cell[:40]!r} is not a plain number" if cell else f"no {role}"
        )
    marks.update(mark for mark in ".," if mark in cell)
    if len(marks) > 1:
        raise ValueError(
            f"{cell!r} is ambiguous, as the table has both points and commas in numbers"
        )
    return float(cell.replace(",", "."))


def _parse_row(cells: list[str], places: dict[str, int], marks: set[str]) -> list[float]:
    row = {role: cells[i] if i < len(cells) else "" for role, i in places.items()}
    onset, pitch = (_number(row[role], role, marks) for role in ("onset", "pitch"))
    if "offset" in row:
        offset = _number(row["offset"], "offset", marks)
    else:
        offset = onset + _number(row["duration"], "duration", marks)
    velocity = _number(row.get("velocity") or str(DEFAULT_VELOCITY), "velocity", marks)
    whole = pitch.is_integer() if isinstance(pitch, float) else True
    if not (0 <= onset <= offset < np.inf and 0 <= pitch <= 127 and whole) or not (
        1 <= velocity <= 127 and velocity.is_integer()
    ):
        Notes(onset, offset, pitch, velocity)  # raises with the cause; too slow for every row
    return [onset, offset, pitch, velocity]


def read_table(file: BinaryIO) -> Notes:
    """Without a header, the columns are onset, offset, pitch and perhaps velocity."""
    places: dict[str, int] | None = None
    header: list[str] = []
    title: tuple[int, list[str]] | None = None
    unknown: tuple[int, list[str]] | None = None
    marks: set[str] = set()
    rows: list[list[float]] = []
    for number, cells in read_rows(file):
        n_numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
        if places is None and n_numbers == 0:
            try:
                places = _find_columns(cells)
            except ValueError as error:
                raise ValueError(f"line {number}: {error}") from error
            if places:
                header = cells
            elif _resembles_header(cells):
                unknown = number, cells
        is_comment = cells[0].startswith("#") and not (
            n_numbers and _CELL_ERROR.fullmatch(cells[0])
        )
        if cells == header or is_comment:
            continue
        is_data = bool(_NUMBER.fullmatch(cells[0])) or n_numbers > len(cells) / 2
        if places is None and not is_data:
            title = number, cells
            continue
        try:
            if places is None:
                if not unknown and title and len(title[1]) == len(cells):
                    unknown = title
                if unknown:
                    number = unknown[0]
                    raise ValueError(
                        "the header must name onset, offset (or duration) and pitch, in seconds; "
                        f"found {', '.join(unknown[1])}"
                    )
                places = {role: i for i, role in enumerate(_COLUMNS)}
            # Basic Pitch's last column, pitch_bend, is a list that runs on over many cells.
            if any(cells[len(header or _COLUMNS) :]) and header[-1:] != ["pitch_bend"]:
                raise ValueError(
                    f"{len(cells)} cells where {len(header or _COLUMNS)} are expected; name every "
                    "column in a header, and separate decimal commas by tabs or semicolons"
                )
            rows.append(_parse_row(cells, places, marks))
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from error
        check_note_count(len(rows))
    if places is None and not title:
        raise ValueError("it is empty; a table without notes still has its header")
    if places is None and title:
        raise ValueError(f"line {title[0]}: found neither notes nor a header with onset and pitch")
    return Notes(*np.array(rows).reshape(-1, 4).T).sorted()


def write_table(notes: Notes, file: BinaryIO, suffix: str) -> None:
    """Times are written in full, so they come back exactly. MAPS text has no velocities."""
    header = ("OnsetTime", "OffsetTime", "MidiPitch") if suffix == ".txt" else _COLUMNS
    notes = notes.sorted()
    columns = [getattr(notes, name).tolist() for name in _COLUMNS[: len(header)]]
    write_rows(file, [header, *zip(*columns, strict=True)], "," if suffix == ".csv" else "\t")
