"""Files of notes, by their ending."""

from pathlib import Path

from ..containers import Notes
from ._files import PathLike, atomic_write, open_input
from ._limits import MAX_MIDI_BYTES, MAX_TEXT_BYTES, check_duration
from ._midi import read_midi, write_midi
from ._table import read_table, write_table

_MIDI = (".mid", ".midi")
# In order of preference where a recording has several: MIDI has velocities and the pedal.
NOTES_SUFFIXES = (*_MIDI, ".tsv", ".csv", ".txt")
_ESTIMATE = "Transcribed by skpiano"


def _suffix(path: PathLike, verb: str) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in NOTES_SUFFIXES:
        endings = ", ".join(NOTES_SUFFIXES)
        raise ValueError(f"Cannot {verb} {path}: a file of notes must end in one of {endings}.")
    return suffix


def read_notes(path: PathLike, *, pedal: bool = True) -> Notes:
    is_midi = _suffix(path, "read") in _MIDI
    with open_input(path, MAX_MIDI_BYTES if is_midi else MAX_TEXT_BYTES) as file:
        notes = read_midi(file, pedal) if is_midi else read_table(file)
        check_duration(notes.end)
    return notes


def is_estimate(path: Path) -> bool:
    """Whether this is a MIDI file that was written as an estimate."""
    with open_input(path) as file:
        return _ESTIMATE.encode() in file.read(100)


def write_notes(notes: Notes, path: PathLike, *, estimate: bool = False) -> None:
    suffix = _suffix(path, "write")
    with atomic_write(path) as file:
        if suffix in _MIDI:
            write_midi(notes, file, _ESTIMATE * estimate)
        else:
            write_table(notes, file, suffix)
