"""Reading a sheet, in the format that its ending names."""

from pathlib import Path
from typing import BinaryIO

from ..containers import Sheet
from ._files import PathLike, open_input
from ._kern import read_kern
from ._limits import MAX_SHEET_BYTES
from ._midi_sheet import read_midi_sheet
from ._notes import MIDI_SUFFIXES
from ._sheet_parts import Choice

_MUSICXML, _KERN = (".musicxml", ".mxl", ".xml"), (".krn", ".kern")
SHEET_SUFFIXES = (*_MUSICXML, *_KERN)  # MIDI can be a sheet too, but is first of all a performance


def is_sheet(path: Path) -> bool:
    """Tell whether a file is named as a sheet. Any XML may end in .xml, so that is looked into."""
    if path.suffix.lower() != ".xml" or not path.is_file():
        return path.suffix.lower() in SHEET_SUFFIXES
    with open_input(path) as file:
        return b"<score-" in file.read(4096).replace(b"\0", b"")  # also in UTF-16


def _read(file: BinaryIO, suffix: str, part: Choice) -> Sheet:
    if suffix in _MUSICXML:
        from ._musicxml import read_musicxml  # loads lxml

        return read_musicxml(file, part)
    if suffix in _KERN:
        data = file.read()
        is_wide = data[:2] in (b"\xff\xfe", b"\xfe\xff")
        return read_kern(data.decode("utf-16" if is_wide else "utf-8-sig", "replace"), part)
    return read_midi_sheet(file, part)


def read_sheet(path: PathLike, part: Choice = None) -> Sheet:
    """Read a sheet, as `Sheet.read` describes."""
    suffix, allowed = Path(path).suffix.lower(), (*SHEET_SUFFIXES, *MIDI_SUFFIXES[:2])
    if suffix not in allowed:
        raise ValueError(f"Cannot read {path}: a sheet must end in one of {', '.join(allowed)}.")
    with open_input(path, MAX_SHEET_BYTES) as file:
        try:
            return _read(file, suffix, part)
        except (ValueError, ImportError, MemoryError):
            raise
        except Exception as error:  # the libraries raise all kinds of errors on damaged files
            raise ValueError(f"it is damaged ({str(error) or type(error).__name__})") from error
