"""Where the notes stand on their staves: clefs, octave lines and accidentals."""

import numpy as np

from .._utils import steady_choice
from ..containers import Sheet, fifths_of

# Each way to write a staff is a clef and the octaves that its notes sound higher. The last number
# is the pitch of its middle line.
_WAYS = ("G", 0, 71), ("F", 0, 50), ("G", 1, 83), ("F", -1, 38)
_EASY = 14  # semitones from the middle line up to the second ledger line
_NEW_CLEF, _OTHER_CLEF, _OCTAVE_LINE = 2.0, 0.12, 1.4  # the last two costs are for each bar
_TIED = 2.0  # a change under a tie costs so many times more
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}


def choose_clefs(
    notes: np.ndarray, bar_lines: np.ndarray, is_bass: bool
) -> tuple[list[str], list[int]]:
    """Choose a clef and an octave for each bar of one staff, so that it has few ledger lines."""
    n_bars, ends = len(bar_lines), np.maximum.accumulate(notes["onset"] + notes["value"])
    is_tied = (
        np.append(0, ends)[np.searchsorted(notes["bar"], np.arange(n_bars))] > bar_lines + 1e-6
    )
    beyond = (np.abs(notes["pitch"][:, None] - [clef[2] for clef in _WAYS]) - _EASY).clip(0)
    total, worst = np.zeros((2, n_bars, len(_WAYS)))
    np.add.at(total, notes["bar"], beyond)
    np.maximum.at(worst, notes["bar"], beyond)
    costs = total / np.maximum(np.bincount(notes["bar"], minlength=n_bars), 1)[:, None] + worst / 5
    costs += [
        _OCTAVE_LINE * abs(o) + _OTHER_CLEF * ((sign == "F") != is_bass) for sign, o, _ in _WAYS
    ]
    chosen = [_WAYS[i] for i in steady_choice(-costs, _NEW_CLEF * (1 + _TIED * is_tied))]
    return [clef[0] for clef in chosen], [clef[1] for clef in chosen]


def note_heads(sheet: Sheet) -> list[tuple[str, int, int, str]]:
    """Give each note its letter, its sharps or flats, its octave, and the accidental it needs."""
    notes = sheet.notes
    fifths = fifths_of(notes["spelling"])
    alter = (fifths + 1) // 7
    in_key = (sheet.bars["key"][notes["bar"]] + 6 - (fifths + 1) % 7) // 7
    octave = (notes["pitch"] - alter) // 12 - 1
    letters = notes["spelling"].astype("U1")
    rows = list(zip(*(a.tolist() for a in (letters, alter, octave, in_key)), strict=True))
    places = notes[["part", "staff", "bar"]].tolist()
    heads, shown = [("", 0, 0, "")] * len(notes), {}  # type: ignore[var-annotated]
    for i in np.lexsort((notes["value"] > 0, notes["onset"])).tolist():
        (letter, own, height, usual), (part, staff, bar) = rows[i], places[i]
        before_bar, before = shown.get((part, staff, letter, height), (-9, usual))
        # An accidental lasts to the bar line. If the next bar cancels it, that is shown too.
        is_needed = own != before if before_bar == bar else own != usual
        is_needed |= before_bar == bar - 1 and own != before
        shown[part, staff, letter, height] = bar, own
        heads[i] = letter, own, height, _ACCIDENTALS.get(own, "") if is_needed else ""
    return heads
