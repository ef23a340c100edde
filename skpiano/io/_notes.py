"""Reading and writing files of notes, in the format that their ending names."""

from pathlib import Path

from .._utils import Flag, OneOf, Range, check_value
from ..containers import Notes
from ._files import PathLike, atomic_write, open_input
from ._limits import MAX_MIDI_BYTES, MAX_TEXT_BYTES, check_duration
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
_ESTIMATE = "Transcribed by skpiano"
_MARK_BYTES = 200  # the mark of an estimate lies within this many from the start of its file


def _suffix(path: PathLike, verb: str) -> str:
    suffix = Path(path).suffix.lower()
    allowed = NOTES_SUFFIXES if verb == "read" else _WRITTEN
    if suffix not in allowed:
        endings = ", ".join(allowed)
        raise ValueError(f"Cannot {verb} {path}: a file of notes must end in one of {endings}.")
    return suffix


def read_notes(path: PathLike, *, pedal: bool = True) -> Notes:
    is_midi = _suffix(path, "read") in MIDI_SUFFIXES
    with open_input(path, MAX_MIDI_BYTES if is_midi else MAX_TEXT_BYTES) as file:
        notes = read_midi(file, pedal) if is_midi else read_table(file)
        check_duration(notes.end)
    return notes


def is_estimate(path: Path) -> bool:
    """Tell whether a file of notes, in any format, is marked as a transcription by skpiano."""
    if not path.is_file():  # a broken link; whoever reads it reports that
        return False
    with open_input(path) as file:
        start = file.read(_MARK_BYTES)
    return _ESTIMATE.encode() in start if start.startswith(b"MThd") else is_marked(start)


def check_write_options(
    path: PathLike, *, pedal: bool = False, tempo: float | None = None, format: str | None = None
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


def write_notes(
    notes: Notes,
    path: PathLike,
    *,
    estimate: bool = False,
    pedal: bool = False,
    tempo: float | None = None,
    format: str | None = None,
) -> None:
    """Write notes to a file, with the options that `Notes.write` describes.

    With `estimate`, the file is marked as a transcription, so that it is not taken for labels.
    """
    check_write_options(path, pedal=pedal, tempo=tempo, format=format)
    suffix = Path(path).suffix.lower()
    with atomic_write(path) as file:
        if format is not None:
            _MIREX_WRITERS[format](notes, file, estimate)
        elif suffix in _MIDI:
            write_midi(notes, file, pedal=pedal, tempo=tempo, text=_ESTIMATE if estimate else "")
        else:
            write_table(notes, file, suffix, estimate)
