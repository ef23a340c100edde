"""The rows that ``skpiano evaluate`` prints and writes."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import UndefinedMetricWarning

from ..containers import Notes
from ..io import MIDI_SUFFIXES, atomic_write, write_rows
from ..metrics import Scores, note_scores, pedal_scores, transcription_report, velocity_scores

Table = dict[str, dict[str, float]]


class Scored(NamedTuple):
    """One recording: the file of its true notes, those notes, and the estimated ones."""

    truth: Path
    true: Notes
    found: Notes


def _release_scores(y_true: list[Notes], y_pred: list[Notes]) -> Scores:
    """Score the notes as if each ended when its key is released."""
    sides = ([Notes(n.onset, n.release, n.pitch) for n in side] for side in (y_true, y_pred))
    return note_scores(*sides)


def _has_velocities(recording: Scored) -> bool:
    return len(np.unique(recording.true.velocity)) > 1


def _has_pedal_events(recording: Scored) -> bool:
    """Tell whether the format of the truth can hold the pedal and the key releases.

    A MIDI file without a press says that the pedal stayed up, whereas a table says nothing of it.
    """
    return recording.truth.suffix.lower() in MIDI_SUFFIXES


# The rows that need more of the truth than the times and pitches of its notes. Each has its metric,
# and a function that tells whether a recording can be scored by it.
_EXTRA_ROWS: dict[str, tuple[Callable[..., Scores], Callable[[Scored], bool]]] = {
    "onset+velocity": (velocity_scores, _has_velocities),
    "onset+release": (_release_scores, _has_pedal_events),
    "pedal": (pedal_scores, _has_pedal_events),
}


def extra_rows(recordings: Sequence[Scored]) -> list[str]:
    """List the extra rows for which any of these recordings has the true values."""
    rows = ["onset+velocity"] if any(map(_has_velocities, recordings)) else []
    if any(len(recording.true.pedal) for recording in recordings):
        rows += ["onset+release", "pedal"]
    return rows


def _sides(recordings: Sequence[Scored]) -> tuple[list[Notes], list[Notes]]:
    return [each.true for each in recordings], [each.found for each in recordings]


def score(recordings: Sequence[Scored], extras: list[str]) -> Table:
    """Compute the main rows, and each of the `extras` over the recordings that it can score."""
    table = transcription_report(*_sides(recordings), output_dict=True)
    for row in extras:
        metric, allows = _EXTRA_ROWS[row]
        if some := [recording for recording in recordings if allows(recording)]:
            with warnings.catch_warnings():  # one piece among many may well have no pedal
                warnings.simplefilter("ignore", UndefinedMetricWarning)
                table[row] = metric(*_sides(some))._asdict()
    return table


def write_scores(path: Path, recordings: dict[str, Scored], extras: list[str]) -> None:
    """Write a line of scores for each recording. One that cannot be computed is left empty."""
    tables = {name: score([recording], extras) for name, recording in recordings.items()}
    main_rows = [row for row in next(iter(tables.values())) if row not in extras]
    columns = [(row, field) for row in main_rows + extras for field in Scores._fields]
    lines: list[list[object]] = [["recording", *(f"{row} {field}" for row, field in columns)]]
    for name, table in tables.items():
        cells = [round(table[row][field], 4) if row in table else "" for row, field in columns]
        lines.append([name, *cells])
    with atomic_write(path) as file:
        write_rows(file, lines, "\t" if path.suffix.lower() == ".tsv" else ",")
