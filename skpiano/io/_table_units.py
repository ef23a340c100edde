"""The units of a table's numbers: seconds or samples, MIDI or Hz, velocities or levels.

A unit is taken from the header, or from numbers that can mean only one thing. Otherwise the
error says how to state it.
"""

from dataclasses import dataclass

import numpy as np

from ..containers import DEFAULT_VELOCITY, HIGHEST_KEY, LOWEST_KEY, Notes, hz_to_pitch, pitch_to_hz
from ._limits import check_duration
from ._table_header import PITCH_ROLES, Header

_MUSICNET_RATE = 44100
_LONGEST_NOTE = 100  # seconds; where most notes are longer, the times are in another unit
_SHORTEST_IN_SAMPLES = 1000  # 23 ms; where most notes are shorter, the times may be in ms
_HIGHEST_MIDI = 127
_LEVEL_ROUNDING = 0.00051  # the error of a fraction that is written with three decimals
_IN_TUNE = 0.2  # semitones
_LONGEST_FRAME = 0.1  # seconds between the lines of a multi-F0 file
_STATE_PITCH = "in a header, name the column midi_pitch for MIDI numbers or frequency for Hz"


@dataclass
class Columns:
    """The columns of a table by their role, as numbers, with NaN for a cell that holds none."""

    header: Header
    values: dict[str, np.ndarray]
    lines: np.ndarray  # the line number of each row
    with_decimals: set[str]  # the roles that have a number with a decimal mark
    with_names: set[str]  # the roles that have a pitch name
    ungrouped: set[str]  # the roles with a number such as 0.5, whose mark must be a decimal one

    def error(self, where: np.ndarray | int, cause: str) -> ValueError:
        """Make an error that names the line of the first row which a mask or an index picks."""
        return ValueError(f"line {np.ravel(self.lines[where])[0]}: {cause}")


def _times(table: Columns) -> tuple[np.ndarray, np.ndarray]:
    onset = table.values["onset"]
    offset = table.values.get("offset")
    if offset is None:
        offset = onset + table.values["duration"]
    time_roles = "onset", "offset", "duration"
    has_marks = not table.with_decimals.isdisjoint(time_roles)
    may_be_samples = table.header.is_musicnet and not table.header.states_seconds
    if may_be_samples and has_marks and table.ungrouped.isdisjoint(time_roles):
        raise table.error(
            0,
            "the times may be seconds, or samples with a thousands separator; remove the "
            "separator, or for seconds name the columns onset_s and offset_s",
        )
    typical = np.median(offset - onset)
    is_whole = not np.any([onset % 1, offset % 1])
    if not is_whole or typical <= _LONGEST_NOTE or table.header.states_seconds:
        return onset, offset
    if table.header.is_musicnet and typical >= _SHORTEST_IN_SAMPLES:
        return onset / _MUSICNET_RATE, offset / _MUSICNET_RATE
    if table.header.is_musicnet or not has_marks:
        advice = "convert them to seconds, and in a header name the columns onset_s and offset_s"
        try:
            check_duration(offset.max())
        except ValueError as error:
            raise ValueError(f"{error}; if its times are in another unit, {advice}") from error
        raise table.error(
            0, f"notes last about {typical:g}, so the times seem to be in ms or samples; {advice}"
        )
    return onset, offset


def _from_hz(table: Columns, hz: np.ndarray) -> np.ndarray:
    lowest, highest = pitch_to_hz([-0.5, _HIGHEST_MIDI + 0.5])
    if (bad := (hz <= lowest) | (hz >= highest)).any():
        raise table.error(bad, f"{hz[bad][0]:g} Hz is the frequency of no MIDI pitch")
    return np.rint(hz_to_pitch(hz))


def _is_in_hz(table: Columns, values: np.ndarray) -> bool:
    """Tell whether a column without a stated unit holds frequencies or else MIDI pitches."""
    if "value" in table.with_names:
        return False
    if values.max() < LOWEST_KEY:
        raise table.error(0, f"no pitch reaches the piano's range; {_STATE_PITCH}")
    pitch = hz_to_pitch(np.maximum(values, 1))
    hz_from_key = abs(values - pitch_to_hz(np.rint(pitch))).max()
    is_exact = hz_from_key <= 0.05  # as frequencies are when written with a decimal or more
    is_in_tune = abs(pitch - np.rint(pitch)).max() <= _IN_TUNE
    fits_midi = (values % 1 == 0) & (values <= _HIGHEST_MIDI)

    if fits_midi.all():
        # 110.00 is A2 in Hz and D8 in MIDI, whereas 60.00 is the frequency of no key.
        is_rounded_hz = hz_from_key <= 0.5 and values.max() > HIGHEST_KEY
        if not is_rounded_hz and not (is_exact and "value" in table.with_decimals):
            return False
    elif is_exact:
        return True
    elif values.max() > _HIGHEST_MIDI and (is_in_tune or not fits_midi.any()):
        return True  # whereas one large value among MIDI numbers is a typing error
    row = int(np.argmin(fits_midi))
    raise table.error(row, f"the unit of the pitch {values[row]:g} is ambiguous; {_STATE_PITCH}")


