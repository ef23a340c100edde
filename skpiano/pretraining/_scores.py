"""The notes of a sheet, in the form that the generator plays from."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..containers import Sheet

LEFT_HAND, RIGHT_HAND, VOICE = range(3)
WRITTEN_NOTE = np.dtype(
    [
        ("onset", "f8"),
        ("length", "f8"),  # 0 for a grace note
        ("pitch", "i8"),
        ("part", "i8"),
        ("staccato", "?"),
        ("accent", "?"),
        ("rolled", "?"),
        ("ornamented", "?"),
    ]
)
_DEFAULT_TEMPO = 90.0  # quarter notes in a minute


class Score(NamedTuple):
    """A piece, with all times in quarter notes."""

    notes: np.ndarray  # of WRITTEN_NOTE, by onset
    bars: np.ndarray  # the start of each bar
    pedal: np.ndarray  # (down, up) of each pedal mark
    tempo: float  # quarter notes in a minute


def written_notes(sheet: Sheet) -> np.ndarray:
    """Convert the notes of a sheet. A part of one staff is taken for a singer's."""
    written = sheet.notes
    notes = np.zeros(len(written), WRITTEN_NOTE)
    for name in "onset", "pitch", "staccato", "accent", "rolled", "ornamented":
        notes[name] = written[name]
    is_piano = np.isin(written["part"], written["part"][written["staff"] > 1])
    hand = np.where(written["staff"] == 1, RIGHT_HAND, LEFT_HAND)
    notes["length"], notes["part"] = written["value"], np.where(is_piano, hand, VOICE)
    return notes


def read_score(path: Path) -> Score:
    """Read all parts of a sheet, without repeats."""
    sheet = Sheet.read(path, part="all")
    if not len(sheet.notes):
        raise ValueError(f"{path} holds no notes.")
    tempo = sheet.tempi[0, 1] if len(sheet.tempi) else _DEFAULT_TEMPO
    return Score(written_notes(sheet), sheet.bars["onset"], sheet.pedal, tempo)
