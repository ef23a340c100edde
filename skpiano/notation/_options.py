"""What a user can tell about a piece, in the forms that a musician would write."""

import os
import re
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..containers import Sheet, fifths_of, pulse, spelling_of
from ..io import read_beats

_KEY = re.compile(r"([A-Ga-g])[ -]?(#|♯|sharp|b|♭|flat)? ?(m|min|minor|M|maj|major)?")
_TEMPI = 10, 600  # quarter notes in a minute


class Known(NamedTuple):
    """Each field is None if it is to be found. Lengths are in quarter notes."""

    metre: tuple[int, int] | None = None
    key: int | None = None
    tempo: float | None = None  # quarter notes in a minute
    upbeat: float | None = None
    shortest: float | None = None
    beats: np.ndarray | None = None  # rows of seconds and the number in the bar, which may be NaN


def _refuse(name: str, expected: str, value: Any) -> ValueError:
    return ValueError(f"{name} must be {expected}; got {value!r}.")


def _quarters(text: Any) -> float:
    """Read a note value such as "3/8", or give NaN."""
    found = re.fullmatch(r" *([0-9]{1,3}) */ *([1-9][0-9]{0,2}) *", str(text))
    return 4 * int(found[1]) / int(found[2]) if found else np.nan


def _number(text: Any) -> float:
    try:
        return np.nan if isinstance(text, bool) else float(text)
    except (TypeError, ValueError):
        return np.nan


def _metre(value: Any) -> tuple[int, int]:
    text = "/".join(map(str, value)) if isinstance(value, tuple | list) else str(value).strip()
    found = re.fullmatch(r"([1-9]|1[0-9]|2[0-4]) */ *(1|2|4|8|16)", {"C": "4/4"}.get(text, text))
    if not found:
        raise _refuse("metre", 'a time signature such as "3/4" or "6/8"', value)
    return int(found[1]), int(found[2])


def _key(value: Any) -> int:
    sharps = _number(value)
    if isinstance(value, str) and (found := _KEY.fullmatch(value.strip().replace(" M", " m"))):
        letter, sign, mode = found.groups("")
        is_minor = mode == "m" or mode.startswith("min") or (letter.islower() and not mode)
        sharps = fifths_of(np.array([letter.upper()]))[0] - 3 * is_minor
        sharps += 7 * (sign in ("#", "♯", "sharp")) - 7 * (sign in ("b", "♭", "flat"))
    if sharps not in range(-7, 8):
        expected = 'a key such as "Eb" or "F# minor", or its sharps from -7 (seven flats) to 7'
        raise _refuse("key", expected, value)
    return int(sharps)


def _tempo(value: Any) -> float:
    unit, _, count = value.rpartition("=") if isinstance(value, str) else ("", "", value)
    tempo = _number(count) * (_quarters(unit) if unit else 1)
    if not _TEMPI[0] <= tempo <= _TEMPI[1]:
        expected = 'from {} to {} quarter notes a minute, or a mark such as "3/8=60"'
        raise _refuse("tempo", expected.format(*_TEMPI), value)
    return tempo


def _upbeat(value: Any) -> float:
    length = _quarters(value) if "/" in str(value) else _number(value)
    if not 0 <= length < np.inf:
        raise _refuse("upbeat", 'a note value such as "1/8", or a number of quarter notes', value)
    return length


def _shortest(value: Any) -> float:
    length = _quarters(value) if "/" in str(value) else 4 / (_number(value) or np.nan)
    if length not in 2.0 ** np.arange(-5, 1):
        raise _refuse("shortest", 'a note value from "1/4" to "1/128", such as "1/16" or 16', value)
    return length


def _beats(value: Any) -> np.ndarray:
    is_file = isinstance(value, str | os.PathLike)
    rows = read_beats(Path(value)) if is_file else np.array(value, float)
    if rows.ndim == 1:
        rows = np.column_stack([rows, np.full(len(rows), np.nan)])
    is_table = rows.ndim == 2 and rows.shape[1] == 2 and len(rows) > 1
    if not (is_table and np.isfinite(rows[:, 0]).all() and (np.diff(rows[:, 0]) > 0).all()):
        name = f"The beats in {value}" if is_file else "beats"
        raise ValueError(f"{name} must be two or more times in seconds, in rising order.")
    return rows


def read_options(**options: Any) -> Known:
    readers = _metre, _key, _tempo, _upbeat, _shortest, _beats
    known = Known(
        *(
            None if options.get(name) is None else read(options[name])  # type: ignore[arg-type]
            for name, read in zip(Known._fields, readers, strict=True)
        )
    )
    if known.metre and known.upbeat and known.upbeat >= 4 * known.metre[0] / known.metre[1]:
        raise _refuse(
            "upbeat", "shorter than a bar of {}/{}".format(*known.metre), options["upbeat"]
        )
    return known


def _as_value(quarters: float) -> str:
    return "{}/{}".format(*Fraction(quarters / 4).limit_denominator(999).as_integer_ratio())


def describe(sheet: Sheet) -> str:
    """Write how a sheet begins as the options of the command that would make it so."""
    beats, beat_type, key, length = sheet.bars[["beats", "beat_type", "key", "length"]][0].item()
    tempo, first = sheet.tempi[0, 1], sheet.notes["onset"][:1].sum()
    upbeat = (length - first) % (4 * beats / beat_type)
    unit = pulse(beats, beat_type)[1]
    mark = f"{tempo:.0f}" if unit == 1 else f"{_as_value(unit)}={tempo / unit:.0f}"
    value = _as_value(upbeat) if upbeat else 0
    return f"--metre {beats}/{beat_type} --key {spelling_of(key)} --tempo {mark} --upbeat {value}"
