"""Precision, recall and F-measure of frames and of notes. The package states the conventions."""

from collections import defaultdict
from typing import Any

import numpy as np

from .._utils import Range, check_value
from ..validation import check_weights
from ._counts import Scores, average_counts, count_frames
from ._matching import match_notes, velocity_errors
from ._pairs import PitchRange, note_pairs, roll_pairs


def frame_scores(
    y_true: Any,
    y_pred: Any,
    *,
    average: str = "recording",
    pitch_range: PitchRange = None,
    polyphony: int | None = None,
    sample_weight: Any = None,
) -> Scores:
    """Compute precision, recall and F-measure of the keys that sound in each 10 ms frame.

    Parameters
    ----------
    y_true : sequence of Notes, paths or Features, or indicator matrix
        The true notes of each recording. :mod:`skpiano.metrics` describes the forms.
    y_pred : sequence of Notes, paths or Features, or indicator matrix
        The transcription of each recording.
    average : {"recording", "pooled"}, default="recording"
        Whether to take the mean of the recordings' scores, or to add up their counts first.
    pitch_range : tuple of (int, int), default=None
        The lowest and the highest MIDI pitch that count. If None, all do.
    polyphony : int, default=None
        If given, only the frames in which this many keys truly sound count, and recordings
        without such a frame are left out.
    sample_weight : array-like of shape (n_recordings,), default=None
        The weight of each recording. If None, all weigh the same.

    Returns
    -------
    Scores
        The precision, the recall and the F-measure.

    See Also
    --------
    frame_f1_score : The F-measure alone.
    make_frame_scorer : Any multi-label metric of scikit-learn on the same frames.

    Examples
    --------
    >>> from skpiano import Notes
    >>> frame_scores([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    Scores(precision=1.0, recall=0.5, f1=0.666...)
    """
    check_value("polyphony", polyphony, Range(0, integer=True, also=(None,)))
    counts, occurs = [], []
    for true, found in roll_pairs(y_true, y_pred, pitch_range):
        kept = slice(None) if polyphony is None else true.sum(axis=1) == polyphony
        counts.append(count_frames(true[kept], found[kept]))
        occurs.append(polyphony is None or len(true[kept]) > 0)
    weights = check_weights(sample_weight, len(counts)) * occurs
    if not weights.any():
        return average_counts([(0, 0, 0)], average)
    return average_counts(counts, average, weights)


def frame_scores_by_polyphony(
    y_true: Any, y_pred: Any, *, average: str = "pooled", pitch_range: PitchRange = None
) -> dict[int, Scores]:
    """Compute the frame scores apart for each number of keys that truly sound together.

    Parameters
    ----------
    y_true : sequence of Notes, paths or Features, or indicator matrix
        The true notes of each recording. :mod:`skpiano.metrics` describes the forms.
    y_pred : sequence of Notes, paths or Features, or indicator matrix
        The transcription of each recording.
    average : {"recording", "pooled"}, default="pooled"
        Whether to take the mean of the recordings' scores, or to add up their counts first.
    pitch_range : tuple of (int, int), default=None
        The lowest and the highest MIDI pitch that count. If None, all do.

    Returns
    -------
    dict of int to Scores
        The scores for each number of keys, from 1 up, that occurs in `y_true`.

    See Also
    --------
    frame_scores : The scores of all frames together.

    Examples
    --------
    >>> from skpiano import Notes
    >>> frame_scores_by_polyphony([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    {1: Scores(precision=1.0, recall=0.5, f1=0.666...)}
    """
    counts = defaultdict(list)
    for true, found in roll_pairs(y_true, y_pred, pitch_range):
        degree = true.sum(axis=1)
        for level in np.unique(degree[degree > 0]).tolist():
            counts[level].append(count_frames(true[degree == level], found[degree == level]))
    return {level: average_counts(counts[level], average) for level in sorted(counts)}


