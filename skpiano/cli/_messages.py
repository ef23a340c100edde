"""One-line results, errors and warnings. The work goes on even if nobody is left to read them."""

import os
import sys
from contextlib import suppress
from typing import TextIO


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or type(error).__name__


def discard(stream: TextIO) -> None:
    """Send all further output to nowhere. Python would fail again when it flushes at its exit."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _print(line: str, stream: TextIO | None) -> OSError | ValueError | None:
    from tqdm import tqdm

    if stream is None:
        return None
    try:
        tqdm.write(line, file=stream)
        stream.flush()
    except (OSError, ValueError) as error:
        discard(stream)
        return error
    return None


def report(level: str, message: str) -> None:
    _print(f"skpiano: {level}: {' '.join(message.split())}", sys.stderr)


def say(line: str) -> None:
    """Print how the work is going."""
    if error := _print(line, sys.stdout):
        report("warning", f"Cannot print to the standard output ({error}). The work goes on.")
