"""Standard MIDI files."""

from collections import defaultdict
from typing import BinaryIO

import mido
import numpy as np

from ..containers import Notes, sustain
from ._limits import check_note_count
from ._midi_events import CONTROL, DEFAULT_TEMPO, NOTE_OFF, NOTE_ON, read_events

_DRUMS = 9
_CHANNELS = [channel for channel in range(16) if channel != _DRUMS]
_SUSTAIN = 64
_TICKS_PER_SECOND = 1000  # of the files written
_SHORTEST = 0.001  # seconds given to a note that is released as it is struck


def read_midi(file: BinaryIO, pedal: bool) -> Notes:
    rows: list[list[float]] = []
    sounding: dict[tuple[int, int], list[float]] = {}
    # A key struck twice is released twice; the first release belongs to the first strike.
    owed: dict[tuple[int, int], int] = defaultdict(int)
    unsure: dict[tuple[int, int], list[float]] = {}
    presses: list[list[float]] = []
    now = 0.0
    for now, status, number, value in read_events(file.read()):
        kind, channel = status & 0xF0, status & 0x0F
        if channel == _DRUMS:
            continue
        key = channel, number
        if kind == CONTROL and number == _SUSTAIN:
            is_down = bool(presses) and presses[-1][1] == np.inf
            if value >= 64 and not is_down:
                presses.append([now, np.inf])
            elif value < 64 and is_down:
                presses[-1][1] = now
        elif kind == NOTE_ON and value > 0:
            unsure.pop(key, None)
            if key in sounding:
                owed[key] += 1
                if sounding[key][0] == now:
                    continue
                sounding[key][1] = now
            sounding[key] = [now, np.inf, number, value]
            rows.append(sounding[key])
            check_note_count(len(rows))
        elif kind in (NOTE_ON, NOTE_OFF) and (key in sounding or key in unsure):
            # Some files release a twice-struck key only once, so every release ends the note,
            # and a later one that is still owed moves its end.
            row = sounding.pop(key, None) or unsure.pop(key)
            row[1] = now
            if owed[key]:
                owed[key] -= 1
                unsure[key] = row

    onset, offset, pitch, velocity = np.array(rows).reshape(-1, 4).T
    offset = np.minimum(offset, now)
    notes = Notes(onset, np.where(offset > onset, offset, onset + _SHORTEST), pitch, velocity)
    if pedal:
        notes = sustain(notes, np.minimum(np.array(presses).reshape(-1, 2), now))
    return notes.sorted()


def write_midi(notes: Notes, file: BinaryIO, text: str = "") -> None:
    """Write to the millisecond. A note that overlaps another of its pitch gets a new channel."""
    notes = notes.sorted()
    starts, stops = notes.frames(_TICKS_PER_SECOND)
    columns = starts, np.maximum(stops, starts + 1), notes.pitch, notes.velocity
    busy_until: dict[tuple[int, int], int] = defaultdict(int)
    events = []
    for start, stop, pitch, velocity in np.transpose(columns).tolist():
        channel = next((c for c in _CHANNELS if busy_until[c, pitch] <= start), None)
        if channel is None:
            raise ValueError(f"MIDI cannot hold over 15 notes of pitch {pitch} at once.")
        busy_until[channel, pitch] = stop
        events += [(start, velocity, channel, pitch), (stop, 0, channel, pitch)]

    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=DEFAULT_TEMPO)])
    if text:
        track.append(mido.MetaMessage("text", text=text))
    track.append(mido.Message("program_change", program=0))
    previous = 0
    for tick, velocity, channel, pitch in sorted(events):  # releases sort before strikes
        kind = "note_on" if velocity else "note_off"
        fields = {"channel": channel, "note": pitch, "velocity": velocity}
        track.append(mido.Message(kind, time=tick - previous, **fields))
        previous = tick
    ticks_per_beat = _TICKS_PER_SECOND * DEFAULT_TEMPO // 10**6
    mido.MidiFile(ticks_per_beat=ticks_per_beat, tracks=[track]).save(file=file)
