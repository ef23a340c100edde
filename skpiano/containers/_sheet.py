"""Written music."""

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from ._metre import written_beats
from ._notes import Notes

# The fields of these tables are described in the docstring of Sheet.
SHEET_NOTE = np.dtype(
    [
        ("onset", "f8"),
        ("value", "f8"),
        ("pitch", "i8"),
        ("spelling", "U4"),
        ("bar", "i8"),
        ("part", "i8"),
        ("staff", "i8"),
        ("voice", "i8"),
        *[(mark, "?") for mark in ("staccato", "accent", "rolled", "ornamented")],
    ]
)
SHEET_BAR = np.dtype(
    [
        ("onset", "f8"),
        ("length", "f8"),
        ("number", "U8"),
        *[(name, "i8") for name in ("beats", "beat_type", "key")],
    ]
)
SHEET_SIGN = np.dtype([("note", "i8"), ("name", "U16")])
DEFAULT_TEMPO = 120.0  # quarter notes in a minute, as MIDI and MusicXML assume
_GRACE = 0.06  # seconds that a grace note lasts


def graces_after(notes: np.ndarray) -> np.ndarray:
    """Count, for each grace note, itself and those that follow it before their main note.

    Any other note gets 0.
    """
    counts = np.zeros(len(notes), int)
    seen: dict[tuple, int] = {}
    for i in np.flatnonzero(notes["value"] == 0)[::-1]:
        group = notes[["onset", "part", "staff", "voice"]][i].item()
        counts[i] = seen[group] = seen.get(group, 0) + 1
    return counts


