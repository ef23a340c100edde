"""The notes that a piano sounds when it plays the events of a MIDI file."""

import warnings
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import chain
from typing import BinaryIO

import numpy as np

from .._utils import some_of
from ..containers import Notes, next_lift, next_strike
from ._limits import check_note_count
from ._midi_events import (
    ALL_NOTES_OFF,
    ALL_SOUND_OFF,
    CONTROL,
    DRUMS,
    NOTE_ON,
    PEDAL_DOWN,
    RESET_CONTROLLERS,
    SOSTENUTO,
    SUSTAIN,
    Events,
    ends_all_notes,
    read_events,
)
from ._midi_parts import Part, events_of, find_instruments, share_keys
from ._midi_writing import keeps_overlaps

_SHORTEST = 0.001  # seconds given to a note that is released as it is struck


def _find_early_releases(events: Events) -> set[int]:
    """Find the indices of the note-offs to ignore, because a later one will release their key.

    Where strikes of one key overlap, some files send a note-off for each strike and others send one
    for all. Strikes and note-offs are therefore matched like opening and closing brackets, and only
    the outermost note-off releases the key. A strike that never gets a note-off does not keep its
    key down.
    """
    waiting: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    enclosed_by: dict[int, list[int]] = defaultdict(list)
    early: set[int] = set()
    for place, (_, kind, channel, number, _) in enumerate(events.rows()):
        if kind == CONTROL:
            if ends_all_notes(number):
                waiting[channel].clear()
            continue
        strikes = waiting[channel][number]
        if kind == NOTE_ON:
            strikes.append(place)
        elif strikes:
            early.update(enclosed_by.pop(strikes.pop(), ()))
            if strikes:
                enclosed_by[strikes[-1]].append(place)
    return early


class _Channel:
    """The keys and pedals of one channel. Each note is a row that is filled in as it ends."""

    def __init__(self) -> None:
        self.rows: list[list[float]] = []  # onset, offset, pitch, velocity, release
        self.sounding: dict[int, list[float]] = {}  # by pitch
        self.keys_down: set[int] = set()
        self.held: set[int] = set()  # the keys that are up and sound on
        self.sustained = False
        self.caught: set[int] | None = None  # the keys that the sostenuto pedal holds, if down

    def strike(self, now: float, pitch: int, velocity: int) -> None:
        if pitch in self.keys_down and self.sounding[pitch][0] == now:
            return  # two voices share the key
        self._end(now, [pitch])
        self.sounding[pitch] = [now, np.inf, pitch, velocity, np.inf]
        self.rows.append(self.sounding[pitch])
        self.keys_down.add(pitch)

    def release(self, now: float, pitches: Iterable[int]) -> None:
        released = self.keys_down.intersection(pitches)
        self.keys_down -= released
        for pitch in released:
            self.sounding[pitch][4] = now
        self.held |= released
        self._damp(now)

    def set_sustain(self, now: float, down: bool) -> None:
        if down != self.sustained:
            self.sustained = down
            self._damp(now)

    def set_sostenuto(self, now: float, down: bool) -> None:
        if down and self.caught is None:
            self.caught = set(self.keys_down)
        elif not down and self.caught is not None:
            self.caught = None
            self._damp(now)

    def silence(self, now: float) -> None:
        self._end(now, list(self.sounding))
        self.keys_down.clear()
        if self.caught:
            self.caught.clear()

    def _damp(self, now: float) -> None:
        """End the notes of the released keys that no pedal holds."""
        if self.held and not self.sustained:
            self._end(now, self.held.difference(self.caught or ()))

    def _end(self, now: float, pitches: Iterable[int]) -> None:
        for pitch in pitches:
            self.held.discard(pitch)
            if row := self.sounding.pop(pitch, None):
                row[1], row[4] = now, min(row[4], now)


class _Piano:
    """The state of all channels that play notes.

    A channel that presses the sustain pedal obeys only its own. Any other obeys the pedals of all.
    The pedals of channels that play no notes count only if no other is pressed, since they may be
    mere copies.
    """

    def __init__(self, events: Events) -> None:
        playing = np.unique(events.channel[events.kind == NOTE_ON]).tolist()
        presses = (events.kind == CONTROL) & (events.number == SUSTAIN)
        self.channels = {number: _Channel() for number in playing}
        self.with_own_pedal = set(np.unique(events.channel[presses & (events.value >= PEDAL_DOWN)]))
        self.pedals = self.with_own_pedal.intersection(playing) or self.with_own_pedal
        self.pressing: set[int] = set()
        self.pedal_changes = array("d")  # down, up, down, ...

    def set_sustain(self, now: float, channel: int, down: bool) -> None:
        if channel not in self.pedals or down == (channel in self.pressing):
            return
        was_down = bool(self.pressing)
        if down:
            self.pressing.add(channel)
        else:
            self.pressing.remove(channel)
        is_down = bool(self.pressing)
        if is_down != was_down:
            self.pedal_changes.append(now)
        for number, keys in self.channels.items():
            has_own = number in self.with_own_pedal
            keys.set_sustain(now, number in self.pressing if has_own else is_down)

    def control(self, now: float, channel: int, controller: int, value: int) -> None:
        down = value >= PEDAL_DOWN and controller != RESET_CONTROLLERS
        if controller in (SUSTAIN, RESET_CONTROLLERS):
            self.set_sustain(now, channel, down)
        if (keys := self.channels.get(channel)) is None:
            return
        if controller in (SOSTENUTO, RESET_CONTROLLERS):
            keys.set_sostenuto(now, down)
        elif controller == ALL_SOUND_OFF:
            keys.silence(now)
        elif controller >= ALL_NOTES_OFF:
            keys.release(now, keys.keys_down)


