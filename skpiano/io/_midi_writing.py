"""Notes to a standard MIDI file, either as they sound or as they were played."""

import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import BinaryIO

import mido
import numpy as np

from ..containers import Notes, next_lift, next_strike
from ._midi_events import CONTROL, DEFAULT_TEMPO, DRUMS, NOTE_OFF, SUSTAIN, Events

_CHANNELS = [channel for channel in range(16) if channel != DRUMS]
_LONGEST_TICK = 1000  # microseconds
_LONGEST_WAIT = 2**28 - 1  # ticks from one message to the next
# How `write_midi` starts a file: one track with a tempo, perhaps a text, and the program 0.
_OWN_START = re.compile(
    rb"MThd\0\0\0\x06\0\x01\0\x01(..)MTrk....\0\xffQ\x03(...)(\0\xff\x01.[ -~]+)?\0\xc0\0", re.S
).match
# The value is a velocity, or the depth of the pedal. Small fields keep hours of events small.
_EVENT = np.dtype([("tick", "i8"), ("value", "u1"), ("channel", "u1"), ("pitch", "u1")])


def _key_events(
    notes: Notes, starts: np.ndarray, stops: np.ndarray, channels: np.ndarray
) -> np.ndarray:
    """The strikes and then the releases. A release has velocity 0, and so sorts first."""
    events = np.zeros((2, len(notes)), _EVENT)
    events["tick"][0], events["tick"][1] = starts, stops
    events["value"][0], events["channel"], events["pitch"] = notes.velocity, channels, notes.pitch
    return events.ravel()


def _as_sounded(notes: Notes, tick_rate: float) -> np.ndarray:
    """Keys held to their offsets. A note that overlaps another of its pitch gets a new channel."""
    starts, stops = notes.frames(tick_rate)
    stops = np.maximum(stops, starts + 1)
    busy_until: dict[tuple[int, int], int] = defaultdict(int)
    channels = np.zeros(len(notes), np.int64)
    for i, (start, stop, pitch) in enumerate(zip(starts, stops, notes.pitch, strict=True)):
        channel = next((c for c in _CHANNELS if busy_until[c, pitch] <= start), None)
        if channel is None:
            raise ValueError(f"MIDI cannot hold over 15 notes of pitch {pitch} at once.")
        busy_until[channel, pitch], channels[i] = stop, channel
    return _key_events(notes, starts, stops, channels)


def keeps_overlaps(data: bytes, events: Events) -> bool:
    """Tell whether `_as_sounded` wrote a file, whose channels then hold notes that overlap."""
    if not (start := _OWN_START(data)) or (events.kind == CONTROL).any():
        return False
    ticks_per_beat, beat = int.from_bytes(start[1]), int.from_bytes(start[2])
    has_own_ticks = ticks_per_beat == math.ceil(beat / _LONGEST_TICK)
    return has_own_ticks and not events.value[events.kind == NOTE_OFF].any()


def _delay_presses(presses: np.ndarray, damped: np.ndarray) -> np.ndarray:
    """Press the pedal just after a tick on which a note is damped, so as not to catch it."""
    down, up = presses.T.copy()
    while (clashes := np.isin(down, damped, kind="sort") & (down < up)).any():
        down[clashes] += 1
    return np.column_stack([down, up])[down < up]


def _as_played(notes: Notes, tick_rate: float) -> tuple[np.ndarray, np.ndarray]:
    """The keys of one piano and the ticks of its pedal, which together give the offsets."""
    starts, stops = notes.frames(tick_rate)
    stops = np.maximum(stops, starts + 1)
    again = next_strike(starts, notes.pitch)
    presses = np.rint(notes.pedal * tick_rate).astype(np.int64)
    presses = _delay_presses(presses, np.unique(stops[stops < again]))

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
    events = _key_events(notes, starts, releases, np.zeros(len(notes), np.uint8))
    return events[np.tile(again > starts, 2)], presses


def _messages(keys: np.ndarray, presses: np.ndarray) -> Iterator[mido.Message]:
    """The messages in order, made one by one, as those of many hours would fill the memory.

    On one tick the pedal moves first, so readers that go by order and by time agree.
    """
    pedal = np.zeros(presses.size, _EVENT)
    pedal["tick"], pedal["value"][::2] = presses.ravel(), 127
    order = np.lexsort([keys[field] for field in ("pitch", "channel", "value", "tick")])
    events = np.concatenate([pedal, keys[order]])
    previous = 0
    for index in np.argsort(events["tick"], kind="stable"):
        tick, value, channel, pitch = events[index].tolist()
        time, previous = tick - previous, tick
        while time > _LONGEST_WAIT:
            yield mido.Message("program_change", program=0, time=_LONGEST_WAIT)
            time -= _LONGEST_WAIT
        if index < len(pedal):
            yield mido.Message("control_change", control=SUSTAIN, value=value, time=time)
        else:
            kind = "note_on" if value else "note_off"
            yield mido.Message(kind, channel=channel, note=pitch, velocity=value, time=time)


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

    header = [mido.MetaMessage("set_tempo", tempo=beat)]
    if text:
        header.append(mido.MetaMessage("text", text=text))
    header.append(mido.Message("program_change", program=0))
    song = mido.MidiFile(ticks_per_beat=ticks_per_beat)
    # The constructor of mido 1.3.0 would use up a track that can be read only once.
    song.tracks.append(chain(header, _messages(keys, presses)))
    song.save(file=file)
