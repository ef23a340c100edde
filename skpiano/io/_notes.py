"""Reading and writing files of notes, in the format that their ending names."""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from .._utils import Flag, OneOf, Range, check_value
from ..containers import Notes
from ._files import PathLike, atomic_write, open_input
from ._limits import MAX_LIVE_SECONDS, MAX_MIDI_BYTES, MAX_SECONDS, MAX_TEXT_BYTES, check_duration
from ._midi_reading import read_midi
from ._midi_writing import write_midi
from ._table import read_table
from ._table_writing import is_marked, write_mirex_notes, write_multi_f0, write_table

_MIDI = (".mid", ".midi")
_RMID = ".rmi"  # MIDI in a RIFF container, which is read and never written
MIDI_SUFFIXES = (*_MIDI, _RMID)
_WRITTEN = (*_MIDI, ".tsv", ".csv", ".txt")
# In order of preference where a recording has several: MIDI has velocities and the pedal.
NOTES_SUFFIXES = (*_WRITTEN, _RMID)
_MIREX_WRITERS = {"mirex": write_mirex_notes, "multif0": write_multi_f0}
_TEMPI = Range(4, 1000, also=(None,))  # beats per minute; MIDI has no beat of over 16.7 s
ESTIMATE = "Transcribed by skpiano"
_MARK_BYTES = 200  # the mark of an estimate lies within this many from the start of its file


def _suffix(path: PathLike, verb: str) -> str:
    suffix = Path(path).suffix.lower()
    allowed = NOTES_SUFFIXES if verb == "read" else _WRITTEN
    if suffix not in allowed:
        endings = ", ".join(allowed)
        raise ValueError(f"Cannot {verb} {path}: a file of notes must end in one of {endings}.")
    return suffix


def _as_numbers(name: str, value: int | Iterable[int] | None) -> list[int] | None:
    if value is None:
        return None
    numbers = list(value) if np.iterable(value) else [value]
    check_value(name, numbers, Range(0, integer=True, many=True))
    return numbers


def read_notes(
    path: PathLike,
    *,
    pedal: bool = True,
    tracks: int | Iterable[int] | None = None,
    channels: int | Iterable[int] | None = None,
) -> Notes:
    """Read a file of notes, with the options that `Notes.read` describes."""
    is_midi = _suffix(path, "read") in MIDI_SUFFIXES
    picked = _as_numbers("tracks", tracks), _as_numbers("channels", channels)
    with open_input(path, MAX_MIDI_BYTES if is_midi else MAX_TEXT_BYTES) as file:
        is_own = _has_mark(file.peek(_MARK_BYTES)[:_MARK_BYTES])
        notes = read_midi(file, pedal, *picked) if is_midi else read_table(file, pedal)
        check_duration(notes.end, MAX_LIVE_SECONDS if is_own else MAX_SECONDS)
    return notes


def _has_mark(start: bytes) -> bool:
    return ESTIMATE.encode() in start if start.startswith(b"MThd") else is_marked(start)


def is_estimate(path: Path) -> bool:
    """Tell whether a file of notes, in any format, is marked as a transcription by skpiano."""
    if not path.is_file():  # a broken link; whoever reads it reports that
        return False
    with open_input(path) as file:
        return _has_mark(file.read(_MARK_BYTES))


def check_write_options(
    path: PathLike,
    *,
    pedal: bool = False,
    tempo: float | None = None,
    format: str | None = None,
    columns: Sequence[str] = (),
) -> None:
    """Raise a ValueError unless `write_notes` can write to this path with these options."""
    check_value("pedal", pedal, Flag)
    check_value("format", format, OneOf(None, *_MIREX_WRITERS))
    check_value("tempo", tempo, _TEMPI)
    is_midi = Path(path).suffix.lower() in _MIDI
    if format is None:
        _suffix(path, "write")
    elif is_midi:
        raise ValueError(f"Cannot write {path}: the format {format} is text, so end it in .txt.")
    if not is_midi and (pedal or tempo is not None):
        raise ValueError(f"Cannot write {path}: only MIDI (.mid) holds a pedal or a tempo.")
    if isinstance(columns, str):
        raise ValueError(f"columns must be a list of names, such as [{columns!r}].")
    if len(columns) and (format is not None or Path(path).suffix.lower() not in (".tsv", ".csv")):
        raise ValueError(f"Cannot write {path}: only .tsv and .csv tables hold {columns[0]}.")


def write_notes(
    notes: Notes,
    path: PathLike,
    *,
    estimate: bool = False,
    replace: bool = True,
    pedal: bool = False,
    tempo: float | None = None,
    format: str | None = None,
    columns: Sequence[str] = (),
) -> None:
    """Write notes to a file, with the options that `Notes.write` describes.

    With `estimate`, the file is marked as a transcription, so that it is not taken for labels.
    Without `replace`, a FileExistsError is raised if the file exists.
    """
    check_write_options(path, pedal=pedal, tempo=tempo, format=format, columns=columns)
    suffix = Path(path).suffix.lower()
    if notes.end > MAX_SECONDS and not estimate:
        warnings.warn(
            f"The notes in {path} last over {MAX_SECONDS // 3600} hours, so Notes.read will refuse "
            "them. To read them again, write them in parts that Notes.crop cuts.",
            stacklevel=3,
        )
    with atomic_write(path, replace=replace) as file:
        if format is not None:
            _MIREX_WRITERS[format](notes, file, estimate)
        elif suffix in _MIDI:
            write_midi(notes, file, pedal=pedal, tempo=tempo, text=ESTIMATE if estimate else "")
        else:
            write_table(notes, file, suffix, estimate, columns)
