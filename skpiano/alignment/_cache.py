"""Labels from sheets for a whole dataset, each of which is aligned only once."""

import hashlib
import os
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._utils import map_recordings, show_progress
from ..containers import Notes
from ..io import atomic_write, open_input
from ..methods.harmonic_net import shipped_weights
from ._align import LEAST_AGREEMENT, align_quietly

_FIELDS = "onset", "offset", "pitch", "velocity", "release", "pedal", "confidence"
_COLUMNS = "role", "sheet_note", "bar", "position"


def _cache_file(folder: Path, audio: Path, sheet: Path) -> Path:
    """Name a file by all that its labels depend on: the two files, the weights and the version."""
    digest = hashlib.sha256(__version__.encode())
    for weight in shipped_weights().values():
        digest.update(weight.tobytes())
    for path in audio, sheet:
        with open_input(path) as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return folder / f"{digest.hexdigest()[:32]}.npz"


def _label(task: tuple[Path, Path, Path]) -> tuple[Notes, float]:
    path = _cache_file(*task)
    unreadable = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error
    with suppress(*unreadable), open(path, "rb") as cached, np.load(cached) as stored:
        columns = {name: stored[name] for name in _COLUMNS}
        notes = Notes(**{name: stored[name] for name in _FIELDS}, columns=columns)
        return notes, float(stored["agreement"])
    found = align_quietly(*task[1:])
    arrays: dict[str, Any] = {
        name: getattr(found.notes, name) for name in _FIELDS
    } | found.notes.columns
    arrays["role"] = arrays["role"].astype(str)
    with suppress(OSError), atomic_write(path) as file:  # without a cache, it is only slower
        np.savez_compressed(file, agreement=found.agreement, **arrays)
    return found.notes, found.agreement


def labels_from_sheets(
    pairs: Sequence[tuple[Path, Path]], n_jobs: int | None
) -> list[Notes | None]:
    """Align each recording with its sheet, and give its notes, or None if the two do not agree."""
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    folder = home / "skpiano" / "alignments"
    tasks = [(folder.absolute(), audio.absolute(), sheet.absolute()) for audio, sheet in pairs]
    with show_progress():
        found = map_recordings(_label, tasks, n_jobs)
    return [notes if agreement >= LEAST_AGREEMENT else None for notes, agreement in found]
