"""The folder that ``cache=`` names.

An entry is named by the content of its recording and by all else that it depends on, so it is never
updated or removed: a change merely leads to another name. It gets that name only once it is
complete. Processes can therefore share the folder without locks. At worst, two of them compute the
same entry.
"""

import hashlib
import json
import os
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from .._utils import anchored, as_caller_sees, fingerprint, full_path, map_file, row_blocks
from ..containers import Audio
from ..io import PathLike, atomic_write, open_input
from ._cache import stamp

_LIBRARIES = "av", "librosa", "numpy", "scipy", "soundfile", "soxr"  # they shape the features
# Some file systems keep times only to 2 seconds. A file that is younger than this many nanoseconds
# may therefore change again without getting another time stamp.
_SETTLED = 3 * 10**9


@cache
def _versions() -> list[str]:
    found = []
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            found.append(f"{name} {version(name)}")
    return found


def recipe(*ingredients: Any) -> str:
    """Name a computation by what it depends on besides the recording."""
    return fingerprint(_versions(), *ingredients)[:16]


class Store:
    """Reads and writes the entries of one folder. What cannot be read counts as absent."""

    def __init__(self, folder: PathLike) -> None:
        self.folder = full_path(folder)

    def _path(self, recipe: str, name: str) -> str:
        return os.path.join(self.folder, recipe, name)

    def _write(self, path: str, write: Callable[[BinaryIO], Any], replace: bool = True) -> None:
        try:
            with atomic_write(path, replace) as file:
                write(file)
        except OSError as error:
            if not os.path.isfile(path):  # or another process was quicker
                warnings.warn(
                    f"Cannot write to the cache {self.folder}: {error.strerror or error}. What is "
                    "not in it yet is computed each time, and is not mapped from it.",
                    stacklevel=1,
                )

    def remember(
        self, recipe: str, name: str, compute: Callable[[], Any], is_valid: Callable[[], bool]
    ) -> Any:
        """Return a small stored value, or compute it, and store it if it `is_valid` afterwards."""
        path = self._path(recipe, f"{name}.json")
        with suppress(OSError, ValueError), open(path, "rb") as file:
            return json.loads(file.read())
        value = compute()
        if is_valid():
            self._write(path, lambda file: file.write(json.dumps(value).encode()))
        return value

    def identify(self, recording: Any) -> str | None:
        """Hash the content of a recording, or return None if it is a pipe or does not exist."""
        if isinstance(recording, Audio):
            digest = hashlib.sha256(f"{recording.sr} Hz".encode())
            for block in row_blocks(recording.samples):
                digest.update(np.ascontiguousarray(block).data)
            return digest.hexdigest()[:32]
        if not isinstance(recording, str | os.PathLike):
            return fingerprint(recording)[:32]
        path = anchored([as_caller_sees(recording)])[0]
        if (before := stamp(path)) is None:
            return None

        def read() -> str:
            with open_input(path) as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:32]

        # The hash is remembered for as long as the file has the same size and time stamps.
        is_settled = time.time_ns() - max(before[1:]) > _SETTLED
        name = hashlib.sha256(repr((path, os.stat(path).st_ino, before)).encode()).hexdigest()[:32]
        return str(self.remember("files", name, read, lambda: is_settled and stamp(path) == before))

    def load(self, recipe: str, name: str) -> np.ndarray | None:
        """Map a stored matrix for reading, or return None if there is none."""
        with suppress(OSError, ValueError), open(self._path(recipe, f"{name}.npy"), "rb") as file:
            npy.read_magic(file)
            shape, is_fortran, dtype = npy.read_array_header_1_0(file)
            if len(shape) == 2 and dtype == np.float32 and not is_fortran:
                return map_file(file, shape, dtype)
        return None

    def save(self, recipe: str, name: str, values: np.ndarray) -> None:
        """Store a matrix of float32 as a file that ``np.load`` reads too."""

        def write(file: BinaryIO) -> None:
            header = {"descr": values.dtype.str, "fortran_order": False, "shape": values.shape}
            npy.write_array_header_1_0(file, header)
            for block in row_blocks(values):
                file.write(np.ascontiguousarray(block).data)

        # Only a damaged entry is replaced. On a network, that would break other machines' mappings.
        path = self._path(recipe, f"{name}.npy")
        self._write(path, write, replace=os.path.isfile(path) and self.load(recipe, name) is None)