def _counts_rows(values: np.ndarray) -> bool:
    """Tell whether the values are serial numbers, which count up from 0 or 1 in any order."""
    return values.min() in (0, 1) and np.array_equal(
        np.sort(values), values.min() + np.arange(len(values))
    )


def _pitch_role(table: Columns) -> str:
    """Choose the column that holds the pitch, among those whose names allow it."""
    values = table.values
    named = [role for role in PITCH_ROLES if role in values]
    if "note" in named and _counts_rows(values["note"]):
        named.remove("note")
    if not named:
        raise table.error(0, f"the column note only counts the notes; {_STATE_PITCH}")
    if np.isnan(values[named[0]]).all():  # text such as n1, n2
        named = [role for role in named if not np.isnan(values[role]).all()] or named
    role = named[0]
    if (gaps := np.isnan(values[role])).any():
        raise table.error(gaps, f"the {role} is missing, or is no number and no name such as C4")
    if role == "note" and "note" not in table.with_names:
        for rival in {"key", "frequency"}.intersection(named):
            other = values[rival]
            if rival == "frequency":
                other = hz_to_pitch(np.maximum(other, 1))
            if (differ := abs(other - values["note"]) > 1.5).any():
                raise table.error(
                    differ, f"either note or {rival} may hold the pitch; {_STATE_PITCH}"
                )
    return role


def _pitches(table: Columns) -> np.ndarray:
    role = _pitch_role(table)
    values = table.values[role]
    if role == "key" and "key" not in table.with_names and values.max() <= 88:
        raise table.error(0, f"key may count the keys from 1 or hold MIDI numbers; {_STATE_PITCH}")
    if role == "value" and "label" in table.with_names:  # Sonic Visualiser's may name the note
        named = table.values["label"]
        in_hz = np.rint(hz_to_pitch(np.maximum(values, 1)))
        if np.array_equal(named, values) or np.array_equal(named, in_hz):
            return named
    if role == "frequency" or (role == "value" and _is_in_hz(table, values)):
        _check_not_frames(table)
        return _from_hz(table, values)
    return values


def _check_not_frames(table: Columns) -> None:
    """Raise a ValueError if the table is a multi-F0 file, which lists frames instead of notes.

    With two voices, such a file has three numbers on each line, just as a table of notes does.
    """
    if table.header.cells or len(table.lines) < 2:
        return
    onset, second = table.values["onset"], table.values["offset"]
    steps = np.diff(onset)
    is_grid = np.all((steps > 0) & (steps <= _LONGEST_FRAME))
    if is_grid and np.median(abs(second - onset)) > pitch_to_hz(LOWEST_KEY) / 2:
        raise table.error(0, "it holds the frequencies of frames (multi-F0), and no notes")


def _full_scale(levels: np.ndarray) -> int:
    """Find the number by which velocities were divided to give levels from 0 to 1.

    Most programs divide by 127, but Saarland Music Data divides by 128.
    """
    fits = {
        scale: np.allclose(levels, np.rint(levels * scale) / scale, rtol=0, atol=_LEVEL_ROUNDING)
        for scale in (127, 128)
    }
    return 128 if fits[128] and not fits[127] else 127


def _velocities(table: Columns) -> np.ndarray:
    values = table.values.get("velocity", table.values.get("level"))
    if values is None:
        return np.full(len(table.lines), DEFAULT_VELOCITY)
    known = values[~np.isnan(values)]
    is_level = "level" in table.values or table.header.is_smd or (known % 1).any()
    if is_level and np.all((known >= 0) & (known <= 1)):
        values = np.clip(np.rint(values * _full_scale(known)), 1, _HIGHEST_MIDI)
    return np.nan_to_num(values, nan=DEFAULT_VELOCITY)


def _releases(table: Columns, onset: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Find the key releases. A column that mostly lies outside its notes holds something else."""
    release = table.values.get("release", offset)
    is_inside = (release >= onset) & (release <= offset)
    if is_inside.sum() < np.isfinite(release).sum() / 2:
        return offset
    return np.where(is_inside, release, offset)


def to_notes(table: Columns, pedal: bool) -> Notes:
    """Convert a table to notes in seconds and MIDI numbers. An error names the first bad line."""
    if not len(table.lines):
        return Notes()
    pitch = _pitches(table)
    onset, offset = _times(table)
    velocity = _velocities(table)
    bad_pitch = (pitch % 1 != 0) | (pitch < 0) | (pitch > _HIGHEST_MIDI)
    bad_velocity = (velocity % 1 != 0) | (velocity < 1) | (velocity > _HIGHEST_MIDI)
    row = int(np.argmax(bad_pitch | bad_velocity | (onset < 0) | (offset < onset)))
    try:
        Notes(onset[row], offset[row], pitch[row], velocity[row])  # raises with the cause
    except ValueError as error:
        advice = f"; {_STATE_PITCH}" if bad_pitch[row] else ""
        raise table.error(row, str(error).rstrip(".") + advice) from error
    release = _releases(table, onset, offset)
    notes = Notes(onset, offset if pedal else release, pitch, velocity, release=release)
    confidence = table.values.get("confidence", np.array(np.nan))
    is_probability = not ((confidence < 0) | (confidence > 1)).any()
    return (notes.assign(confidence=confidence) if is_probability else notes).sorted()
