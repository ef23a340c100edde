"""What became of each note, and why."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils import Range, check_value
from ..containers import Notes
from ._matching import match_notes
from ._pairs import PitchRange, in_range, note_pairs
from ._parameters import with_common_parameters
from ._table import recording_names

if TYPE_CHECKING:
    import pandas

_MISTIMED = 3  # a note is mistimed, and not absent, within this many times the onset tolerance
# The semitones from another note up to the one in error. Those of the overtones are the harmonics
# 3, 5, 6 and 7; the harmonics 2, 4 and 8 are octaves.
_INTERVALS = {
    "octave": (-36, -24, -12, 12, 24, 36),
    "overtone": (19, 28, 31, 34),
    "semitone": (-1, 1),
}
CAUSES = ("timing", "repetition", *_INTERVALS, "other")
_SLACK = 5e-5  # seconds; `match_notes` rounds distances to 0.1 ms


def _n_covering(starts: np.ndarray, stops: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Count for each place the spans from `starts` to `stops` that hold it."""
    begun = np.searchsorted(np.sort(starts - _SLACK), places, side="right")
    return begun - np.searchsorted(np.sort(stops + _SLACK), places)


def _causes(notes: Notes, others: Notes, mistimed: np.ndarray, tolerance: float) -> np.ndarray:
    """Explain unmatched `notes` by all the notes of the other side. `mistimed` holds indices."""
    # As in `match_notes`, the timelines of all pitches lie end to end on one axis.
    span = max(notes.end, others.end) + 2 * tolerance + 1
    places, strikes = (side.pitch * span + side.onset for side in (notes, others))
    lengths = np.maximum(others.offset - others.onset - tolerance, tolerance)
    tests = [
        np.isin(np.arange(len(notes)), mistimed),
        _n_covering(strikes - tolerance, strikes + lengths, places) > 0,
    ]
    for intervals in _INTERVALS.values():
        related = np.add.outer(np.multiply(intervals, span), strikes).ravel()
        tests.append(_n_covering(related - tolerance, related + tolerance, places) > 0)
    return np.select(tests, CAUSES[:-1], CAUSES[-1])


def _polyphony(true: Notes, times: np.ndarray, tolerance: float) -> np.ndarray:
    """Count the true notes that are struck at each time, or sound on beyond it."""
    stops = np.maximum(true.offset - tolerance, true.onset + tolerance)
    return _n_covering(true.onset - tolerance, stops, times)


