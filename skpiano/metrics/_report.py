"""All the main metrics at once."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..io import check_targets, check_weights, holds_recordings
from ._counts import UNKNOWN, Scores
from ._pairs import note_pairs
from ._parameters import with_common_parameters
from ._pedal import pedal_scores
from ._scores import frame_scores, note_scores, onset_scores, velocity_scores
from ._table import has_velocities

_ROWS: dict[str, Callable[..., Scores]] = {
    "onset": onset_scores,
    "onset (100 ms)": partial(onset_scores, onset_tolerance=0.1),
    "onset+offset": note_scores,
    "frame": frame_scores,
}


def _known_velocity_scores(
    y_true: Any, y_pred: Any, sample_weight: Any = None, **options: Any
) -> Scores:
    """Score the velocities of those recordings whose labels state them."""
    is_known = [has_velocities(true) for true, _ in note_pairs(y_true, y_pred)]
    weights = check_weights(sample_weight, len(is_known)) * is_known
    if not weights.any():
        return UNKNOWN
    return velocity_scores(y_true, y_pred, sample_weight=weights, **options)


@with_common_parameters
def transcription_report(
    y_true: Any,
    y_pred: Any,
    *,
    output_dict: bool = False,
    velocity: bool = False,
    pedal: bool = False,
    **options: Any,
) -> Any:
    """Make a table of precision, recall and F-measure for onsets, notes and frames.

    Parameters
    ----------
    {y_true_and_y_pred}
    output_dict : bool, default=False
        Whether to return the figures as a dictionary instead of text.
    velocity : bool, default=False
        Whether to add the row ``onset+velocity``, from :func:`velocity_scores`. It leaves out the
        recordings whose true notes all have the same velocity, and is NaN if no recording remains.
    pedal : bool, default=False
        Whether to add the row ``pedal``, from :func:`pedal_scores`. It pools the recordings unless
        ``average`` is given, and ignores ``pitch_range``.
    **options : dict
        The options ``average``, ``pitch_range``, ``lead_in`` and ``sample_weight`` of
        :func:`frame_scores`, which apply to every row.

    Returns
    -------
    str or dict
        The table as text, or as ``{row: {column: value}}``.

    See Also
    --------
    scores_by_recording : The scores of each recording.
    note_errors : What became of each note.

    Examples
    --------
    >>> from skpiano import Notes
    >>> print(transcription_report([Notes([0], [1], [60])], [Notes([0], [0.5], [60])]))
                     precision     recall         f1
    onset                1.000      1.000      1.000
    onset (100 ms)       1.000      1.000      1.000
    onset+offset         0.000      0.000      0.000
    frame                1.000      0.500      0.667
    """
    y_true, y_pred = (check_targets(y) if holds_recordings(y) else y for y in (y_true, y_pred))
    table = {name: metric(y_true, y_pred, **options) for name, metric in _ROWS.items()}
    if velocity:
        table["onset+velocity"] = _known_velocity_scores(y_true, y_pred, **options)
    if pedal:
        options.pop("pitch_range", None)
        table["pedal"] = pedal_scores(y_true, y_pred, **options)
    figures = {name: scores._asdict() for name, scores in table.items()}
    return figures if output_dict else format_report(figures)


def format_report(figures: dict[str, dict[str, float]]) -> str:
    """Format a table that is given as ``{row: {column: value}}`` as text."""
    lines = [" " * 15 + "".join(f"{field:>11}" for field in Scores._fields)]
    for name, row in figures.items():
        lines.append(f"{name:15}" + "".join(f"{value:11.3f}" for value in row.values()))
    return "\n".join(lines)
