"""Notes in seconds, and their conversion to and from piano rolls."""

import os
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._keyboard import HIGHEST_KEY, LOWEST_KEY, N_KEYS

if TYPE_CHECKING:
    import pandas
    import pretty_midi

DEFAULT_VELOCITY = 64


def find_runs(roll: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The column, first frame and end frame of each run of True, by column and then by time."""
    edges = np.diff(roll.T.astype(np.int8), axis=1, prepend=np.int8(0), append=np.int8(0))
    columns, starts = np.nonzero(edges == 1)
    return columns, starts, np.nonzero(edges == -1)[1]


def _midi_numbers(name: str, values: np.ndarray, lowest: int) -> np.ndarray:
    bad = (values != np.round(values)) | (values < lowest) | (values > 127)
    if bad.any():
        raise ValueError(
            f"A {name} must be a whole number from {lowest} to 127; got {values[bad][0]:g}."
        )
    return values.astype(np.int64)


class Notes:
    """The notes of one recording. A note ends when its sound ends.

    Parameters
    ----------
    onset, offset : array-like of shape (n_notes,)
        Times in seconds.
    pitch : array-like of shape (n_notes,)
        MIDI pitches; middle C is 60.
    velocity : array-like of shape (n_notes,), optional
        MIDI velocities from 1 to 127; 64 where unknown.

    Examples
    --------
    >>> notes = Notes([0.0, 0.5], [0.5, 1.0], [60, 64])
    >>> notes.to_roll(frame_rate=10).shape
    (10, 88)
    >>> Notes.from_roll(notes.to_roll(10), 10) == notes
    True
    """

    def __init__(
        self,
        onset: ArrayLike = (),
        offset: ArrayLike = (),
        pitch: ArrayLike = (),
        velocity: ArrayLike | None = None,
    ) -> None:
        if velocity is None:
            velocity = np.full(np.shape(onset), DEFAULT_VELOCITY)
        columns = [np.array(c, dtype=float, ndmin=1) for c in (onset, offset, pitch, velocity)]
        if any(c.shape != (len(columns[0]),) for c in columns):
            raise ValueError(
                "onset, offset, pitch and velocity must be 1-D and of one length; "
                f"got shapes {[c.shape for c in columns]}."
            )
        if not np.isfinite(columns).all():
            raise ValueError("The notes contain NaN or infinity.")
        self.onset, self.offset = columns[:2]
        if (self.onset < 0).any():
            raise ValueError(f"An onset is negative: {self.onset.min():g} s.")
        if (self.offset < self.onset).any():
            i = np.argmax(self.offset < self.onset)
            raise ValueError(
                f"A note's offset ({self.offset[i]:g} s) is before its onset ({self.onset[i]:g} s)."
            )
        self.pitch = _midi_numbers("pitch", columns[2], 0)
        self.velocity = _midi_numbers("velocity", columns[3], 1)

    @property
    def end(self) -> float:
        """The last offset in seconds, or 0 without notes."""
        return float(self.offset.max(initial=0))

    def _columns(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ("onset", "offset", "pitch", "velocity")}

    @classmethod
    def read(cls, path: str | os.PathLike[str], *, pedal: bool = True) -> "Notes":
        """Read MIDI (``.mid``, ``.midi``) or a table (``.tsv``, ``.csv``, MAPS ``.txt``).

        With ``pedal=False`` a MIDI note ends when its key is released, whatever the sustain
        pedal does. Tables are taken as they are.
        """
        from ..io import read_notes

        return read_notes(path, pedal=pedal)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the format that the ending of `path` names, whole or not at all."""
        from ..io import write_notes

        write_notes(self, path)

    @classmethod
    def concatenate(cls, parts: Iterable["Notes"]) -> "Notes":
        """All the notes of several parts at their own times, sorted."""
        columns = zip(*(part._columns().values() for part in parts), strict=True)
        return cls(*map(np.concatenate, columns)).sorted()

    def select(self, which: Any) -> "Notes":
        """The notes that a boolean mask, an index array or a slice picks."""
        return Notes(*(column[which] for column in self._columns().values()))

    def sorted(self) -> "Notes":
        """The same notes by onset, then by pitch."""
        return self.select(np.lexsort((self.velocity, self.offset, self.pitch, self.onset)))

    def crop(self, start: float = 0.0, stop: float | None = None) -> "Notes":
        """What sounds between two times in seconds, with `start` as the new zero."""
        stop = np.inf if stop is None else stop
        part = self.select((self.onset < stop) & ((self.offset > start) | (self.onset >= start)))
        onset, offset = np.clip([part.onset, part.offset], start, stop) - start
        return Notes(onset, offset, part.pitch, part.velocity)

    def on_keyboard(self) -> "Notes":
        """The notes from A0 to C8. A warning tells of any others."""
        inside = (self.pitch >= LOWEST_KEY) & (self.pitch <= HIGHEST_KEY)
        if inside.all():
            return self
        warnings.warn(
            f"{np.sum(~inside)} note(s) lie outside the piano's range, A0 to C8 (MIDI 21 to 108), "
            f"and are left out: pitches {np.unique(self.pitch[~inside]).tolist()}.",
            stacklevel=2,
        )
        return self.select(inside)

    def frames(self, frame_rate: float) -> tuple[np.ndarray, np.ndarray]:
        """The frames nearest each note's onset and offset: its first frame, and its end."""
        if not 0 < frame_rate < np.inf:
            raise ValueError(f"frame_rate must be positive; got {frame_rate!r}.")
        start, stop = np.rint(np.array([self.onset, self.offset]) * frame_rate).astype(np.int64)
        return start, stop

    def to_roll(self, frame_rate: float = 100, n_frames: int | None = None) -> np.ndarray:
        """A boolean ``(n_frames, 88)`` piano roll, by default up to the last offset.

        A note takes the frames from the one nearest its onset up to, and without, the one
        nearest its offset, so a round trip moves times by no more than half a frame.
        """
        notes = self.on_keyboard()
        starts, stops = notes.frames(frame_rate)
        roll = np.zeros((stops.max(initial=0) if n_frames is None else n_frames, N_KEYS), bool)
        for start, stop, key in zip(starts, stops, notes.pitch - LOWEST_KEY, strict=True):
            roll[start:stop, key] = True
        return roll

    @classmethod
    def from_roll(cls, roll: ArrayLike, frame_rate: float = 100) -> "Notes":
        """One note for each run of positive values in an ``(n_frames, 88)`` roll."""
        roll = np.asarray(roll)
        if roll.ndim != 2 or roll.shape[1] != N_KEYS:
            raise ValueError(f"A piano roll must be (n_frames, 88); got shape {roll.shape}.")
        keys, starts, stops = find_runs(roll > 0)
        return cls(starts / frame_rate, stops / frame_rate, keys + LOWEST_KEY).sorted()

    def to_pretty_midi(self) -> "pretty_midi.PrettyMIDI":
        """A ``PrettyMIDI`` object with one piano."""
        import pretty_midi

        piano = pretty_midi.Instrument(program=0, name="Piano")
        rows = zip(*(column.tolist() for column in self._columns().values()), strict=True)
        piano.notes = [pretty_midi.Note(v, p, on, off) for on, off, p, v in rows]
        song = pretty_midi.PrettyMIDI(resolution=500)
        song.instruments.append(piano)
        return song

    def to_frame(self) -> "pandas.DataFrame":
        """A ``DataFrame`` with the columns onset, offset, pitch and velocity."""
        import pandas

        return pandas.DataFrame(self._columns())

    def __len__(self) -> int:
        return len(self.onset)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Notes):
            return NotImplemented
        mine, theirs = (notes.sorted()._columns().values() for notes in (self, other))
        return all(map(np.array_equal, mine, theirs))

    def __repr__(self) -> str:
        return f"Notes({len(self)} notes over {self.end:.2f} s)"
