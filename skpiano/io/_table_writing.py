"""Writing notes as text: tables with a header, and the two formats of MIREX.

A table of estimated notes is marked so that it is never taken for labels. A comment or an extra
column would break other programs that read these files. So the mark is only in the spelling: the
first time is written with 24 decimals, and a table without notes ends in a blank line. In a
MIREX file, where mir_eval refuses that, it ends in an empty comment.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, BinaryIO

import numpy as np

from ..containers import KEYS, MAIN_COLUMNS, Notes, pitch_to_hz
from ._text import write_rows

_MAPS_COLUMNS = ("OnsetTime", "OffsetTime", "MidiPitch")
_MIREX_COLUMNS = ("# onset", "offset", "frequency")
_MARK_DECIMALS = 24
_MARKED_TIME = rb"[0-9]+\.[0-9]{%d}(?![0-9])" % _MARK_DECIMALS
_HEADER = rb"(onset|OnsetTime|# onset)[\t,A-Za-z]+\r?\n"
_MARKED = re.compile(rb"(%b)?%b(?![\t, ]%b)" % (_HEADER, _MARKED_TIME, _MARKED_TIME))
_MARKED_EMPTY = re.compile(
    rb"(onset.offset.pitch.velocity.*|OnsetTime\t\w+\t\w+|# onset\t.*)\n#?\n"
)
_FRAME_RATE = 100  # of multi-F0 files
_SHORTEST = 0.001  # seconds; mir_eval refuses a note of no length


def is_marked(start: bytes) -> bool:
    """Tell from the first bytes of a table whether it is marked as an estimate."""
    return bool(_MARKED.match(start) or _MARKED_EMPTY.fullmatch(start))


def _write(
    file: BinaryIO,
    header: Sequence[str] | None,
    rows: Iterable[Sequence[Any]],
    delimiter: str,
    estimate: bool,
) -> None:
    start = [header] if header else []
    rows = iter(rows)
    if estimate:
        first = next(rows, None)
        nothing = ["#"] if header == _MIREX_COLUMNS else []
        start.append([f"{first[0]:.{_MARK_DECIMALS}f}", *first[1:]] if first else nothing)
    write_rows(file, chain(start, rows), delimiter)


def _rows(notes: Notes, names: Sequence[str]) -> Iterator[Sequence[Any]]:
    """Yield the cells of each note in the columns of these names. An unknown value is empty."""
    known = {name: getattr(notes, name) for name in (*MAIN_COLUMNS, "release", "confidence")}
    known |= notes.columns
    if missing := [name for name in names if name not in known]:
        raise ValueError(f"The notes have no column {missing[0]!r}. They have {', '.join(known)}.")
    columns = ([v if v == v else None for v in known[name].tolist()] for name in names)  # not NaN
    return zip(*columns, strict=True)


def write_table(
    notes: Notes, file: BinaryIO, suffix: str, estimate: bool, columns: Sequence[str] = ()
) -> None:
    """Write a table with a header. A ``.txt`` file has the form of MAPS, without velocities.

    Times are written with all their digits, so that they are read back exactly. `columns` names
    those that follow the usual ones.
    """
    names = list(dict.fromkeys([*MAIN_COLUMNS, *columns]))
    header = _MAPS_COLUMNS if suffix == ".txt" else names
    rows = _rows(notes.sorted(), names[: len(header)])
    _write(file, header, rows, "," if suffix == ".csv" else "\t", estimate)


def write_live_table(
    parts: Iterable[Notes], file: BinaryIO, suffix: str, columns: Sequence[str] = ()
) -> None:
    """Write and flush estimated notes as they come, each part in the order of its offsets."""
    names = [*MAIN_COLUMNS, *columns]
    header: Sequence[str] | None = names
    for notes in filter(len, parts):
        rows = _rows(notes.select(np.argsort(notes.offset, kind="stable")), names)
        _write(file, header, rows, "," if suffix == ".csv" else "\t", estimate=header is not None)
        file.flush()
        header = None
    if header:
        write_table(Notes(), file, suffix, True, columns)


def _in_hz(pitches: np.ndarray) -> list[str]:
    return [f"{hz:.2f}" for hz in pitch_to_hz(pitches)]


def write_mirex_notes(notes: Notes, file: BinaryIO, estimate: bool) -> None:
    """Write a line of onset, offset and frequency for each note."""
    notes = notes.sorted()
    offset = np.where(notes.offset > notes.onset, notes.offset, notes.onset + _SHORTEST)
    rows = zip(notes.onset.tolist(), offset.tolist(), _in_hz(notes.pitch), strict=True)
    # The format has no header. Where all frequencies could be MIDI numbers, a comment says Hz.
    is_doubtful = (pitch_to_hz(notes.pitch) <= 127).all()
    _write(file, _MIREX_COLUMNS if is_doubtful else None, rows, "\t", estimate)


def write_multi_f0(notes: Notes, file: BinaryIO, estimate: bool) -> None:
    """Write a line for every 10 ms, with the time and the frequency of each key that sounds."""
    roll = notes.to_roll(_FRAME_RATE, n_frames=round(notes.end * _FRAME_RATE) + 1)
    frequencies = np.array(_in_hz(KEYS))

    def rows() -> Iterator[list[Any]]:
        for frame, sounding in enumerate(roll):
            yield [frame / _FRAME_RATE, *frequencies[sounding]]

    _write(file, None, rows(), "\t", estimate)
