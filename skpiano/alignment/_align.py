"""`align`."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit, logit

from ..base import decoder_of, listen
from ..containers import Notes, Sheet
from ..decoding import OpenStrikes, open_notes
from ..io import MIDI_SUFFIXES, NOTES_SUFFIXES, NotQuantised, read_notes, read_sheet
from ..metrics import match_notes
from ..presets import make_transcriber
from ._alignment import Alignment
from ._beats import played_beats
from ._chords import Chords, chords_of_labels, chords_of_sheet
from ._following import Follower
from ._mending import restore
from ._pairing import pair

LEAST_AGREEMENT = 0.7  # below this, the sheet is taken for that of another piece
_MISSING_LENGTH = 0.1  # seconds, at least, that a missing note is given
_SURE = 1e-6  # probabilities are kept this far from 0 and 1


def _suffix(item: Any) -> str:
    return Path(item).suffix.lower() if isinstance(item, str | os.PathLike) else ""


def _as_written(sheet: Any, part: Any) -> Sheet | Notes:
    if isinstance(sheet, Sheet | Notes):
        return sheet
    if not isinstance(sheet, str | os.PathLike):
        raise TypeError(f"sheet must be a Sheet, Notes or a path; got {type(sheet).__name__}.")
    if _suffix(sheet) in set(NOTES_SUFFIXES) - set(MIDI_SUFFIXES[:2]):
        return read_notes(sheet)
    try:
        return read_sheet(sheet, part)
    except ValueError as error:
        if isinstance(error.__cause__, NotQuantised):
            return read_notes(sheet)
        raise


def _hear(recording: Any, transcriber: Any) -> OpenStrikes:
    if _suffix(recording) in NOTES_SUFFIXES:
        recording = read_notes(recording)
    if isinstance(recording, Notes):
        return open_notes(recording)
    model = make_transcriber() if transcriber is None else transcriber
    return decoder_of(model)._open_strikes(listen(model, [recording])[0])


def _places(written: Sheet | Notes, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Make the columns that tell where these written notes stand."""
    if isinstance(written, Notes):
        return {"sheet_note": rows, "bar": np.full(len(rows), -1), "position": written.onset[rows]}
    own = written.notes[rows]
    return {"sheet_note": rows, "bar": own["bar"], "position": own["onset"]}


def _unaligned(heard: OpenStrikes, written: Sheet | Notes) -> Alignment:
    """Give the transcriber's own notes, none of which is taken to be written."""
    nowhere = {"sheet_note": -1, "bar": -1, "position": np.nan}
    notes = heard.to_notes(heard.probability).assign(role="extra", **nowhere)
    none = np.empty(0)
    return Alignment(notes, notes.select(slice(0)), none, none, none, 0.0, 0, written)


def _align(heard: OpenStrikes, written: Sheet | Notes, chords: Chords) -> Alignment:
    order = np.argsort(heard.onset, kind="stable")
    onset, pitch, threshold = heard.onset[order], heard.pitch[order], logit(heard.threshold)
    log_odds = logit(heard.probability[order].astype(float).clip(_SURE, 1 - _SURE)) - threshold
    path = Follower(chords).follow(onset[log_odds >= 0], pitch[log_odds >= 0])
    if not len(path.chord):
        return _unaligned(heard, written)
    found = pair(chords, path, onset, pitch, log_odds)
    if found.agreement < LEAST_AGREEMENT:  # a sheet that does not fit must not change the notes
        found = found._replace(log_odds=log_odds)
    probability = np.empty(len(order))
    probability[order] = expit(found.log_odds + threshold + _SURE)
    notes = heard.to_notes(probability)

    # Find the strike that each note came from, and so the written note that it plays.
    kept = np.flatnonzero(found.log_odds >= 0)
    i, j = match_notes(notes, Notes(onset[kept], onset[kept], pitch[kept]), onset_tolerance=0.002)
    strike = np.full(len(notes), -1)
    strike[i] = kept[j]
    played_by = np.full(len(onset) + 1, -1)
    played_by[found.strike[found.strike >= 0]] = np.flatnonzero(found.strike >= 0)
    is_written = (due := played_by[strike]) >= 0
    # A note that is not written gets the place of the note that was last due.
    by_time = np.argsort(found.due, kind="stable")
    nearest = by_time[(np.searchsorted(found.due[by_time], notes.onset + 0.05) - 1).clip(0)]
    places = _places(written, chords.row[found.note[np.where(is_written, due, nearest)]])
    places["sheet_note"] = np.where(is_written, places["sheet_note"], -1)
    role = np.where(is_written, "written", np.where(found.is_ornament[strike], "ornament", "extra"))
    notes = notes.assign(role=role, **places)

    lost = np.setdiff1d(np.arange(len(found.note)), due)
    missing = Notes(
        found.due[lost],
        found.due[lost] + _MISSING_LENGTH,
        (chords.pitch[found.note[lost]] + path.shift).clip(0, 127),
    ).assign(role="missing", **_places(written, chords.row[found.note[lost]]))
    if isinstance(written, Sheet):
        beats, downbeats, tempo = played_beats(written, chords, path, found.times)
    else:
        notes, (beats, downbeats, tempo) = restore(notes, written), np.empty((3, 0))
    return Alignment(
        notes, missing.sorted(), beats, downbeats, tempo, found.agreement, path.shift, written
    )


