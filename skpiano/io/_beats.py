"""Reading a file of beats, as a beat tracker, Sonic Visualiser or Audacity writes it."""

import re

import numpy as np

from ._files import PathLike, open_input
from ._limits import MAX_INDEX_BYTES
from ._text import decode_text

# A beat's number in the bar stands alone, or after that of its bar as in "12.3". ASAP writes "db"
# for a downbeat.
_NUMBER = re.compile(r"(?:[0-9]+\.(?=[1-9]))?([1-9][0-9]?)(?:\.0+)?")


def _seconds(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan


def read_beats(path: PathLike) -> np.ndarray:
    """Read a row for each beat, with its seconds and its number in the bar, or NaN for that.

    The time is a line's first cell, and the number its last. Lines before the first time are a
    header. Numbers that never come back to 1 only count the lines, and are passed over.
    """
    rows: list[tuple[float, float]] = []
    with open_input(path, MAX_INDEX_BYTES) as file:
        text = decode_text(file.read()).replace('"', "")
        # Commas divide the cells unless something else does, or they stand for the decimal point.
        has_commas = "." in text and not re.search("[\t;]", text)
        for number, line in enumerate(text.splitlines(), 1):
            cells = re.split(r"[\s;,]+" if has_commas else r"[\s;]+", line.strip(" \t;,"))
            if np.isfinite(time := _seconds(cells[0])):
                labels = cells[1 + (cells[1:2] == cells[:1]) :]  # Audacity gives the time twice
                found = labels and _NUMBER.fullmatch(re.sub(r"^db\b.*", "1", labels[-1]))
                rows.append((time, int(found[1]) if found else np.nan))
            elif rows and cells[0] and not cells[0].startswith(("#", "\\")):
                raise ValueError(f"line {number} does not begin with a time in seconds")
    table = np.array(rows, float).reshape(-1, 2)
    if (table[1:, 1] == 1).sum() == 0 or (table[:, 1] == 1).all():
        table[:, 1] = np.nan
    return table