@dataclass(frozen=True, eq=False, repr=False)
class Sheet:
    """A piece as it is written: its bars, and the notes in them.

    All times are in quarter notes from the start of the first bar, with the repeats not written
    out. Each parameter is also an attribute. ``pandas.DataFrame(sheet.notes)`` makes a table.

    Parameters
    ----------
    notes : structured ndarray of shape (n_notes,)
        The notes in order of time. Tied notes count as one note. The fields are ``onset``,
        ``value`` (the written length, which is 0 for a grace note), ``pitch`` (MIDI, as it sounds),
        ``spelling`` (such as ``"F#"``), ``bar`` (a row of `bars`), ``part`` (from 0), ``staff`` (1
        is the highest), ``voice``, and the flags ``staccato``, ``accent``, ``rolled`` and
        ``ornamented`` (a trill, a turn, a mordent or a tremolo).
    bars : structured ndarray of shape (n_bars,)
        The fields are ``onset``, ``length`` (shorter than the metre in an upbeat), ``number`` (as
        it is printed), the metre's ``beats`` and ``beat_type``, and ``key`` (the number of sharps,
        or minus the number of flats).
    order : ndarray of shape (n_played_bars,)
        The rows of `bars` in the order in which they are played, with every repeat and jump.
    tempi : ndarray of shape (n_marks, 2)
        The time of each tempo mark, and its tempo in quarter notes per minute.
    pedal : ndarray of shape (n_marks, 2)
        The times at which each pedal mark begins and ends.
    title : str, default=""
        The title of the piece.
    signs : structured ndarray of shape (n_signs,), default=None
        Further signs, with the fields ``note`` (a row of `notes`) and ``name``. A name is a dynamic
        mark from ``"pp"`` to ``"ff"``, or the MusicXML name of the note's ornament, such as
        ``"mordent"``. It is None in a sheet from :meth:`read`.
    played : Notes, default=None
        The performance from which a :class:`Notator` made the sheet. Its column ``sheet_note``
        holds each note's row in `notes`, or -1 if the note is written only as part of an ornament
        sign.
    beats : ndarray of shape (n_beats,), default=None
        The time in seconds of each beat of the sheet in the performance `played`. In compound
        metres such as 6/8, one beat is a dotted note. The beats of an opening rest can have
        negative times.

    Attributes
    ----------
    downbeats : ndarray of shape (n_downbeats,) or None
        The times of the `beats` that begin a bar.

    See Also
    --------
    Notator : Make a sheet from a recording.
    align : Find a sheet's notes in a recording.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "tune.krn")
    ...     _ = path.write_text("**kern\\n*M2/4\\n4c\\n4e-\\n=:|!\\n*-")
    ...     sheet = Sheet.read(path)
    >>> sheet.notes["spelling"].tolist(), sheet.to_notes().pitch.tolist()
    (['C', 'Eb'], [60, 63, 60, 63])
    """

    notes: np.ndarray
    bars: np.ndarray
    order: np.ndarray
    _: KW_ONLY
    tempi: np.ndarray
    pedal: np.ndarray
    title: str = ""
    signs: np.ndarray | None = None
    played: Notes | None = None
    beats: np.ndarray | None = None

    @property
    def downbeats(self) -> np.ndarray | None:
        """The times of the `beats` that begin a bar."""
        return None if self.beats is None else self.beats[written_beats(self.bars)[1]]

    @staticmethod
    def read(
        path: str | os.PathLike[str], *, part: int | str | Sequence[int | str] | None = None
    ) -> "Sheet":
        """Read MusicXML (.musicxml, .xml, .mxl), Humdrum kern (.krn) or quantised MIDI (.mid).

        Parameters
        ----------
        path : str or path-like
            The file, whose ending tells its format.
        part : int, str or list of them, default=None
            The parts to read, as names, as numbers counted from 0 at the top of the page, or as
            ``"all"``. If None, the piano parts are read, or all parts if there is no piano part.

        Returns
        -------
        Sheet
            The music of those parts.
        """
        from ..io import read_sheet

        return read_sheet(path, part)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write MusicXML, a page to be printed, or MIDI for a sequencer.

        Repeats are written out. If writing fails, no partial file is left behind.

        Parameters
        ----------
        path : str or path-like
            The file to write. Its ending chooses MusicXML (``.musicxml``, ``.xml``, ``.mxl``),
            printable pages (``.pdf``, ``.svg``) or MIDI (``.mid``). For printable pages, install
            skpiano with the extra ``notation``. MIDI has a track for each staff, and its tempo
            follows `beats` unless that is None.
        """
        from ..io import write_sheet

        write_sheet(self, path)

    def _repr_html_(self) -> str | None:
        from ..io import sheet_html

        return sheet_html(self)

    def _seconds(self, quarters: np.ndarray) -> np.ndarray:
        """Convert times to seconds at the marked tempi, as if nothing were repeated."""
        starts, tempi = (self.tempi if len(self.tempi) else np.array([[0, DEFAULT_TEMPO]])).T
        knots = np.r_[0, starts[1:], max(quarters.max(initial=0), starts[-1]) + 1]
        return np.interp(quarters, knots, np.r_[0, np.cumsum(np.diff(knots) * 60 / tempi)])

    def to_notes(self) -> Notes:
        """Play the sheet at its marked tempo, with its repeats.

        Without a tempo mark, the tempo is 120 quarter notes per minute. Grace notes come just
        before their beat. Ornaments and pedal marks are not played, and a unison of two voices is
        one note.

        Returns
        -------
        Notes
            The notes in seconds. Their column ``sheet_note`` holds their rows in `notes`.
        """
        notes, bars = self.notes, self.bars
        by_bar = np.argsort(notes["bar"], kind="stable")
        in_bar = np.split(by_bar, np.searchsorted(notes["bar"][by_bar], np.arange(1, len(bars))))
        rows = np.concatenate([by_bar[:0], *(in_bar[bar] for bar in self.order)])
        begins, ends = self._seconds(bars["onset"]), self._seconds(bars["onset"] + bars["length"])
        delays = np.cumsum((ends - begins)[self.order]) - ends[self.order]
        delay = np.repeat(delays, [len(in_bar[bar]) for bar in self.order])
        early = _GRACE * graces_after(notes)[rows]
        onset = delay + self._seconds(notes["onset"][rows]) - early
        offset = delay + self._seconds((notes["onset"] + notes["value"])[rows])
        offset[early > 0] = onset[early > 0] + _GRACE
        lead_in, pitch = -onset.min(initial=0), notes["pitch"][rows]
        order = np.lexsort((-offset, pitch, onset.round(6)))
        is_new = (np.diff(pitch[order], prepend=-1) != 0) | (
            np.diff(onset[order], prepend=-9) > 1e-6
        )
        played = Notes(onset + lead_in, offset + lead_in, pitch).assign(sheet_note=rows)
        return played.select(order[is_new])

    def __repr__(self) -> str:
        title = f"{self.title!r}: " if self.title else ""
        return f"Sheet({title}{len(self.notes)} notes in {len(self.bars)} bars)"
