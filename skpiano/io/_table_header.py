"""What the header of a table of notes says about its columns."""

import re
from typing import NamedTuple

from ._text import column_key

_TIME = "(time)?(in)?(s|secs?|seconds)?"
_ALIASES = {  # where two columns fit one role, the earlier pattern wins
    "onset": [f"(note)?(onset|start|begin|on){_TIME}", _TIME],
    "offset": [
        f"(note)?(offset|end|stop|off){_TIME}",
        f"(frame|sound|pedal)(offset|end|off){_TIME}",
    ],
    "release": [f"key(offset|end|off|release|up){_TIME}", f"(note)?release{_TIME}"],
    "duration": [f"(duration|dur|length){_TIME}"],
    "velocity": ["(midi)?(velocity|vel)"],
    "confidence": ["confidence"],
    "level": ["level"],
    "pitch": ["midipitch|pitchmidi", "pitch", "midi(note|key)?(number)?", "note(number|name)"],
    "note": ["note"],
    "frequency": ["(pitch|frequency|freq|f0)?(in)?hz|frequency|freq|f0"],
    "key": ["(piano)?key(number|name)?"],
    "value": ["value"],
    "label": ["label"],
}
# The columns that may hold the pitch, from the surest to the most doubtful.
PITCH_ROLES = ("pitch", "note", "frequency", "key", "value", "label")
_COLUMN_START = re.compile("onset|offset|start|end|dur|pitch|midi|vel|freq")
_MUSICNET = {"starttime", "endtime", "instrument", "note"}
_SMD = {"start", "duration", "pitch", "velocity", "instrument"}
_SONIC_VISUALISER = {"time", "value", "duration"}


class Header(NamedTuple):
    """The cells of a header, and the index of the column for each role, such as ``"onset"``."""

    cells: list[str]
    places: dict[str, int]

    @property
    def keys(self) -> set[str]:
        return {column_key(cell) for cell in self.cells}

    @property
    def is_musicnet(self) -> bool:
        return self.keys >= _MUSICNET

    @property
    def is_smd(self) -> bool:
        return self.keys >= _SMD

    @property
    def states_seconds(self) -> bool:
        onset = column_key(self.cells[self.places["onset"]]) if self.cells else ""
        return onset.endswith(("s", "sec"))


# Without a header, the third column holds MIDI pitches, or frequencies as in MIREX files.
NO_HEADER = Header([], {"onset": 0, "offset": 1, "value": 2, "velocity": 3})


def parse_header(cells: list[str]) -> Header | None:
    """Read a line as a header, or return None if it does not name the columns of notes."""
    keys = [column_key(cell) for cell in cells]
    places, repeated = {}, []
    for role, patterns in _ALIASES.items():
        for pattern in patterns:
            found = [i for i, key in enumerate(keys) if key and re.fullmatch(pattern, key)]
            if len({keys[i] for i in found}) < len(found):
                repeated.append(role)
            if found:
                places[role] = found[0]
                break

    if "release" in places and places.keys().isdisjoint(("offset", "duration")):
        places["offset"] = places.pop("release")
    unused = {"duration"} if "offset" in places else set()
    if "pitch" in places:
        unused.update(PITCH_ROLES[1:])
    if not set(keys) >= _SONIC_VISUALISER:  # elsewhere, these words may mean anything
        unused.update(("value", "level"))
    if "velocity" in places:
        unused.add("level")
    places = {role: place for role, place in places.items() if role not in unused}
    needs = [("onset",), ("offset", "duration"), PITCH_ROLES]
    if any(places.keys().isdisjoint(roles) for roles in needs):
        return None
    for role in repeated:
        if role in places and role != "confidence":
            raise ValueError(f"the header names the {role} twice")
    return Header(cells, places)


def resembles_header(cells: list[str]) -> bool:
    """Tell whether a line looks like a header that we cannot read, as with ``onset_ms``."""
    n_names = sum(bool(_COLUMN_START.match(column_key(cell))) for cell in cells)
    return n_names >= max(2, len(cells) / 2)
