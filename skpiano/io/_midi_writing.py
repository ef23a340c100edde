"""Notes to a standard MIDI file, either as they sound or as they were played."""

import math
import warnings
from collections import defaultdict
from typing import BinaryIO

import mido
import numpy as np

from ..containers import Notes, next_lift, next_strike
from ._midi_events import DEFAULT_TEMPO, DRUMS, SUSTAIN

_CHANNELS = [channel for channel in range(16) if channel != DRUMS]
_LONGEST_TICK = 1000  # microseconds

# A tick, a velocity that is 0 for a release, a channel and a pitch. Releases sort before strikes.
_KeyEvent = tuple[int, int, int, int]


def _as_sounded(notes: Notes, tick_rate: float) -> list[_KeyEvent]:
    """Keys held to their offsets. A note that overlaps another of its pitch gets a new channel."""
    starts, stops = notes.frames(tick_rate)
    columns = starts, np.maximum(stops, starts + 1), notes.pitch, notes.velocity
    busy_until: dict[tuple[int, int], int] = defaultdict(int)
    events = []
    for start, stop, pitch, velocity in np.transpose(columns).tolist():
        channel = next((c for c in _CHANNELS if busy_until[c, pitch] <= start), None)
        if channel is None:
            raise ValueError(f"MIDI cannot hold over 15 notes of pitch {pitch} at once.")
        busy_until[channel, pitch] = stop
        events += [(start, velocity, channel, pitch), (stop, 0, channel, pitch)]
    return events


def _delay_presses(presses: np.ndarray, damped: set[int]) -> np.ndarray:
    """Press the pedal just after a tick on which a note is damped, so as not to catch it."""
    rows = []
    for down, up in presses.tolist():
        while down in damped and down < up:
            down += 1
        if down < up:
            rows.append((down, up))
    return np.array(rows, dtype=np.int64).reshape(-1, 2)


def _as_played(notes: Notes, tick_rate: float) -> tuple[list[_KeyEvent], np.ndarray]:
    """The keys of one piano and the ticks of its pedal, which together give the offsets."""
    starts, stops = notes.frames(tick_rate)
    stops = np.maximum(stops, starts + 1)
    again = next_strike(starts, notes.pitch)
    presses = np.rint(notes.pedal * tick_rate).astype(np.int64)
    presses = _delay_presses(presses, set(stops[stops < again].tolist()))

    def sounds_until(releases: np.ndarray) -> np.ndarray:
        return np.minimum(next_lift(presses, releases), again)

    # Where the pedal would let a note go too soon, its key stays down: until the last press
    # that can take the note over, or else until the note's end. One tick is only rounding.
    ends = np.minimum(stops, again)
    releases = np.clip(np.rint(notes.release * tick_rate), starts + 1, ends)
    last_press = np.append(0, presses[:, 0])[np.searchsorted(presses[:, 0], ends)]
    for later in (last_press, ends):
        too_soon = sounds_until(releases) < ends - 1
        releases = np.where(too_soon, np.maximum(releases, later), releases)

    if n_changed := np.count_nonzero(abs(sounds_until(releases) - stops) > 1):
        warnings.warn(
            f"{n_changed} note(s) will not end at their offsets, because the pedal is still down "
            "or their key is struck again first. Write without the pedal to keep the offsets.",
            stacklevel=5,
        )
    columns = np.transpose([starts, releases.astype(np.int64), notes.pitch, notes.velocity])
    events = []
    for start, release, pitch, velocity in columns[again > starts].tolist():
        events += [(start, velocity, 0, pitch), (release, 0, 0, pitch)]
    return events, presses


def _messages(keys: list[_KeyEvent], presses: np.ndarray) -> list[mido.Message]:
    """On one tick the pedal moves first, so readers that go by order and by time agree."""
    timed = []
    for down, up in presses.tolist():
        for tick, value in ((down, 127), (up, 0)):
            timed.append((tick, mido.Message("control_change", control=SUSTAIN, value=value)))
    for tick, velocity, channel, pitch in sorted(keys):
        kind = "note_on" if velocity else "note_off"
        timed.append((tick, mido.Message(kind, channel=channel, note=pitch, velocity=velocity)))
    timed.sort(key=lambda pair: pair[0])
    previous = 0
    for tick, message in timed:
        message.time, previous = tick - previous, tick
    return [message for _, message in timed]


def write_midi(
    notes: Notes, file: BinaryIO, *, pedal: bool, tempo: float | None, text: str = ""
) -> None:
    """Write with ticks of a millisecond, or just under it where the tempo needs that."""
    beat = DEFAULT_TEMPO if tempo is None else mido.bpm2tempo(float(tempo))
    ticks_per_beat = math.ceil(beat / _LONGEST_TICK)
    tick_rate = ticks_per_beat * 1e6 / beat
    notes = notes.sorted()
    if pedal:
        keys, presses = _as_played(notes, tick_rate)
    else:
        keys, presses = _as_sounded(notes, tick_rate), np.empty((0, 2))

    track = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=beat)])
    if text:
        track.append(mido.MetaMessage("text", text=text))
    track.append(mido.Message("program_change", program=0))
    track.extend(_messages(keys, presses))
    mido.MidiFile(ticks_per_beat=ticks_per_beat, tracks=[track]).save(file=file)
