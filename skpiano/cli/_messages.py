"""One-line errors and warnings."""

import sys


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or type(error).__name__


def report(level: str, message: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"skpiano: {level}: {' '.join(message.split())}", file=sys.stderr)
