"""Finding, opening and safely replacing files."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]


def find_files(folder: PathLike, suffixes: Collection[str] | None = None) -> list[Path]:
    """List the files below `folder` that are not hidden, optionally only those with `suffixes`."""
    if not Path(folder).is_dir():
        error = NotADirectoryError if Path(folder).exists() else FileNotFoundError
        raise error(f"{folder}: no such folder.")
    found, seen = [], set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        folders[:] = sorted(n for n in folders if not n.startswith(".") and n != "__MACOSX")
        if (real := os.path.realpath(parent)) in seen:  # a loop of links
            folders.clear()
            continue
        seen.add(real)
        paths = (Path(parent, name) for name in names if not name.startswith("."))
        found += [path for path in paths if suffixes is None or path.suffix.lower() in suffixes]
    return sorted(found)


@contextmanager
def open_input(path: PathLike, max_bytes: int | None = None) -> Iterator[BinaryIO]:
    """Open a file for reading, and add its name to any ValueError that the context raises."""
    with open(path, "rb") as file:
        try:
            if max_bytes and os.fstat(file.fileno()).st_size > max_bytes:
                raise ValueError(f"it is larger than the limit of {max_bytes >> 20} MB")
            yield file
        except ValueError as error:
            raise ValueError(f"Cannot read {path}: {str(error).rstrip('.')}.") from error


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a hidden file that replaces `path` once it is complete. Missing folders are created."""
    if os.path.isdir(path):
        raise IsADirectoryError(f"Cannot write {path}: it is a folder.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise OSError(f"Cannot write {path}: it is a device or a pipe, not a file.")
    path = Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".skpiano-{secrets.token_hex(8)}.part")
    try:
        with open(draft, "x+b") as file:
            with suppress(OSError):  # a private file stays private
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
