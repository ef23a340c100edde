"""The result of `align`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..containers import Notes, Sheet, pitch_name
from ..display import AlignmentDisplay

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """What was played in a recording, and where each note stands in its sheet.

    :func:`align` makes it. Each parameter is also an attribute.

    Parameters
    ----------
    notes : Notes
        What was played, at its true times. The notes have four further columns. ``role`` is
        ``"written"`` for a note of the sheet, ``"ornament"`` for a note that a written trill or
        turn adds, and ``"extra"`` for any other note. ``sheet_note`` is the row of a written note
        in ``sheet.notes``, and otherwise -1. ``bar`` is the row in ``sheet.bars`` of the bar that
        was being played, and ``position`` is the time in the sheet, in quarter notes. If labels
        were passed instead of a sheet, ``sheet_note`` is a row of the labels, ``position`` is the
        labelled time in seconds, and ``bar`` is -1.
    missing : Notes
        The written notes that did not sound, at the times when they were due, with the same
        columns. The parts of the piece that lie outside the recording do not count.
    beats : ndarray of shape (n_beats,)
        The time in seconds of each beat that was played. In compound metres such as 6/8, one beat
        is a dotted note.
    downbeats : ndarray of shape (n_bars,)
        The times of the beats that begin a bar.
    tempo : ndarray of shape (n_beats,)
        The tempo around each beat, in quarter notes a minute.
    agreement : float
        How well the recording fits the sheet, from 0 to 1. It is the F-measure between the written
        notes and the notes that the transcriber finds without the sheet. Each time the performance
        jumps to another place in the sheet, a few matches are deducted.
    transposition : int
        The semitones by which the performance is higher than the sheet.
    sheet : Sheet or Notes
        What the recording was aligned with.

    See Also
    --------
    align : Make an alignment.
    skpiano.display.AlignmentDisplay : Draw one.

    Examples
    --------
    >>> from skpiano import Notes, align
    >>> written = Notes(np.arange(8), np.arange(8) + 1, [60, 62, 64, 65, 67, 69, 71, 72])
    >>> played = written.assign(pitch=[60, 62, 64, 66, 67, 69, 71, 72])
    >>> alignment = align(played, written)
    >>> alignment.missing.pitch, alignment.extra.pitch
    (array([65]), array([66]))
    """

    notes: Notes
    missing: Notes
    beats: np.ndarray
    downbeats: np.ndarray
    tempo: np.ndarray
    agreement: float
    transposition: int
    sheet: Sheet | Notes

    @property
    def extra(self) -> Notes:
        """The played notes that are neither written nor part of a written ornament."""
        return self.notes.select(self.notes.columns["role"] == "extra")

    def report(self) -> "pandas.DataFrame":
        """Say, bar by bar, what was missed and what was added.

        Returns
        -------
        DataFrame
            A row for each time that a bar was played. ``bar`` is its printed number, ``time`` is in
            seconds, and ``written`` counts the written notes that were played. ``missed`` and
            ``added`` hold the names of notes. An alignment with labels has no bars, and so one row.
        """
        import pandas

        both = Notes.concatenate([self.notes, self.missing])
        bar, role, position = (both.columns[name] for name in ("bar", "role", "position"))
        names = np.array([pitch_name(pitch) for pitch in both.pitch], str)
        # Notes are a little out of turn at most, so a bar is played anew if a note comes again.
        rows: list[dict[str, Any]] = []
        latest: dict[int, tuple[dict[str, Any], set]] = {}
        for i, index in enumerate(bar.tolist()):
            row, seen = latest.get(index, (None, set()))
            place = None if role[i] in ("extra", "ornament") else (position[i], both.pitch[i])
            is_stale = not any(row is recent for recent in rows[-2:])
            if row is None or is_stale or (index >= 0 and place and place in seen):
                number = self.sheet.bars["number"][index] if isinstance(self.sheet, Sheet) else ""
                row = {"bar": str(number), "time": both.onset[i], "written": 0}
                row, seen = latest[index] = row | {"missed": "", "added": ""}, set()
                rows.append(row)
            seen.add(place)
            row["written"] += int(role[i] == "written")
            if column := {"missing": "missed", "extra": "added"}.get(role[i]):
                row[column] = f"{row[column]} {names[i]}".strip()
        return pandas.DataFrame(rows, columns=["bar", "time", "written", "missed", "added"])

    def plot(self, axes: Any = None) -> Any:
        """Draw the notes, the position in the sheet over time, and the tempo.

        Parameters
        ----------
        axes : sequence of three matplotlib Axes, default=None
            The axes to draw on. If None, a new figure is made.

        Returns
        -------
        AlignmentDisplay
            The display, which holds the axes.
        """
        return AlignmentDisplay(self).plot(axes)

    def __repr__(self) -> str:
        counts = f"{len(self.notes)} notes, {len(self.missing)} missing, {len(self.extra)} extra"
        return f"Alignment({counts}, agreement {self.agreement:.2f})"
