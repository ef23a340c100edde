"""The notes and controllers in the bytes of a standard MIDI file, timed in seconds.

mido is not used for this: it drops the time that passes before a meta event that it does not
know, and refuses a whole file over an odd key signature or a maker's own chunk.
"""

import struct
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM = 0x80, 0x90, 0xB0, 0xC0
SUSTAIN, SOSTENUTO, ALL_SOUND_OFF, RESET_CONTROLLERS, ALL_NOTES_OFF = 64, 66, 120, 121, 123
PEDAL_DOWN = 64  # the lowest value of a controller at which its pedal counts as pressed
DRUMS = 9  # the channel that musicians call 10
DEFAULT_TEMPO = 500_000  # microseconds per beat
_META, _SET_TEMPO, _END_OF_TRACK = 0xFF, 0x51, 0x2F
_SYSEX = 0xF0, 0xF7
_SYSTEM_SIZES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_CUT_OFF = "the MIDI data is empty or cut off"
_ROWS_AT_ONCE = 2**16  # as Python objects, events take twenty times the memory


class Events(NamedTuple):
    """The notes and controllers of a file in the order of playing, and the time of its end."""

    seconds: np.ndarray
    kind: np.ndarray  # NOTE_OFF, NOTE_ON, CONTROL or PROGRAM; a note-on of velocity 0 is NOTE_OFF
    channel: np.ndarray
    number: np.ndarray  # the pitch, the controller or the program
    value: np.ndarray
    track: np.ndarray
    end: float

    def select(self, which: np.ndarray | slice) -> "Events":
        return Events._make([*(column[which] for column in self[:-1]), self.end])

    def rows(self) -> Iterator[tuple[float, int, int, int, int]]:
        """Yield the time, kind, channel, number and value of each event."""
        for start in range(0, len(self.seconds), _ROWS_AT_ONCE):
            part = self.select(slice(start, start + _ROWS_AT_ONCE))
            yield from zip(*(column.tolist() for column in part[:5]), strict=True)


def ends_all_notes(controller: int) -> bool:
    """Tell whether a controller ends all notes, as the changes of mode from 124 up also do."""
    return controller == ALL_SOUND_OFF or controller >= ALL_NOTES_OFF


def _quantity(data: bytes, place: int) -> tuple[int, int]:
    """Read a variable-length number of one to four bytes, and return it with the next position."""
    value = 0
    for i in range(place, place + 4):
        value = (value << 7) | (data[i] & 0x7F)
        if data[i] < 0x80:
            return value, i + 1
    raise ValueError("it is not a valid MIDI file (a number is too long)")


def _track_events(data: bytes) -> Iterator[tuple[int, int, int, int]]:
    """Yield the tick, the status and the two data bytes of each event in a track.

    For a meta event, the last two values are its type and its first three bytes as a number, which
    for a change of tempo is the tempo.
    """
    tick = place = running = 0
    padding = len(data.rstrip(b"\0"))
    while place < len(data):
        delta, place = _quantity(data, place)
        tick += delta
        if data[place] >= 0x80:
            status = data[place]
            place += 1
        else:  # an event may leave out its status if it is that of the event before
            status = running
        if not status:
            raise ValueError("it is not a valid MIDI file (an event has no status)")
        if status < 0xF0:
            running = status
            size = 1 if 0xC0 <= status < 0xE0 else 2
            yield tick, status, min(data[place], 127), min(data[place + size - 1], 127)
        elif status == _META:
            kind = data[place]
            size, place = _quantity(data, place + 1)
            yield tick, status, kind, int.from_bytes(data[place : place + min(size, 3)])
            if kind == _END_OF_TRACK and place >= padding:
                return
        elif status in _SYSEX:
            size, place = _quantity(data, place)
        else:
            size = _SYSTEM_SIZES.get(status, 0)
        place += size
    if place > len(data):
        raise ValueError(_CUT_OFF)


def _chunks(data: bytes, name: bytes, count: int) -> Iterator[bytes]:
    """Yield the contents of the first `count` chunks that have this name."""
    end = 0
    while count:
        found, size = struct.unpack_from(">4sI", data, end)
        end += 8 + size
        if end > len(data):
            raise ValueError(_CUT_OFF)
        if found == name:
            count -= 1
            yield data[end - size : end]


def _unwrap(data: bytes) -> bytes:
    """Extract the standard MIDI file from an RMID file. Any other data is returned as it is."""
    if data[:4] != b"RIFF" or data[8:12] != b"RMID":
        return data
    place = 12
    while True:
        name, size = struct.unpack_from("<4sI", data, place)
        place += 8
        if name == b"data":
            return data[place : place + size]
        place += size + size % 2


def _to_seconds(ticks: np.ndarray, changes: dict[int, int], division: int) -> np.ndarray:
    """Convert ticks to seconds.

    `changes` maps each tick at which the tempo changes to the new tempo, and `division` is the time
    unit from the file's header.
    """
    if division > 0:
        starts, tempi = np.array(sorted(({0: DEFAULT_TEMPO} | changes).items()), dtype=float).T
        if not tempi.all():
            raise ValueError("it sets a tempo whose beats take no time")
        before = np.append(0, np.cumsum(np.diff(starts) * tempi[:-1]))
        span = np.searchsorted(starts, ticks, side="right") - 1
        return (before[span] + (ticks - starts[span]) * tempi[span]) / (1e6 * division)
    frames_per_second, ticks_per_frame = -(division >> 8), division & 0xFF  # SMPTE time
    if not ticks_per_frame:
        raise ValueError("its header gives no time unit")
    return ticks / ((29.97 if frames_per_second == 29 else frames_per_second) * ticks_per_frame)


def read_events(data: bytes) -> Events:
    """Read the events of all tracks, sorted by time.

    A change of tempo on any track applies to all. Events on one tick keep their order in the file.
    """
    ticks, messages, last_tick = array("q"), bytearray(), 0
    tempo_changes, track_ends = {}, []
    try:
        data = _unwrap(data)
        if not b"MThd".startswith(data[:4]):
            raise ValueError("it is not a valid MIDI file (it does not start with MThd)")
        kind, n_tracks, division = struct.unpack_from(">HHh", next(_chunks(data, b"MThd", 1)))
        if kind not in (0, 1):
            raise ValueError(f"MIDI type {kind} has no single timeline; save it as type 0 or 1")
        for track in _chunks(data, b"MTrk", n_tracks):
            tick = 0
            for tick, status, first, second in _track_events(track):
                if status & 0xF0 in (NOTE_OFF, NOTE_ON, CONTROL, PROGRAM):
                    ticks.append(tick)
                    messages.extend((status, first, second))
                elif status == _META and first == _SET_TEMPO:
                    tempo_changes[tick] = second
            last_tick = max(last_tick, tick)
            track_ends.append(len(ticks))
    except (IndexError, struct.error) as error:
        raise ValueError(_CUT_OFF) from error

    seconds = _to_seconds(np.append(ticks, last_tick), tempo_changes, division)
    statuses, numbers, values = np.frombuffer(messages, np.uint8).reshape(-1, 3).T
    kinds = statuses & 0xF0
    kinds[(kinds == NOTE_ON) & (values == 0)] = NOTE_OFF
    tracks = np.arange(len(track_ends), dtype=np.uint16).repeat(np.diff([0, *track_ends]))
    events = Events(
        seconds[:-1], kinds, statuses & 0x0F, numbers, values, tracks, float(seconds[-1])
    )
    return events.select(np.argsort(ticks, kind="stable"))
