"""Notes in seconds, and their conversion to and from piano rolls."""

import os
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._audio import Audio
from ._keyboard import HIGHEST_KEY, LOWEST_KEY, N_KEYS
from ._pedal import check_presses, next_lift, next_strike

if TYPE_CHECKING:
    import pandas
    import pretty_midi

DEFAULT_VELOCITY = 64
_NOT_A_LABEL = (
    "Notes are neither ordered nor numbers, so scikit-learn cannot take them as labels. For "
    "scoring, use skpiano.metrics.make_frame_scorer(f1_score, average='micro') or "
    "skpiano.metrics.get_scorer('frame_f1'). skpiano.model_selection.stack_frames gives plain "
    "matrices, on which scoring='f1_micro' works."
)


def find_runs(roll: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find each run of True in the columns of a roll, ordered by column and then by time.

    Returns the column of each run, its first frame, and the first frame after it.
    """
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


def _check_release(release: ArrayLike | None, onset: np.ndarray, offset: np.ndarray) -> np.ndarray:
    times = np.array(offset if release is None else release, dtype=float, ndmin=1)
    if times.shape != onset.shape:
        raise ValueError(
            f"release must hold one time for each of the {len(onset)} notes; "
            f"got shape {times.shape}."
        )
    inside = (times >= onset) & (times <= offset)
    if not inside.all():
        i = np.argmin(inside)
        raise ValueError(
            f"A key's release ({times[i]:g} s) is not between its note's onset ({onset[i]:g} s) "
            f"and offset ({offset[i]:g} s)."
        )
    return times


class Notes:
    """The notes of one recording, with their times in seconds.

    This is what a transcriber predicts for a recording, and what it takes as that recording's
    labels. A note ends when its sound ends, which under the sustain pedal is later than the release
    of its key. A notebook shows the notes as a piano roll.

    Parameters
    ----------
    onset : array-like of shape (n_notes,), default=()
        The time in seconds at which each key is struck.
    offset : array-like of shape (n_notes,), default=()
        The time in seconds at which each note stops sounding. Under the sustain pedal this is
        later than the release of its key.
    pitch : array-like of shape (n_notes,), default=()
        The MIDI pitch of each note. Middle C is 60.
    velocity : array-like of shape (n_notes,), default=None
        The MIDI velocity of each note, from 1 to 127. If None, every note gets 64.
    release : array-like of shape (n_notes,), default=None
        The time in seconds at which each key is let go, between its onset and its offset.
        If None, the offsets are used.
    pedal : array-like of shape (n_presses, 2), default=None
        The times in seconds at which the sustain pedal goes down and comes up again. Presses are
        put in order, and overlapping ones are joined. They do not change the offsets.

    Attributes
    ----------
    onset, offset, release : ndarray of shape (n_notes,)
        The times of each note in seconds.
    pitch, velocity : ndarray of shape (n_notes,)
        The MIDI numbers of each note, as integers.
    pedal : ndarray of shape (n_presses, 2)
        The ``(down, up)`` times of the sustain pedal. It has no rows where there is no pedal.

    See Also
    --------
    Audio : The samples of a recording.
    Features : The frames that a front end computes from a recording.

    Notes
    -----
    Two objects are equal if they sound the same: onsets, offsets, pitches and velocities are
    compared in any order, and key releases and the pedal are not compared.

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
        *,
        release: ArrayLike | None = None,
        pedal: ArrayLike | None = None,
    ) -> None:
        if velocity is None:
            velocity = np.full(np.shape(onset), DEFAULT_VELOCITY)
        columns = [np.array(c, dtype=float, ndmin=1) for c in (onset, offset, pitch, velocity)]
        if any(c.shape != (len(columns[0]),) for c in columns):
            raise ValueError(
                "onset, offset, pitch and velocity must be 1-D and of one length; "
                f"got shapes {[c.shape for c in columns]}."
            )
        if not all(np.isfinite(column).all() for column in columns):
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
        self.release = _check_release(release, self.onset, self.offset)
        self.pedal = check_presses(pedal)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of version 0.1 hold neither key releases nor the pedal.
        defaults = {"release": state["offset"].copy(), "pedal": check_presses(None)}
        vars(self).update(defaults | state)

    @property
    def end(self) -> float:
        """The last offset in seconds, or 0 without notes."""
        return float(self.offset.max(initial=0))

    def _columns(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ("onset", "offset", "pitch", "velocity")}

    def _valid_release(self) -> np.ndarray:
        """Clip the releases to their notes, whose times the user may have edited in place."""
        return np.clip(self.release, self.onset, self.offset)

    @classmethod
    def read(cls, path: str | os.PathLike[str], *, pedal: bool = True) -> "Notes":
        """Read the notes of a MIDI file or a table.

        Parameters
        ----------
        path : str or path-like
            A MIDI file (``.mid``, ``.midi``, ``.rmi``) or a table (``.tsv``, ``.csv``, ``.txt``).
            :doc:`/formats` describes what each may hold.
        pedal : bool, default=True
            If True, a MIDI note lasts for as long as a pedal holds it. If False, it ends when its
            key is released. The attributes ``release`` and ``pedal`` are filled either way. This
            option has no effect on tables, which hold no pedal.

        Returns
        -------
        Notes
            The notes, sorted by onset.

        See Also
        --------
        Notes.write : Write notes to a file.
        """
        from ..io import read_notes

        return read_notes(path, pedal=pedal)

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        pedal: bool = False,
        tempo: float | None = None,
        format: str | None = None,
    ) -> None:
        """Write the notes to a MIDI file or a table.

        If writing fails, no partial file is left behind.

        Parameters
        ----------
        path : str or path-like
            The file to write. Its ending chooses MIDI (``.mid``, ``.midi``), a table (``.tsv``,
            ``.csv``) or the text format of MAPS (``.txt``). Missing folders are created.
        pedal : bool, default=False
            If True, MIDI is written as it was played, with the key releases and the sustain
            pedal. It reads back as the same sounding notes, and a warning tells of any note that
            one piano cannot sound in this way. If False, each key is held until its offset.
        tempo : float, default=None
            The tempo of a MIDI file in beats per minute, from 4 to 1000. It sets the grid that a
            sequencer shows, and moves no note in time. If None, the tempo is 120.
        format : {"mirex", "multif0"}, default=None
            Write one of the text formats of MIREX, which mir_eval reads. ``"mirex"`` has a line
            of onset, offset and frequency for each note, and ``"multif0"`` has a line of the
            sounding frequencies for every 10 ms. If None, the ending of `path` decides.

        See Also
        --------
        Notes.read : Read notes from a file.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> notes = Notes([0.0], [2.0], [60], release=[0.5], pedal=[[0.25, 2.0]])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "take.mid")
        ...     notes.write(path, pedal=True, tempo=96)
        ...     back = Notes.read(path)
        >>> back == notes, back.release
        (True, array([0.5]))
        """
        from ..io import write_notes

        write_notes(self, path, pedal=pedal, tempo=tempo, format=format)

    @classmethod
    def concatenate(cls, parts: Iterable["Notes"]) -> "Notes":
        """Join several sets of notes, each at its own times.

        Parameters
        ----------
        parts : iterable of Notes
            The sets to join. To put one after another, :meth:`shift` it first.

        Returns
        -------
        Notes
            All the notes, sorted. The pedal is down wherever it is in any part.

        Examples
        --------
        >>> Notes.concatenate([Notes([1], [2], [64]), Notes([0], [1], [60])]).pitch
        array([60, 64])
        """
        parts = [cls(), *parts]
        columns = zip(*(part._columns().values() for part in parts), strict=True)
        release = np.concatenate([part._valid_release() for part in parts])
        pedal = np.concatenate([part.pedal for part in parts])
        return cls(*map(np.concatenate, columns), release=release, pedal=pedal).sorted()

    def select(self, which: Any) -> "Notes":
        """Pick some of the notes.

        Parameters
        ----------
        which : array-like of bool or int, or slice
            The notes to keep, as a mask of length ``n_notes``, as their indices or as a slice.

        Returns
        -------
        Notes
            The chosen notes, with the whole pedal.

        Examples
        --------
        >>> notes = Notes([0, 1], [1, 2], [40, 72])
        >>> notes.select(notes.pitch >= 60).pitch
        array([72])
        """
        columns = (column[which] for column in self._columns().values())
        return Notes(*columns, release=self._valid_release()[which], pedal=self.pedal)

    def sorted(self) -> "Notes":
        """Sort the notes by onset, and then by pitch.

        Returns
        -------
        Notes
            A sorted copy.
        """
        return self.select(np.lexsort((self.velocity, self.offset, self.pitch, self.onset)))

    def crop(self, start: float = 0.0, stop: float | None = None) -> "Notes":
        """Keep what sounds between two times.

        Parameters
        ----------
        start : float, default=0.0
            The time in seconds that becomes the new zero.
        stop : float, default=None
            The time in seconds at which to cut. If None, everything after `start` is kept.

        Returns
        -------
        Notes
            The notes and the pedal, cut off at both times.

        Examples
        --------
        >>> part = Notes([0, 3], [2, 4], [60, 64]).crop(1, 3)
        >>> part.onset, part.offset
        (array([0.]), array([1.]))
        """
        stop = np.inf if stop is None else stop
        part = self.select((self.onset < stop) & ((self.offset > start) | (self.onset >= start)))
        times = [part.onset, part.offset, part.release]
        onset, offset, release = np.clip(times, start, stop) - start
        pedal = np.maximum(np.minimum(self.pedal, stop) - start, 0)
        return Notes(onset, offset, part.pitch, part.velocity, release=release, pedal=pedal)

    def shift(self, seconds: float) -> "Notes":
        """Move the notes and the pedal in time.

        Parameters
        ----------
        seconds : float
            The time to add. It may be negative as long as no onset comes before zero.

        Returns
        -------
        Notes
            The moved notes, in the same order.

        Examples
        --------
        >>> Notes([0.0], [1.0], [60]).shift(2).offset
        array([3.])
        """
        columns = self.onset + seconds, self.offset + seconds, self.pitch, self.velocity
        pedal = np.maximum(self.pedal + seconds, 0)
        return Notes(*columns, release=self._valid_release() + seconds, pedal=pedal)

    def on_keyboard(self) -> "Notes":
        """Leave out the notes that a piano does not have, with a warning if there are any.

        Returns
        -------
        Notes
            The notes from A0 to C8, which are the MIDI pitches 21 to 108.
        """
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
        """Find the frames that are nearest to each onset and offset.

        Parameters
        ----------
        frame_rate : float
            The number of frames in a second.

        Returns
        -------
        start : ndarray of shape (n_notes,)
            The first frame of each note.
        stop : ndarray of shape (n_notes,)
            The first frame after each note.
        """
        if not 0 < frame_rate < np.inf:
            raise ValueError(f"frame_rate must be positive; got {frame_rate!r}.")
        start, stop = np.rint(np.array([self.onset, self.offset]) * frame_rate).astype(np.int64)
        return start, stop

    def to_roll(self, frame_rate: float = 100, n_frames: int | None = None) -> np.ndarray:
        """Convert the notes to a piano roll.

        A note starts in the frame nearest to its onset, and ends just before the frame nearest to
        its offset. Converting back therefore moves no time by more than half a frame.

        Parameters
        ----------
        frame_rate : float, default=100
            The number of frames in a second.
        n_frames : int, default=None
            The length of the roll. If None, it runs to the last offset.

        Returns
        -------
        ndarray of shape (n_frames, 88) and dtype bool
            Whether each key sounds in each frame. Column 0 is A0.

        See Also
        --------
        Notes.from_roll : Turn a piano roll into notes.
        """
        notes = self.on_keyboard()
        starts, stops = notes.frames(frame_rate)
        roll = np.zeros((stops.max(initial=0) if n_frames is None else n_frames, N_KEYS), bool)
        for start, stop, key in zip(starts, stops, notes.pitch - LOWEST_KEY, strict=True):
            roll[start:stop, key] = True
        return roll

    @classmethod
    def from_roll(cls, roll: ArrayLike, frame_rate: float = 100) -> "Notes":
        """Make one note of each run of positive values in a piano roll.

        Parameters
        ----------
        roll : array-like of shape (n_frames, 88)
            Positive where a key sounds. Column 0 is A0.
        frame_rate : float, default=100
            The number of frames in a second.

        Returns
        -------
        Notes
            The notes, sorted by onset, each with the velocity 64.

        See Also
        --------
        skpiano.decoding.decode_frames : Also drop short notes and close short gaps.
        """
        roll = np.asarray(roll)
        if roll.ndim != 2 or roll.shape[1] != N_KEYS:
            raise ValueError(f"A piano roll must be (n_frames, 88); got shape {roll.shape}.")
        keys, starts, stops = find_runs(roll > 0)
        return cls(starts / frame_rate, stops / frame_rate, keys + LOWEST_KEY).sorted()

    def to_pretty_midi(self) -> "pretty_midi.PrettyMIDI":
        """Convert the notes for the pretty_midi library.

        Returns
        -------
        pretty_midi.PrettyMIDI
            One piano whose keys are held until the offsets, without pedal events.
        """
        import pretty_midi

        piano = pretty_midi.Instrument(program=0, name="Piano")
        rows = zip(*(column.tolist() for column in self._columns().values()), strict=True)
        piano.notes = [pretty_midi.Note(v, p, on, off) for on, off, p, v in rows]
        song = pretty_midi.PrettyMIDI(resolution=500)
        song.instruments.append(piano)
        return song

    def to_frame(self) -> "pandas.DataFrame":
        """Convert the notes to a table.

        Returns
        -------
        pandas.DataFrame
            A row for each note, with the columns onset, offset, pitch and velocity.
        """
        import pandas

        return pandas.DataFrame(self._columns())

    def synthesize(self, sr: int = 22050) -> Audio:
        """Play the notes on the built-in synthesiser, so that they can be listened to.

        Parameters
        ----------
        sr : int, default=22050
            The sampling rate in Hz, from 10,000 to 192,000.

        Returns
        -------
        Audio
            The sound of each note from its onset to its offset, and half a second more for the
            last one to die away. It is made quieter if it would otherwise clip.

        See Also
        --------
        skpiano.datasets.make_pieces : Generate music together with its notes.

        Examples
        --------
        >>> Notes([0.0, 0.5], [0.5, 1.0], [60, 64]).synthesize()
        Audio(1.50 s at 22050 Hz)
        """
        from ..synthesis import synthesize

        return synthesize(self, sr)

    def _repr_png_(self) -> bytes:
        from ..display import piano_roll_png

        return piano_roll_png(self)

    def __len__(self) -> int:
        return len(self.onset)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Notes):
            return NotImplemented
        mine, theirs = (notes.sorted()._columns().values() for notes in (self, other))
        return all(map(np.array_equal, mine, theirs))

    def __lt__(self, other: object) -> bool:
        # A metric of scikit-learn that is given Notes tries to sort them or to convert them to
        # numbers, so these two methods are the place to explain the mistake.
        raise TypeError(_NOT_A_LABEL)

    def __float__(self) -> float:
        raise TypeError(_NOT_A_LABEL)

    def __repr__(self) -> str:
        return f"Notes({len(self)} notes over {self.end:.2f} s)"


def sustain(notes: Notes, pedal: ArrayLike) -> Notes:
    """Let the sustain pedal hold the notes that end while it is down.

    Such a note sounds until the pedal comes up or its key is struck again, whichever is first.

    Parameters
    ----------
    notes : Notes
        The notes as the hands play them, each ending when its key is released.
    pedal : array-like of shape (n_presses, 2)
        The times in seconds at which the pedal goes down and comes up again.

    Returns
    -------
    Notes
        The notes as they sound, with their key releases in ``release`` and the presses in
        ``pedal``, sorted by onset. If there is no press, `notes` is returned as it is.

    See Also
    --------
    skpiano.Notes.read : Read a MIDI file, whose pedal is applied in the same way.

    Examples
    --------
    >>> held = sustain(Notes([0.0], [0.5], [60]), [[0.2, 2.0]])
    >>> held.release, held.offset
    (array([0.5]), array([2.]))
    """
    presses = check_presses(pedal)
    if not len(presses):
        return notes
    held = np.minimum(next_lift(presses, notes.offset), next_strike(notes.onset, notes.pitch))
    columns = notes.onset, np.maximum(notes.offset, held), notes.pitch, notes.velocity
    return Notes(*columns, release=notes._valid_release(), pedal=presses).sorted()
