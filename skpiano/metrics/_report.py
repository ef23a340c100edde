"""All the main metrics at once."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..io import check_targets, holds_recordings
from ._scores import Scores, frame_scores, note_scores, onset_scores

_ROWS: dict[str, Callable[..., Scores]] = {
    "onset": onset_scores,
    "onset (100 ms)": partial(onset_scores, onset_tolerance=0.1),
    "onset+offset": note_scores,
    "frame": frame_scores,
}


def transcription_report(
    y_true: Any, y_pred: Any, *, output_dict: bool = False, **options: Any
) -> Any:
    """A table of precision, recall and F-measure for onsets, notes and frames.

    Parameters
    ----------
    y_true, y_pred : sequence of Notes or paths, or indicator matrix
    output_dict : bool
        Return ``{row: {column: value}}`` instead of text.
    **options
        ``average`` and ``pitch_range``, as in :func:`frame_scores`.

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
    if output_dict:
        return {name: scores._asdict() for name, scores in table.items()}
    lines = [" " * 15 + "".join(f"{field:>11}" for field in Scores._fields)]
    lines += [f"{name:15}" + "".join(f"{v:11.3f}" for v in row) for name, row in table.items()]
    return "\n".join(lines)
