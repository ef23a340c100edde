"""`Notes`, with its conversions to files, other libraries and sound."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ._audio import Audio
from ._rolls import NoteRolls

if TYPE_CHECKING:
    import pandas
    import pretty_midi

_NOT_A_LABEL = (
    "Notes are neither ordered nor numbers, so scikit-learn cannot take them as labels. For "
    "scoring, use skpiano.metrics.make_frame_scorer(f1_score, average='micro') or "
    "skpiano.metrics.get_scorer('frame_f1'). skpiano.model_selection.stack_frames gives plain "
    "matrices, on which scoring='f1_micro' works."
)


class Notes(NoteRolls):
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
    confidence : array-like of shape (n_notes,), default=None
        The probability that each note is real, or NaN where it is unknown. If None, all are NaN.
    columns : dict of array-like of shape (n_notes,), default=None
        Any further columns by their names, such as the hand that plays each note. :meth:`assign`
        adds one later.

    Attributes
    ----------
    onset, offset, release : ndarray of shape (n_notes,)
        The times of each note in seconds.
    pitch, velocity : ndarray of shape (n_notes,)
        The MIDI numbers of each note, as integers.
    pedal : ndarray of shape (n_presses, 2)
        The ``(down, up)`` times of the sustain pedal. It has no rows where there is no pedal.
    confidence : ndarray of shape (n_notes,)
        The probability that each note is real, or NaN where the method gives none.
    columns : dict of ndarray of shape (n_notes,)
        The further columns. Their values are kept when notes are selected, shifted or concatenated.

    See Also
    --------
    Audio : The samples of a recording.
    Features : The frames that a front end computes from a recording.

    Notes
    -----
    Two objects are equal if they sound the same: onsets, offsets, pitches and velocities are
    compared in any order, and nothing else is compared.

    Examples
    --------
    >>> notes = Notes([0.0, 0.5], [0.5, 1.0], [60, 64])
    >>> notes.to_roll(frame_rate=10).shape
    (10, 88)
    >>> Notes.from_roll(notes.to_roll(10), 10) == notes
    True
    """

    @classmethod
    def read(
        cls,
        path: str | os.PathLike[str],
        *,
        pedal: bool = True,
        tracks: int | Iterable[int] | None = None,
        channels: int | Iterable[int] | None = None,
    ) -> "Notes":
        """Read the notes of a MIDI file or a table.

        Parameters
        ----------
        path : str or path-like
            A MIDI file (``.mid``, ``.midi``, ``.rmi``) or a table (``.tsv``, ``.csv``, ``.txt``).
            :doc:`/formats` describes what each may hold.
        pedal : bool, default=True
            If True, a MIDI note lasts for as long as a pedal holds it. If False, it ends when its
            key is released. The attributes ``release`` and ``pedal`` are filled either way. For a
            table, this option matters only if the table has a column of key releases.
        tracks : int or sequence of int, default=None
            The tracks of a MIDI file whose notes are read, counted from 0. If None, all are read,
            and a warning tells if they play several instruments.
        channels : int or sequence of int, default=None
            The channels of a MIDI file whose notes are read, from 0 to 15. If None, all are read
            except channel 9, which is for drums.

        Returns
        -------
        Notes
            The notes, sorted by onset.

        See Also
        --------
        Notes.write : Write notes to a file.
        """
        from ..io import read_notes

        return read_notes(path, pedal=pedal, tracks=tracks, channels=channels)

    def write(
        self,
        path: str | os.PathLike[str],
        *,
        pedal: bool = False,
        tempo: float | None = None,
        format: str | None = None,
        columns: Sequence[str] = (),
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
            pedal. Reading the file gives the same onsets and offsets again. There is a warning if
            the keys and the pedal of one piano cannot produce some of the notes. If False, each key
            is held until its offset.
        tempo : float, default=None
            The tempo of a MIDI file in beats per minute, from 4 to 1000. It sets the grid that a
            sequencer shows, and moves no note in time. If None, the tempo is 120.
        format : {"mirex", "multif0"}, default=None
            Write one of the text formats of MIREX, which mir_eval reads. ``"mirex"`` has a line
            of onset, offset and frequency for each note, and ``"multif0"`` has a line of the
            sounding frequencies for every 10 ms. If None, the ending of `path` decides.
        columns : sequence of str, default=()
            More columns for a ``.tsv`` or ``.csv`` table: ``"confidence"``, ``"release"``, or any
            of the further ``columns``.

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

        write_notes(self, path, pedal=pedal, tempo=tempo, format=format, columns=columns)

    def to_pretty_midi(self) -> "pretty_midi.PrettyMIDI":
        """Convert the notes for the pretty_midi library.

        Returns
        -------
        pretty_midi.PrettyMIDI
            One piano whose keys are held until the offsets, without pedal events.
        """
        import pretty_midi

        piano = pretty_midi.Instrument(program=0, name="Piano")
        rows = zip(*(column.tolist() for column in self._main_columns().values()), strict=True)
        piano.notes = [pretty_midi.Note(v, p, on, off) for on, off, p, v in rows]
        song = pretty_midi.PrettyMIDI(resolution=500)
        song.instruments.append(piano)
        return song

    def to_frame(self, *, confidence: bool = False) -> "pandas.DataFrame":
        """Convert the notes to a table.

        Parameters
        ----------
        confidence : bool, default=False
            Whether to add a column with the confidence of each note.

        Returns
        -------
        pandas.DataFrame
            A row for each note, with the columns onset, offset, pitch and velocity, and then any
            further ``columns``.
        """
        import pandas

        asked = {"confidence": self.confidence} if confidence else {}
        return pandas.DataFrame(self._main_columns() | asked | self.columns)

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

    def __lt__(self, other: object) -> bool:
        # A metric of scikit-learn that is given Notes tries to sort them or to convert them to
        # numbers, so these two methods are the place to explain the mistake.
        raise TypeError(_NOT_A_LABEL)

    def __float__(self) -> float:
        raise TypeError(_NOT_A_LABEL)

    def __repr__(self) -> str:
        return f"Notes({len(self)} notes over {self.end:.2f} s)"
