"""Which instrument plays each note of a MIDI file, and which notes and pedals belong together."""

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ._midi_events import CONTROL, NOTE_ON, PROGRAM, Events, ends_all_notes

_FAMILY = 8  # General MIDI has eight programs of each family, and the first eight are pianos


class Part(NamedTuple):
    """The notes that one track plays on one channel."""

    track: int
    channel: int
    program: int

    def of(self, events: Events) -> np.ndarray:
        return (events.track == self.track) & (events.channel == self.channel)


def find_instruments(events: Events) -> list[list[Part]]:
    """Group the parts by their family of instruments. The piano comes first.

    A part has the program that is set at its first note, by its own track or else by any other.
    """
    strikes, changes = (events.select(events.kind == kind) for kind in (NOTE_ON, PROGRAM))
    places = strikes.track.astype(int) * 16 + strikes.channel
    families: dict[int, list[Part]] = {}
    for first in np.unique(places, return_index=True)[1]:
        part = Part(int(strikes.track[first]), int(strikes.channel[first]), 0)
        is_set = (changes.channel == part.channel) & (changes.seconds <= strikes.seconds[first])
        programs = [0, *changes.number[is_set][-1:], *changes.number[is_set & part.of(changes)]]
        program = int(programs[-1])
        families.setdefault(program // _FAMILY, []).append(part._replace(program=program))
    return [families[family] for family in sorted(families)]


def _in_parts(events: Events, parts: Collection[Part]) -> np.ndarray:
    places = [16 * part.track + part.channel for part in parts]
    return np.isin(16 * events.track.astype(int) + events.channel, places)


def events_of(events: Events, parts: list[Part], others: list[Part], is_first: bool) -> Events:
    """Select the notes of `parts`, and the controllers that are not for `others`.

    Those of the channels on which nothing plays go to the first instrument.
    """
    own = [part.channel for part in parts]
    is_heard = np.isin(events.channel, own)
    if is_first:
        is_heard |= ~np.isin(events.channel, [part.channel for part in others])
    is_control = (events.kind == CONTROL) & is_heard & ~_in_parts(events, others)
    is_note = (events.kind != CONTROL) & (events.kind != PROGRAM)
    # A note may be released on a track that strikes nothing.
    unplayed = ~_in_parts(events, [*parts, *others]) & np.isin(events.channel, own)
    return events.select(is_control | (is_note & (_in_parts(events, parts) | unplayed)))


def share_keys(events: Events) -> Events:
    """Move each strike of a key that is down, and its release, to the channel that holds it."""
    if len(np.unique(events.channel[events.kind == NOTE_ON])) < 2:
        return events
    channels = events.channel.copy()
    held: dict[int, tuple[int, Counter[int]]] = {}  # by pitch: its holder, and who has struck it
    for place, (_, kind, channel, number, _) in enumerate(events.rows()):
        if kind == CONTROL:
            if ends_all_notes(number):
                held = {pitch: key for pitch, key in held.items() if key[0] != channel}
            continue
        holder, strikes = held.setdefault(number, (channel, Counter()))
        if kind == NOTE_ON or strikes[channel]:
            channels[place] = holder
            strikes[channel] += 1 if kind == NOTE_ON else -1
        if not strikes.total():
            del held[number]
    return events._replace(channel=channels)
