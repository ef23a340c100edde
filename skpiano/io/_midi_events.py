"""The notes and controllers in the bytes of a standard MIDI file, timed in seconds.

mido is not used for this: it drops the time that passes before a meta event that it does not
know, and refuses a whole file over an odd key signature or a maker's own chunk.
"""

import struct
from collections.abc import Iterator
from operator import itemgetter

NOTE_OFF, NOTE_ON, CONTROL = 0x80, 0x90, 0xB0
DEFAULT_TEMPO = 500_000  # microseconds per beat
_META, _SET_TEMPO, _END_OF_TRACK = 0xFF, 0x51, 0x2F
_SYSEX = 0xF0, 0xF7
_SYSTEM_SIZES = {0xF1: 1, 0xF2: 2, 0xF3: 1}
_CUT_OFF = "the MIDI data is empty or cut off"


def _quantity(data: bytes, place: int) -> tuple[int, int]:
    """A number of one to four bytes, and the place after it."""
    value = 0
    for i in range(place, place + 4):
        value = value << 7 | data[i] & 0x7F
        if data[i] < 0x80:
            return value, i + 1
    raise ValueError("it is not a valid MIDI file (a number is too long)")


def _track_events(data: bytes) -> Iterator[tuple[int, int, int, int]]:
    """The tick, status and two values of each event. For a meta event: its type, and any tempo."""
    tick = place = running = 0
    padding = len(data.rstrip(b"\0"))
    while place < len(data):
        delta, place = _quantity(data, place)
        tick += delta
        status = data[place] if data[place] >= 0x80 else running
        place += data[place] >= 0x80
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
    """The first `count` chunks of that name."""
    end = 0
    while count:
        found, size = struct.unpack_from(">4sI", data, end)
        end += 8 + size
        if end > len(data):
            raise ValueError(_CUT_OFF)
        if found == name:
            count -= 1
            yield data[end - size : end]


def read_events(data: bytes) -> Iterator[tuple[float, int, int, int]]:
    """The seconds, status and two values of each event, under the tempo changes of all tracks."""
    if not b"MThd".startswith(data[:4]):
        raise ValueError("it is not a valid MIDI file (it does not start with MThd)")
    try:
        kind, n_tracks, division = struct.unpack_from(">HHh", next(_chunks(data, b"MThd", 1)))
        events = [e for track in _chunks(data, b"MTrk", n_tracks) for e in _track_events(track)]
    except (IndexError, struct.error) as error:
        raise ValueError(_CUT_OFF) from error
    if kind not in (0, 1):
        raise ValueError(f"MIDI type {kind} has no single timeline; save it as type 0 or 1")
    if division > 0:
        step = DEFAULT_TEMPO / 1e6 / division
    elif division & 0xFF:  # SMPTE: frames per second, and ticks per frame
        frames = -(division >> 8)
        step = 1 / ((29.97 if frames == 29 else frames) * (division & 0xFF))
    else:
        raise ValueError("its header gives no time unit")
    events.sort(key=itemgetter(0))
    seconds, previous = 0.0, 0
    for tick, status, first, second in events:
        seconds += (tick - previous) * step
        previous = tick
        if status == _META and first == _SET_TEMPO and division > 0:
            step = second / 1e6 / division
        yield seconds, status, first, second
