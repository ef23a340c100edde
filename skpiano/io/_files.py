"""Finding, opening and safely replacing files."""

import errno
import os
import secrets
import shutil
import signal
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from io import BufferedReader
from pathlib import Path
from typing import Any, BinaryIO

from .._utils import as_caller_sees, handling_stop_signals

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
def open_input(path: PathLike, max_bytes: int | None = None) -> Iterator[BufferedReader]:
    """Open a file for reading, and add its name to any ValueError that the context raises."""
    with open(as_caller_sees(path), "rb") as file:
        try:
            if max_bytes and os.fstat(file.fileno()).st_size > max_bytes:
                raise ValueError(f"it is larger than the limit of {max_bytes >> 20} MB")
            yield file
        except ValueError as error:
            raise ValueError(f"Cannot read {path}: {str(error).rstrip('.')}.") from error


@contextmanager
def draft_in(folder: Path) -> Iterator[tuple[BinaryIO, Path]]:
    """Create a hidden file, which is removed at the end, even if a signal ends the program.

    `tempfile` is not used, because on Windows it tries for ever in a folder that denies writing.
    """
    draft = folder / f".skpiano-{secrets.token_hex(8)}.part"

    def remove_and_stop(number: int, _: Any) -> None:
        with suppress(OSError):
            draft.unlink()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    with handling_stop_signals(remove_and_stop):
        try:
            with open(draft, "x+b") as file:
                yield file, draft
        finally:
            with suppress(OSError):
                draft.unlink()


def _create_from(draft: Path, path: Path) -> None:
    """Give a file its name, unless that name exists. A link does both in one step."""
    try:
        os.link(draft, path)
    except OSError:  # also where the file system has no links
        if os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
        draft.replace(path)


@contextmanager
def atomic_write(path: PathLike, replace: bool = True) -> Iterator[BinaryIO]:
    """Open a hidden file that becomes `path` once it is complete. Missing folders are created.

    Without `replace`, a FileExistsError is raised if `path` exists by then. Any OSError of the
    system names `path`.
    """
    if os.path.isdir(path):
        raise IsADirectoryError(f"Cannot write {path}: it is a folder.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise OSError(f"Cannot write {path}: it is a device or a pipe, not a file.")
    real = Path(os.path.realpath(path))
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        with draft_in(real.parent) as (file, draft):
            with suppress(OSError):  # a private file stays private
                shutil.copymode(real, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
            file.close()
            (os.replace if replace else _create_from)(draft, real)
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from error