def _play(events: Events) -> tuple[np.ndarray, np.ndarray]:
    """Play the events, and return the notes and the ``(down, up)`` times of the sustain pedal.

    Each note is a row of onset, offset, pitch, velocity and release.
    """
    piano = _Piano(events)
    early = _find_early_releases(events)
    for place, (now, kind, channel, number, value) in enumerate(events.rows()):
        if kind == CONTROL:
            piano.control(now, channel, number, value)
        elif kind == NOTE_ON:
            piano.channels[channel].strike(now, number, value)
        elif channel in piano.channels and place not in early:
            piano.channels[channel].release(now, [number])

    for keys in piano.channels.values():
        keys.silence(events.end)
    if piano.pressing:
        piano.pedal_changes.append(events.end)
    rows = np.reshape([row for keys in piano.channels.values() for row in keys.rows], (-1, 5))
    presses = np.reshape(piano.pedal_changes, (-1, 2))
    return rows, _lift_where_damped(presses, rows) if len(piano.pedals) > 1 else presses


def _lift_where_damped(presses: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Lift the pedal for an instant wherever a note ends under it, as its own channel's is up."""
    onset, offset, pitch = rows.T[:3]
    damped = np.unique(offset[offset < next_strike(onset, pitch)])
    lifts = damped[next_lift(presses, damped) > damped]
    return np.sort(np.concatenate([presses.ravel(), lifts, lifts])).reshape(-1, 2)


def _to_notes(events: Events, pedal: bool) -> Notes:
    rows, presses = _play(events)
    onset, offset, pitch, velocity, release = rows.T
    release = np.where(release > onset, release, onset + _SHORTEST)
    # A note that only a pedal holds also ends when another channel strikes the same key.
    held = np.minimum(offset, next_strike(onset, pitch))
    offset = np.maximum(release, held) if pedal else release
    return Notes(onset, offset, pitch, velocity, release=release, pedal=presses)


def _check_choice(chosen: Collection[int] | None, used: np.ndarray, kind: str) -> None:
    if chosen is not None and (absent := sorted(set(chosen).difference(used.tolist()))):
        raise ValueError(
            f"it has no notes on {kind} {some_of(absent)}; counted from 0, the {kind}s with notes "
            f"are {np.unique(used).tolist()}"
        )


def _warn_of_instruments(name: str, first: list[Part], others: list[Part]) -> None:
    tracks = {part.track for part in first}
    option = "track" if tracks.isdisjoint(part.track for part in others) else "channel"
    listed = [f"program {part.program} on {option} {getattr(part, option)}" for part in others]
    warnings.warn(
        f"{name} has several instruments, and the notes of all are read: also "
        f"{some_of(list(dict.fromkeys(listed)))}. To leave those out, pass "
        f"{option}s={sorted({getattr(part, option) for part in first})} to Notes.read.",
        stacklevel=5,
    )


def read_midi(
    file: BinaryIO, pedal: bool, tracks: Collection[int] | None, channels: Collection[int] | None
) -> Notes:
    """Read a MIDI file. A note ends with its sound if `pedal` is set, or else at its release.

    `tracks` and `channels` pick the notes to read, and None stands for all but the drums.
    """
    events = read_events(data := file.read())
    strikes = events.kind == NOTE_ON
    _check_choice(tracks, events.track[strikes], "track")
    _check_choice(channels, events.channel[strikes], "channel")
    is_wanted = (
        events.channel != DRUMS if channels is None else np.isin(events.channel, [*channels])
    )
    is_picked = is_wanted if tracks is None else is_wanted & np.isin(events.track, [*tracks])
    check_note_count(int(np.sum(strikes & is_picked)))
    if strikes.any() and not is_wanted[strikes].any():
        warnings.warn(
            f"All {strikes.sum()} notes of {file.name} are on channel 10, which General MIDI "
            "keeps for drums, and are left out. If they are a piano's, move them to channel 1, or "
            f"pass channels=[{DRUMS}] to Notes.read.",
            stacklevel=4,
        )
    is_kept = is_wanted | (events.channel != DRUMS)
    instruments = find_instruments(events.select(is_kept)) or [[]]
    events = events.select(is_kept & (is_picked | (events.kind == CONTROL)))
    played = []
    for i, parts in enumerate(instruments):
        others = [part for other in instruments if other is not parts for part in other]
        own = events_of(events, parts, others, is_first=not i)
        played.append(_to_notes(own if keeps_overlaps(data, own) else share_keys(own), pedal))
    if len(instruments) > 1 and tracks is None and channels is None:
        _warn_of_instruments(file.name, instruments[0], [*chain(*instruments[1:])])
    notes = Notes.concatenate(played)
    notes.pedal = next(filter(len, played), played[0]).pedal
    return notes
