"""Reading quantised MIDI, as a score editor or a sequencer writes it, as a sheet."""

import warnings
from typing import Any, BinaryIO

import numpy as np

from ..containers import Sheet
from ._limits import check_played_bars
from ._sheet_parts import Choice, Part, choose_parts, make_sheet, spell

_GRID = 24  # steps in a quarter note, which hold 32nd notes and triplets
_ON_GRID = 0.005  # quarter notes by which an onset may miss the grid
_LEAST_ON_GRID = 0.7  # a performance has about a quarter of its onsets there by chance
_SHORTENED = 0.11  # editors cut up to this share from each note, so that it can be struck again
_PIANOS = range(8)  # programs of General MIDI


class NotQuantised(ValueError):
    """The file holds a performance."""


def _values(onset: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Lengthen each note to the coarsest grid that lies just after its end."""
    value = offset - onset
    rounded = np.maximum(np.rint(value * _GRID), 1) / _GRID
    for steps in 12, 8, 6, 4, 3, 2, 1:
        end = np.ceil((offset - _ON_GRID) * steps) / steps
        is_near = (end - offset <= np.minimum(_SHORTENED * (end - onset), 0.25)) & (end > onset)
        rounded = np.where(is_near, end - onset, rounded)
    return rounded


def _bars(song: Any, quarters: Any, end: float) -> list[tuple]:
    metres = [(quarters(m.time), m.numerator, m.denominator) for m in song.time_signature_changes]
    # pretty_midi numbers the major keys from C on, and then the minor ones.
    keys = [
        (quarters(k.time), (7 * k.key_number - 3 * (k.key_number >= 12) + 5) % 12 - 5)
        for k in song.key_signature_changes
    ]
    bars: list[tuple] = []
    now = 0.0
    while now < end - _ON_GRID:
        _, beats, beat_type = [(0, 4, 4), *(m for m in metres if m[0] <= now + _ON_GRID)][-1]
        key = [0, *(key for time, key in keys if time <= now + _ON_GRID)][-1]
        change = next((m[0] for m in metres if m[0] > now + _ON_GRID), np.inf)
        length = min(4 * beats / beat_type, change - now)
        bars.append((now, length, str(len(bars) + 1), beats, beat_type, key))
        check_played_bars(len(bars))
        now += length
    return bars


def read_midi_sheet(file: BinaryIO, choice: Choice) -> Sheet:
    import pretty_midi

    with warnings.catch_warnings(action="ignore"):
        song = pretty_midi.PrettyMIDI(file)

    def quarters(seconds: float) -> float:
        return song.time_to_tick(seconds) / song.resolution

    tracks = [track for track in song.instruments if not track.is_drum]
    parts = [Part(t.name.strip(), 1, "piano" if t.program in _PIANOS else "other") for t in tracks]
    played = sorted(
        (quarters(note.start), quarters(note.end), note.pitch, i)
        for i in choose_parts(parts, choice)
        for note in tracks[i].notes
    )
    if not played:
        return make_sheet([], [], [], [], [], "")
    onset, offset, pitch, part = np.array(played).T
    snapped = np.rint(onset * _GRID) / _GRID
    is_on_grid = np.abs(onset - snapped) <= _ON_GRID
    if is_on_grid.mean() < _LEAST_ON_GRID:
        raise NotQuantised(
            "its notes are not on a grid of beats. Read a performance with Notes.read"
        )
    onset = np.where(is_on_grid, snapped, onset)
    value = _values(onset, offset)
    bars = _bars(song, quarters, (onset + value).max())
    bar = np.searchsorted([row[0] for row in bars], onset + 1e-6) - 1
    fields = [("onset_quarter", "f8"), ("duration_quarter", "f8"), ("pitch", "i4")]
    with warnings.catch_warnings(action="ignore"):
        from partitura.musicanalysis import estimate_spelling

        names = estimate_spelling(np.array(list(zip(onset, value, pitch, strict=True)), fields))
    spelling = [spell(name["step"], int(name["alter"])) for name in names]
    columns = zip(onset, value, pitch, spelling, bar, part, strict=True)
    tempi = [(quarters(time), tempo) for time, tempo in zip(*song.get_tempo_changes(), strict=True)]
    notes = [(*row, 1, 1, False, False, False, False) for row in columns]
    return make_sheet(notes, bars, range(len(bars)), tempi, [], "")
