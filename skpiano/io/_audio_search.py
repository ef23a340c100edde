"""Finding every recording in a folder."""

import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

from .._utils import some_of
from ._blocks import CutOffError
from ._decoders import decode
from ._files import PathLike, find_files
from ._sources import open_source


def _endings(names: str) -> frozenset[str]:
    return frozenset(f".{name}" for name in names.split())


_COMMON = _endings("aac aif aifc aiff caf flac m4a mka mkv mov mp3 mp4 oga ogg opus wav webm wma")
AUDIO_SUFFIXES = _COMMON | _endings(
    "3g2 3gp ac3 amr ape asf au avi bwf dsf flv m2ts m4b m4r m4v mp2 mpeg mpg mts mxf ogv rf64 "
    "tta vob w64 wave wmv wv"
)
# Files of these kinds often lie beside recordings, and are skipped without a warning.
_COMPANIONS = _endings(
    "bib cfg csv cue db doc docx gif htm html ini ipynb jams jpeg jpg json kar lab log m3u m3u8 md "
    "mid midi mscz musicxml mxl npy npz pdf pkl png py rmi rst sfz sh skpiano svg toml tsv txt xls "
    "xlsx xml yaml yml"
)
_DOCUMENTS = "AUTHORS", "COPYING", "LICENCE", "LICENSE", "NOTICE", "README"


def _holds_audio(path: Path) -> bool:
    if not path.is_file():  # opening a pipe would wait for a writer
        return False
    try:
        with open_source(path, live=False) as data:
            blocks: Any = decode(data)
            with closing(blocks):
                return any(len(block.samples) and not block.lost for block in blocks)
    except (CutOffError, OSError, ValueError):
        return False


def _report(folder: PathLike, paths: list[Path], reason: str) -> None:
    if paths:
        names = some_of([path.relative_to(folder) for path in paths])
        message = f"Passed over {len(paths)} file(s) in {folder} {reason}: {names}"
        warnings.warn(message, stacklevel=3)


def find_audio(folder: PathLike) -> list[Path]:
    """List the recordings below a folder in sorted order, and warn of the files that are skipped.

    A file with an unknown ending counts if its content is audio. Hidden files, labels, pictures and
    documents are skipped without a warning. If one name exists with a common ending and with a rare
    one, as when a video lies beside its extracted sound, only the common one counts.
    """
    files = [
        path
        for path in find_files(folder)
        if path.suffix.lower() not in _COMPANIONS and path.name.upper() not in _DOCUMENTS
    ]
    common = {path.with_suffix("") for path in files if path.suffix.lower() in _COMMON}
    found, doubles, others = [], [], []
    for path in files:
        if path.suffix.lower() not in AUDIO_SUFFIXES and not _holds_audio(path):
            others.append(path)
        elif path.suffix.lower() not in _COMMON and path.with_suffix("") in common:
            doubles.append(path)
        else:
            found.append(path)
    _report(folder, others, "with no audio that can be read")
    _report(folder, doubles, "for a recording of the same name")
    return found