def warn_if_unlike(alignment: Alignment, recording: Any, sheet: Any) -> None:
    if alignment.agreement < LEAST_AGREEMENT:
        what, which = (
            os.fspath(item) if _suffix(item) else name
            for item, name in ((recording, "The recording"), (sheet, "its sheet"))
        )
        warnings.warn(
            f"{what} does not follow {which}: their agreement is {alignment.agreement:.2f}. Is it "
            "the right piece? The notes are left as they were heard.",
            stacklevel=3,
        )


def align_quietly(
    recording: Any, sheet: Any, part: Any = None, transcriber: Any = None
) -> Alignment:
    """Do what `align` does, but give no warning of a low agreement."""
    written = _as_written(sheet, part)
    if not len(written.notes if isinstance(written, Sheet) else written):
        raise ValueError(f"{sheet if _suffix(sheet) else 'The sheet'} has no notes to align.")
    chords = chords_of_sheet(written) if isinstance(written, Sheet) else chords_of_labels(written)
    return _align(_hear(recording, transcriber), written, chords)


def align(recording: Any, sheet: Any, *, part: Any = None, transcriber: Any = None) -> Alignment:
    """Find what was played in a recording, with the help of its sheet.

    The sheet is used to add soft notes that the transcriber is unsure of, and to remove false
    notes. A wrong note that clearly sounded stays, and a written note that did not sound is
    reported as missing. The recording may be an excerpt, take or leave out repeats, stop and start
    again, and be up to an octave higher or lower than written. If the recording does not match the
    sheet, a warning says so, and the notes are left as the transcriber heard them.

    Parameters
    ----------
    recording : path, Audio, (samples, sr) or Notes
        The audio, or else the notes of a performance, as `Notes` or as a file such as MIDI.
    sheet : path, Sheet or Notes
        The sheet music, as a `Sheet` or a file that :meth:`Sheet.read` reads. You may instead pass
        labels whose times are late or drift, as `Notes` or as a file, to correct their times. If at
        least 15 of them match and they come from this same performance, the result keeps their
        lengths, velocities and pedal.
    part : int, str or list of them, default=None
        The parts to read from the file of the sheet, as in :meth:`Sheet.read`.
    transcriber : estimator, default=None
        The fitted model that listens to the audio. None is the pretrained network.

    Returns
    -------
    Alignment
        The notes that were played, each with its place in the sheet, and the beats and the tempo.

    See Also
    --------
    skpiano.datasets.load_recordings : Make a dataset of recordings that lie beside their sheets.

    Examples
    --------
    >>> from skpiano import Notes
    >>> true = Notes(0.3 * np.arange(1, 6), 0.3 * np.arange(2, 7), [60, 64, 67, 65, 62])
    >>> align(true.synthesize(), true.shift(2)).notes.onset.round(1)
    array([0.3, 0.6, 0.9, 1.2, 1.5])
    """
    alignment = align_quietly(recording, sheet, part, transcriber)
    warn_if_unlike(alignment, recording, sheet)
    return alignment
