"""Writing a sheet as MIDI for a sequencer, with its notes and bars on the grid."""

from collections.abc import Iterable
from typing import BinaryIO

import mido
import numpy as np

from ..containers import (
    DEFAULT_TEMPO,
    DEFAULT_VELOCITY,
    Sheet,
    graces_after,
    lead_ins,
    next_strike,
    spelling_of,
    written_beats,
)
from ._midi_events import SUSTAIN
from ._notes import ESTIMATE

_RESOLUTION = 960  # ticks in a quarter note
_GRACE = 1 / 16  # quarter notes
_PEDAL_DELAY = 1 / 8  # quarter notes after its mark at which the pedal goes down
_SECONDS = 0.005, 16.0  # the range of a quarter note's length; MIDI allows no longer one
_HANDS = "Right hand", "Left hand"

Event = tuple[float, mido.Message | mido.MetaMessage]  # its time is in the sheet's quarter notes


def _track(events: Iterable[Event], start: float) -> mido.MidiTrack:
    track, now = mido.MidiTrack(), 0
    timed = [(max(round((time - start) * _RESOLUTION), 0), message) for time, message in events]
    for tick, message in sorted(timed, key=lambda event: event[0]):
        message.time, now = tick - now, tick
        track.append(message)
    return track


def _tempo_map(sheet: Sheet) -> tuple[float, np.ndarray, np.ndarray]:
    """Find where the file starts, and the times and the seconds of a quarter note of each tempo.

    With a performance's beats, the file keeps time with that recording from its first second on.
    """
    start, first = -float(lead_ins(sheet.bars)[0]), sheet.bars[0]
    times, tempi = (sheet.tempi if len(sheet.tempi) else np.array([[0, DEFAULT_TEMPO]])).T
    if sheet.beats is None or (sheet.beats > 0).sum() < 2:
        return start, np.append(start, times[1:]), 60 / tempi
    quarters, seconds = written_beats(sheet.bars)[0], sheet.beats
    # The first note is a better point than the beats of the rests before it, which are guesses.
    begin = sheet.notes["onset"].min(initial=np.inf) if len(sheet.notes) else 0
    is_kept = (quarters > begin - 1e-6) & (seconds > 0)
    quarters, seconds = quarters[is_kept], seconds[is_kept]
    if len(quarters) < 2:
        return start, np.array([start]), 60 / tempi[:1]
    bar = 4 * first["beats"] / first["beat_type"]
    wanted = quarters[0] - seconds[0] * tempi[0] / 60  # where second 0 lies at the marked tempo
    start -= bar * max(round((start - wanted) / bar), int(quarters[0] - start < 1e-6))
    quarters, seconds = np.append(start, quarters), np.append(0, seconds)
    return start, quarters[:-1], np.diff(seconds) / np.diff(quarters)


def _conductor(sheet: Sheet, times: np.ndarray, seconds: np.ndarray) -> list[Event]:
    meta, events = mido.MetaMessage, list[Event]()
    if sheet.played is not None:
        events.append((-np.inf, meta("text", text=ESTIMATE)))
    events.append(
        (
            -np.inf,
            meta("track_name", name=sheet.title.encode("latin-1", "replace").decode("latin-1")),
        )
    )
    metre = key = None
    for i, bar in enumerate(sheet.bars):
        time = bar["onset"] if i else -np.inf
        if metre != (metre := bar[["beats", "beat_type"]].item()):
            events.append((time, meta("time_signature", numerator=metre[0], denominator=metre[1])))
        if key != (key := int(np.clip(bar["key"], -7, 7))):
            events.append((time, meta("key_signature", key=spelling_of(key))))
    tempi = np.rint(1e6 * seconds.clip(*_SECONDS)).astype(int).tolist()
    return events + [
        (t, meta("set_tempo", tempo=tempo)) for t, tempo in zip(times, tempi, strict=True)
    ]


def write_midi_sheet(sheet: Sheet, file: BinaryIO) -> None:
    """Write a sheet that has no repeats."""
    notes, (start, *tempi) = sheet.notes, _tempo_map(sheet)
    velocity = np.full(len(notes) + 1, DEFAULT_VELOCITY)
    if sheet.played is not None:
        velocity[sheet.played.columns["sheet_note"]] = sheet.played.velocity
    onset = np.maximum(notes["onset"] - _GRACE * graces_after(notes), start)
    end = np.minimum(
        onset + np.maximum(notes["value"], _GRACE * (notes["value"] == 0)),
        next_strike(onset, notes["pitch"]),
    )
    staves = sorted(
        {*notes[["part", "staff"]].tolist()}
        | ({(0, 1), (0, 2)} if not notes["part"].any() else set())
    )
    song = mido.MidiFile(ticks_per_beat=_RESOLUTION)
    song.tracks.append(_track([(max(t, start), m) for t, m in _conductor(sheet, *tempi)], start))
    for i, (part, staff) in enumerate(staves):
        name = _HANDS[i] if len(staves) == len(_HANDS) else f"Staff {i + 1}"
        events: list[Event] = [(start, mido.MetaMessage("track_name", name=name))]
        events.append((start, mido.Message("program_change", program=0)))
        for down, up in sheet.pedal:  # in each track, as a sequencer gives each its own piano
            for time, value in (min(down + _PEDAL_DELAY, (down + up) / 2), 127), (up, 0):
                events.append((time, mido.Message("control_change", control=SUSTAIN, value=value)))
        rows = np.flatnonzero((notes["part"] == part) & (notes["staff"] == staff) & (end > onset))
        for kind, times in ("note_off", end), ("note_on", onset):
            events += [
                (
                    times[j],
                    mido.Message(kind, note=int(notes["pitch"][j]), velocity=int(velocity[j])),
                )
                for j in rows
            ]
        song.tracks.append(_track(events, start))
    song.save(file=file)