def _take(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Pick values by their indices, and NaN where the index is -1."""
    return np.append(values, np.nan)[index]


def _columns(true: Notes, found: Notes, tolerance: float) -> dict[str, np.ndarray]:
    """Make the rows of one recording: the hits, then the missed notes, and then the false ones."""
    true_hits, found_hits = match_notes(true, found, onset_tolerance=tolerance)
    missed = np.setdiff1d(np.arange(len(true)), true_hits)
    false = np.setdiff1d(np.arange(len(found)), found_hits)
    missed_notes, false_notes = true.select(missed), found.select(false)
    mistimed = match_notes(missed_notes, false_notes, onset_tolerance=_MISTIMED * tolerance)
    causes = [
        np.full(len(true_hits), None),
        _causes(missed_notes, found, mistimed[0], tolerance),
        _causes(false_notes, true, mistimed[1], tolerance),
    ]
    i = np.concatenate([true_hits, missed, np.full(len(false), -1)])
    j = np.concatenate([found_hits, np.full(len(missed), -1), false])
    own = {
        name: np.append(getattr(true, name)[i[i >= 0]], getattr(false_notes, name))
        for name in ("pitch", "onset", "offset", "velocity")
    }
    errors = {
        f"{name}_error": _take(getattr(found, name), j) - _take(getattr(true, name), i)
        for name in ("onset", "offset", "velocity")
    }
    return {
        "outcome": np.repeat(["hit", "missed", "false"], list(map(len, causes))),
        "cause": np.concatenate(causes),
        **own,
        "polyphony": _polyphony(true, own["onset"], tolerance),
        **errors,
        "confidence": _take(found.confidence, j),
        "true_index": i,
        "found_index": j,
    }


@with_common_parameters
def note_errors(
    y_true: Any,
    y_pred: Any,
    *,
    names: Sequence[Any] | None = None,
    pitch_range: PitchRange = None,
    lead_in: float = 0.0,
    onset_tolerance: float = 0.05,
) -> "pandas.DataFrame":
    """List every hit, every missed note and every false note, with a likely cause of each error.

    Notes are paired by pitch and onset, so the outcomes are those that :func:`onset_scores` counts.

    Parameters
    ----------
    {y_true_and_y_pred}
    {names}
    {pitch_range}
    {lead_in}
    onset_tolerance : float, default=0.05
        The largest error of an onset, in seconds, that still counts as right. Notes that start
        within this time of each other count as struck together.

    Returns
    -------
    pandas.DataFrame
        A row for each pair of matched notes and for each unmatched note, in the order of the
        recordings and then of the onsets. It has these columns:

        ``recording``
            The name or the number of the recording.
        ``outcome``
            ``"hit"``, ``"missed"`` or ``"false"``.
        ``cause``
            One of the causes below, which is missing for a hit.
        ``pitch``, ``onset``, ``offset``, ``velocity``
            The values of the true note. For a false note, they are the predicted values.
        ``polyphony``
            The number of true notes that start at this onset or are still sounding after it.
        ``onset_error``, ``offset_error``, ``velocity_error``
            For a hit, the predicted value minus the true one, and otherwise NaN.
        ``confidence``
            The confidence of the predicted note, or NaN.
        ``true_index``, ``found_index``
            The place of the note in the true and in the predicted `Notes`, or -1 if it has none.

    See Also
    --------
    skpiano.display.NoteErrorsDisplay : Draw the errors by pitch, velocity, polyphony and cause.
    match_notes : The pairs of one recording.

    Notes
    -----
    A cause is inferred from the notes alone, and so may be a coincidence. Each error is compared
    with the notes of the *other side*: a missed note with the predicted notes, and a false note
    with the true notes. The first cause that fits is given:

    ``"timing"``
        The other side has an unmatched note of this key within three times the onset tolerance.
        One mistimed note thus makes two rows, a missed one and a false one.
    ``"repetition"``
        The key sounds already on the other side. A repeated note was missed, or one note was split.
    ``"octave"``
        The other side strikes a key one to three octaves away at the same time.
    ``"overtone"``
        The note is harmonic 3, 5, 6 or 7 of a key that the other side strikes at the same time.
    ``"semitone"``
        The other side strikes a neighbouring key at the same time.
    ``"other"``
        None of these fits.

    Examples
    --------
    >>> from skpiano import Notes
    >>> true, found = Notes([0, 1], [1, 2], [60, 64]), Notes([0, 0], [1, 1], [60, 72])
    >>> note_errors([true], [found])[["outcome", "cause", "pitch"]][1:]
      outcome   cause  pitch
    1   false  octave     72
    2  missed   other     64
    """
    import pandas

    check_value("lead_in", lead_in, Range(0))
    tables = [_columns(true, found, onset_tolerance) for true, found in note_pairs(y_true, y_pred)]
    number = np.repeat(np.arange(len(tables)), [len(table["pitch"]) for table in tables])
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    order = np.lexsort((columns["pitch"], columns["onset"], number))
    is_scored = in_range(columns["pitch"], pitch_range) & (columns["onset"] >= lead_in)
    recordings = pandas.Index(recording_names(names, len(tables)))[number]
    table = pandas.DataFrame({"recording": recordings, **columns})
    return table.iloc[order[is_scored[order]]].reset_index(drop=True)
