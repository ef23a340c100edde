"""Reading a file of beats, as a beat tracker, Sonic Visualiser or Audacity writes it."""

import re

import numpy as np

from ._files import PathLike, open_input
from ._limits import MAX_INDEX_BYTES
from ._text import read_rows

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
        for line, cells in read_rows(file):
            time, label = _seconds(cells[0]), [cell for cell in cells if cell][-1:]
            if np.isfinite(time):
                is_labelled = (len(cells) > 1 and _seconds(label[0]) != time) or len(cells) > 2
                found = is_labelled and _NUMBER.fullmatch(re.sub(r"^db\b.*", "1", label[0]))
                rows.append((time, int(found[1]) if found else np.nan))
            elif rows and cells[0] and not cells[0].startswith(("#", "\\")):
                raise ValueError(f"line {line} does not begin with a time in seconds")
    table = np.array(rows, float).reshape(-1, 2)
    if (table[1:, 1] == 1).sum() == 0 or (table[:, 1] == 1).all():
        table[:, 1] = np.nan
    return table