def note_scores(
    y_true: Any,
    y_pred: Any,
    *,
    average: str = "recording",
    pitch_range: PitchRange = None,
    onset_tolerance: float = 0.05,
    offset_ratio: float | None = 0.2,
    offset_tolerance: float = 0.05,
    velocity_tolerance: float | None = None,
    sample_weight: Any = None,
) -> Scores:
    """Compute precision, recall and F-measure of notes, by pitch, onset and offset.

    Parameters
    ----------
    y_true : sequence of Notes, paths or Features, or indicator matrix
        The true notes of each recording. :mod:`skpiano.metrics` describes the forms.
    y_pred : sequence of Notes, paths or Features, or indicator matrix
        The transcription of each recording.
    average : {"recording", "pooled"}, default="recording"
        Whether to take the mean of the recordings' scores, or to add up their counts first.
    pitch_range : tuple of (int, int), default=None
        The lowest and the highest MIDI pitch that count. If None, all do.
    onset_tolerance : float, default=0.05
        The seconds by which an onset may be off.
    offset_ratio : float or None, default=0.2
        The share of the true length by which an offset may be off. None ignores offsets.
    offset_tolerance : float, default=0.05
        The seconds by which an offset may always be off, however short the note is.
    velocity_tolerance : float or None, default=None
        If given, the velocity must be right too, as :func:`velocity_scores` describes.
    sample_weight : array-like of shape (n_recordings,), default=None
        The weight of each recording. If None, all weigh the same.

    Returns
    -------
    Scores
        The precision, the recall and the F-measure.

    See Also
    --------
    onset_scores : The same without the offsets.
    match_notes : The pairs of notes that are counted.

    References
    ----------
    C. Raffel et al., "mir_eval: A transparent implementation of common MIR metrics", ISMIR 2014.

    Examples
    --------
    >>> from skpiano import Notes
    >>> note_scores([Notes([0, 1], [1, 2], [60, 62])], [Notes([0, 1], [1, 1.5], [60, 62])])
    Scores(precision=0.5, recall=0.5, f1=0.5)
    """
    check_value("velocity_tolerance", velocity_tolerance, Range(0, above=True, also=(None,)))
    counts = []
    for true, found in note_pairs(y_true, y_pred, pitch_range):
        matches = match_notes(
            true,
            found,
            onset_tolerance=onset_tolerance,
            offset_ratio=offset_ratio,
            offset_tolerance=offset_tolerance,
        )
        n_hits = len(matches[0])
        if velocity_tolerance is not None:
            n_hits = int(np.sum(velocity_errors(true, found, *matches) < velocity_tolerance))
        counts.append((n_hits, len(found), len(true)))
    return average_counts(counts, average, sample_weight)


def onset_scores(y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any) -> Scores:
    """Compute precision, recall and F-measure of notes, by pitch and onset alone.

    Parameters
    ----------
    y_true : sequence of Notes, paths or Features, or indicator matrix
        The true notes of each recording. :mod:`skpiano.metrics` describes the forms.
    y_pred : sequence of Notes, paths or Features, or indicator matrix
        The transcription of each recording.
    sample_weight : array-like of shape (n_recordings,), default=None
        The weight of each recording. If None, all weigh the same.
    **options : dict
        ``average``, ``pitch_range`` and ``onset_tolerance``, as in :func:`note_scores`.

    Returns
    -------
    Scores
        The precision, the recall and the F-measure.

    See Also
    --------
    onset_f1_score : The F-measure alone.
    note_scores : The same with the offsets.

    Examples
    --------
    >>> from skpiano import Notes
    >>> onset_scores([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    Scores(precision=1.0, recall=1.0, f1=1.0)
    """
    return note_scores(y_true, y_pred, offset_ratio=None, sample_weight=sample_weight, **options)


def velocity_scores(
    y_true: Any,
    y_pred: Any,
    *,
    velocity_tolerance: float = 0.1,
    offset_ratio: float | None = None,
    sample_weight: Any = None,
    **options: Any,
) -> Scores:
    """Compute precision, recall and F-measure of notes, by pitch, onset and velocity.

    As in ``mir_eval.transcription_velocity``, a recording's true velocities are scaled to run from
    0 to 1, and the estimated ones are mapped onto them by the best straight line. So only the
    relative loudness of the notes counts.

    Parameters
    ----------
    y_true : sequence of Notes, paths or Features, or indicator matrix
        The true notes of each recording. :mod:`skpiano.metrics` describes the forms.
    y_pred : sequence of Notes, paths or Features, or indicator matrix
        The transcription of each recording.
    velocity_tolerance : float, default=0.1
        The error on that scale which a velocity must stay below.
    offset_ratio : float or None, default=None
        The share of the true length by which an offset may be off. None ignores offsets, and 0.2
        gives the figure that papers call "note with offset and velocity".
    sample_weight : array-like of shape (n_recordings,), default=None
        The weight of each recording. If None, all weigh the same.
    **options : dict
        The other keyword arguments of :func:`note_scores`.

    Returns
    -------
    Scores
        The precision, the recall and the F-measure.

    See Also
    --------
    velocity_f1_score : The F-measure alone.
    onset_scores : The same without the velocities.

    References
    ----------
    C. Hawthorne et al., "Onsets and frames: Dual-objective piano transcription", ISMIR 2018.

    Examples
    --------
    >>> from skpiano import Notes
    >>> true = Notes([0, 1, 2], [1, 2, 3], [60, 62, 64], [40, 60, 80])
    >>> flat = Notes([0, 1, 2], [1, 2, 3], [60, 62, 64])
    >>> velocity_scores([true], [flat]).recall
    0.333...
    """
    options |= {"velocity_tolerance": velocity_tolerance, "offset_ratio": offset_ratio}
    return note_scores(y_true, y_pred, sample_weight=sample_weight, **options)


