"""The scores of each recording, as a table."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..containers import Notes
from ._counts import UNKNOWN, Scores
from ._pairs import PitchRange, in_range, note_pairs
from ._parameters import with_common_parameters
from ._pedal import pedal_scores
from ._scores import frame_scores, note_scores, onset_scores, velocity_scores

if TYPE_CHECKING:
    import pandas


def has_velocities(notes: Notes) -> bool:
    """Tell whether labels state their velocities. Those that do not give all notes the same."""
    return len(np.unique(notes.velocity)) > 1


def recording_names(names: Sequence[Any] | None, n_recordings: int) -> list[Any]:
    """Check the names of the recordings, or number the recordings if there are none."""
    if names is None:
        return list(range(n_recordings))
    if np.shape(names) != (n_recordings,):
        raise ValueError(
            f"names must hold one name for each of the {n_recordings} recording(s); got shape "
            f"{np.shape(names)}."
        )
    return list(names)


def _counts_in(kind: str, true: Notes, found: Notes, keys: PitchRange, lead_in: float) -> bool:
    """Tell whether a recording has a score of this kind, which the metric's mean would count."""
    if kind == "pedal":
        return bool((true.pedal[:, 1] > lead_in).any())
    if kind == "velocity" and not has_velocities(true):
        return False
    sides = (notes.select(in_range(notes.pitch, keys)) for notes in (true, found))
    if kind == "frame":
        return any(notes.end > lead_in for notes in sides)
    return any((notes.onset >= lead_in).any() for notes in sides)


@with_common_parameters
def scores_by_recording(
    y_true: Any,
    y_pred: Any,
    *,
    names: Sequence[Any] | None = None,
    pitch_range: PitchRange = None,
    lead_in: float = 0.0,
    onset_tolerance: float = 0.05,
) -> "pandas.DataFrame":
    """Score each recording by itself, with every metric.

    Parameters
    ----------
    {y_true_and_y_pred}
    {names}
    {pitch_range}
    {lead_in}
    onset_tolerance : float, default=0.05
        The largest error of an onset, in seconds, that still counts as right.

    Returns
    -------
    pandas.DataFrame
        A row for each recording, and a column for each measure. The columns are named as the
        scorers are: ``onset``, ``note``, ``frame``, ``velocity`` and ``pedal``, each followed by
        ``_precision``, ``_recall`` and ``_f1``. A score is NaN where there is nothing to score.
        That applies to a recording with neither true nor predicted notes, to the velocity scores if
        all true notes have the same velocity, and to the pedal scores if the labels have no pedal.

    See Also
    --------
    bootstrap_interval : The mean of each column, with a confidence interval.
    paired_test : Compare the tables of two methods.
    transcription_report : The means over all recordings.

    Examples
    --------
    >>> from skpiano import Notes
    >>> true = [Notes([0], [1], [60]), Notes([0], [1], [62])]
    >>> found = [Notes([0], [1], [60]), Notes([0], [0.25], [62])]
    >>> scores_by_recording(true, found)["frame_f1"].tolist()
    [1.0, 0.4]
    """
    import pandas

    frames: dict[str, Any] = {"pitch_range": pitch_range, "lead_in": lead_in}
    notes: dict[str, Any] = frames | {"onset_tolerance": onset_tolerance}
    metrics: dict[str, Callable[..., Scores]] = {
        "onset": partial(onset_scores, **notes),
        "note": partial(note_scores, **notes),
        "frame": partial(frame_scores, **frames),
        "velocity": partial(velocity_scores, **notes),
        "pedal": partial(pedal_scores, lead_in=lead_in),
    }
    metrics["onset"]([Notes()], [Notes()])  # checks the options, even if nothing is left to score
    rows = []
    for true, found in note_pairs(y_true, y_pred):
        row: list[float] = []
        for kind, metric in metrics.items():
            counts = _counts_in(kind, true, found, pitch_range, lead_in)
            row += metric([true], [found]) if counts else UNKNOWN
        rows.append(row)
    index = pandas.Index(recording_names(names, len(rows)), name="recording")
    return pandas.DataFrame(rows, index, [f"{m}_{f}" for m in metrics for f in Scores._fields])