def frame_f1_score(y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any) -> float:
    """Compute the F-measure of the keys that sound in each 10 ms frame.

    Parameters
    ----------
    y_true : sequence of Notes, paths or Features, or indicator matrix
        The true notes of each recording. :mod:`skpiano.metrics` describes the forms.
    y_pred : sequence of Notes, paths or Features, or indicator matrix
        The transcription of each recording.
    sample_weight : array-like of shape (n_recordings,), default=None
        The weight of each recording. If None, all weigh the same.
    **options : dict
        The other keyword arguments of :func:`frame_scores`.

    Returns
    -------
    float
        The F-measure, by default as a mean over the recordings.

    See Also
    --------
    frame_scores : Precision and recall too.

    Examples
    --------
    >>> from skpiano import Notes
    >>> frame_f1_score([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    0.666...
    """
    return frame_scores(y_true, y_pred, sample_weight=sample_weight, **options).f1


def onset_f1_score(y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any) -> float:
    """Compute the F-measure of notes, by pitch and onset.

    Parameters
    ----------
    y_true : sequence of Notes, paths or Features, or indicator matrix
        The true notes of each recording. :mod:`skpiano.metrics` describes the forms.
    y_pred : sequence of Notes, paths or Features, or indicator matrix
        The transcription of each recording.
    sample_weight : array-like of shape (n_recordings,), default=None
        The weight of each recording. If None, all weigh the same.
    **options : dict
        The other keyword arguments of :func:`onset_scores`.

    Returns
    -------
    float
        The F-measure, by default as a mean over the recordings.

    See Also
    --------
    onset_scores : Precision and recall too.

    Examples
    --------
    >>> from skpiano import Notes
    >>> onset_f1_score([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    1.0
    """
    return onset_scores(y_true, y_pred, sample_weight=sample_weight, **options).f1


def note_f1_score(y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any) -> float:
    """Compute the F-measure of notes, by pitch, onset and offset.

    Parameters
    ----------
    y_true : sequence of Notes, paths or Features, or indicator matrix
        The true notes of each recording. :mod:`skpiano.metrics` describes the forms.
    y_pred : sequence of Notes, paths or Features, or indicator matrix
        The transcription of each recording.
    sample_weight : array-like of shape (n_recordings,), default=None
        The weight of each recording. If None, all weigh the same.
    **options : dict
        The other keyword arguments of :func:`note_scores`.

    Returns
    -------
    float
        The F-measure, by default as a mean over the recordings.

    See Also
    --------
    note_scores : Precision and recall too.

    Examples
    --------
    >>> from skpiano import Notes
    >>> note_f1_score([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    0.0
    """
    return note_scores(y_true, y_pred, sample_weight=sample_weight, **options).f1


def velocity_f1_score(
    y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any
) -> float:
    """Compute the F-measure of notes, by pitch, onset and velocity.

    Parameters
    ----------
    y_true : sequence of Notes, paths or Features, or indicator matrix
        The true notes of each recording. :mod:`skpiano.metrics` describes the forms.
    y_pred : sequence of Notes, paths or Features, or indicator matrix
        The transcription of each recording.
    sample_weight : array-like of shape (n_recordings,), default=None
        The weight of each recording. If None, all weigh the same.
    **options : dict
        The other keyword arguments of :func:`velocity_scores`.

    Returns
    -------
    float
        The F-measure, by default as a mean over the recordings.

    See Also
    --------
    velocity_scores : Precision and recall too.

    Examples
    --------
    >>> from skpiano import Notes
    >>> velocity_f1_score([Notes([0], [1], [60], [80])], [Notes([0], [1], [60], [30])])
    1.0
    """
    return velocity_scores(y_true, y_pred, sample_weight=sample_weight, **options).f1
