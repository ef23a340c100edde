"""Precision, recall and F-measure of frames and of notes. See ``__init__.py`` for conventions."""

from collections import defaultdict
from typing import Any

import numpy as np

from .._utils import Range, check_value
from ..io import check_weights
from ._counts import Scores, average_counts
from ._matching import match_notes, velocity_errors
from ._pairs import PitchRange, note_pairs
from ._parameters import with_common_parameters
from ._spans import span_pairs


@with_common_parameters
def frame_scores(
    y_true: Any,
    y_pred: Any,
    *,
    average: str = "recording",
    pitch_range: PitchRange = None,
    lead_in: float = 0.0,
    polyphony: int | None = None,
    sample_weight: Any = None,
) -> Scores:
    """Compute precision, recall and F-measure of the keys that sound in each 10 ms frame.

    Parameters
    ----------
    {y_true_and_y_pred}
    average : {"recording", "pooled"}, default="recording"
        How the recordings are combined. ``"recording"`` takes the mean of their scores, and
        ``"pooled"`` adds up their counts and computes one score from the totals.
    {pitch_range}
    {lead_in}
    polyphony : int, default=None
        If given, only those frames are scored in which exactly this many keys sound in `y_true`.
        Recordings without such a frame are left out.
    {sample_weight}

    Returns
    -------
    Scores
        The precision, the recall and the F-measure.

    See Also
    --------
    frame_f1_score : Compute only the F-measure.
    make_frame_scorer : Any multi-label metric of scikit-learn on the same frames.

    Examples
    --------
    >>> from skpiano import Notes
    >>> frame_scores([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    Scores(precision=1.0, recall=0.5, f1=0.666...)
    """
    check_value("polyphony", polyphony, Range(0, integer=True, also=(None,)))
    counts, occurs = [], []
    for spans in span_pairs(y_true, y_pred, pitch_range, lead_in):
        kept = spans if polyphony is None else spans.select(spans.true.sum(axis=1) == polyphony)
        counts.append(kept.counts())
        occurs.append(polyphony is None or len(kept.lengths) > 0)
    weights = check_weights(sample_weight, len(counts))
    scores = average_counts(counts, average, weights)
    return scores if weights @ occurs else Scores(0.0, 0.0, 0.0)


@with_common_parameters
def frame_scores_by_polyphony(
    y_true: Any,
    y_pred: Any,
    *,
    average: str = "pooled",
    pitch_range: PitchRange = None,
    lead_in: float = 0.0,
) -> dict[int, Scores]:
    """Compute the frame scores separately for each number of keys that sound together.

    Parameters
    ----------
    {y_true_and_y_pred}
    average : {"recording", "pooled"}, default="pooled"
        How the recordings are combined. ``"recording"`` takes the mean of their scores, and
        ``"pooled"`` adds up their counts and computes one score from the totals.
    {pitch_range}
    {lead_in}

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
    for spans in span_pairs(y_true, y_pred, pitch_range, lead_in):
        degree = spans.true.sum(axis=1)
        for level in np.unique(degree[degree > 0]).tolist():
            counts[level].append(spans.select(degree == level).counts())
    return {level: average_counts(counts[level], average) for level in sorted(counts)}


@with_common_parameters
def note_scores(
    y_true: Any,
    y_pred: Any,
    *,
    average: str = "recording",
    pitch_range: PitchRange = None,
    lead_in: float = 0.0,
    onset_tolerance: float = 0.05,
    offset_ratio: float | None = 0.2,
    offset_tolerance: float = 0.05,
    velocity_tolerance: float | None = None,
    sample_weight: Any = None,
) -> Scores:
    """Compute precision, recall and F-measure of notes, by pitch, onset and offset.

    Parameters
    ----------
    {y_true_and_y_pred}
    average : {"recording", "pooled"}, default="recording"
        How the recordings are combined. ``"recording"`` takes the mean of their scores, and
        ``"pooled"`` adds up their counts and computes one score from the totals.
    {pitch_range}
    {lead_in}
    onset_tolerance : float, default=0.05
        The largest error of an onset, in seconds, that still counts as right.
    offset_ratio : float or None, default=0.2
        The largest error of an offset that still counts as right, as a share of the true note's
        length. If None, offsets are ignored.
    offset_tolerance : float, default=0.05
        The error of an offset, in seconds, that counts as right however short the note is.
    velocity_tolerance : float or None, default=None
        If given, the error of the velocity must also be below this share of the range of the true
        velocities, as in :func:`velocity_scores`. If None, velocities are ignored.
    {sample_weight}

    Returns
    -------
    Scores
        The precision, the recall and the F-measure.

    See Also
    --------
    onset_scores : Score notes without regard to their offsets.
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
    check_value("lead_in", lead_in, Range(0))
    counts = []
    for true, found in note_pairs(y_true, y_pred, pitch_range):
        matches = match_notes(
            true,
            found,
            onset_tolerance=onset_tolerance,
            offset_ratio=offset_ratio,
            offset_tolerance=offset_tolerance,
        )
        # A pair belongs to the lead-in if its true note does, so that no pair is torn apart.
        is_hit = true.onset[matches[0]] >= lead_in
        is_scored = found.onset >= lead_in
        is_scored[matches[1]] = is_hit
        if velocity_tolerance is not None:
            is_hit &= velocity_errors(true, found, *matches) < velocity_tolerance
        counts.append((int(is_hit.sum()), int(is_scored.sum()), int(np.sum(true.onset >= lead_in))))
    return average_counts(counts, average, sample_weight)


@with_common_parameters
def onset_scores(y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any) -> Scores:
    """Compute precision, recall and F-measure of notes, by pitch and onset alone.

    Parameters
    ----------
    {y_true_and_y_pred}
    {sample_weight}
    **options : dict
        The options ``average``, ``pitch_range``, ``lead_in`` and ``onset_tolerance`` of
        :func:`note_scores`.

    Returns
    -------
    Scores
        The precision, the recall and the F-measure.

    See Also
    --------
    onset_f1_score : Compute only the F-measure.
    note_scores : Score notes by their offsets as well.

    Examples
    --------
    >>> from skpiano import Notes
    >>> onset_scores([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    Scores(precision=1.0, recall=1.0, f1=1.0)
    """
    return note_scores(y_true, y_pred, offset_ratio=None, sample_weight=sample_weight, **options)


@with_common_parameters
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

    As in ``mir_eval.transcription_velocity``, the true velocities of a recording are scaled to run
    from 0 to 1, and the predicted ones are mapped onto them by linear regression. So only the
    loudness of the notes relative to each other counts.

    Parameters
    ----------
    {y_true_and_y_pred}
    velocity_tolerance : float, default=0.1
        A velocity counts as right if its error is below this share of the range of the true
        velocities in its recording.
    offset_ratio : float or None, default=None
        The largest error of an offset that still counts as right, as a share of the true note's
        length. If None, offsets are ignored. 0.2 gives the figure that papers call "note with
        offset and velocity".
    {sample_weight}
    **options : dict
        The other keyword arguments of :func:`note_scores`.

    Returns
    -------
    Scores
        The precision, the recall and the F-measure.

    See Also
    --------
    velocity_f1_score : Compute only the F-measure.
    onset_scores : Score notes without regard to their velocities.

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


@with_common_parameters
def frame_f1_score(y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any) -> float:
    """Compute the F-measure of the keys that sound in each 10 ms frame.

    Parameters
    ----------
    {y_true_and_y_pred}
    {sample_weight}
    **options : dict
        The other keyword arguments of :func:`frame_scores`.

    Returns
    -------
    float
        The F-measure, by default as a mean over the recordings.

    See Also
    --------
    frame_scores : Compute precision and recall as well.

    Examples
    --------
    >>> from skpiano import Notes
    >>> frame_f1_score([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    0.666...
    """
    return frame_scores(y_true, y_pred, sample_weight=sample_weight, **options).f1


@with_common_parameters
def onset_f1_score(y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any) -> float:
    """Compute the F-measure of notes, by pitch and onset.

    Parameters
    ----------
    {y_true_and_y_pred}
    {sample_weight}
    **options : dict
        The other keyword arguments of :func:`onset_scores`.

    Returns
    -------
    float
        The F-measure, by default as a mean over the recordings.

    See Also
    --------
    onset_scores : Compute precision and recall as well.

    Examples
    --------
    >>> from skpiano import Notes
    >>> onset_f1_score([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    1.0
    """
    return onset_scores(y_true, y_pred, sample_weight=sample_weight, **options).f1


@with_common_parameters
def note_f1_score(y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any) -> float:
    """Compute the F-measure of notes, by pitch, onset and offset.

    Parameters
    ----------
    {y_true_and_y_pred}
    {sample_weight}
    **options : dict
        The other keyword arguments of :func:`note_scores`.

    Returns
    -------
    float
        The F-measure, by default as a mean over the recordings.

    See Also
    --------
    note_scores : Compute precision and recall as well.

    Examples
    --------
    >>> from skpiano import Notes
    >>> note_f1_score([Notes([0], [1], [60])], [Notes([0], [0.5], [60])])
    0.0
    """
    return note_scores(y_true, y_pred, sample_weight=sample_weight, **options).f1


@with_common_parameters
def velocity_f1_score(
    y_true: Any, y_pred: Any, *, sample_weight: Any = None, **options: Any
) -> float:
    """Compute the F-measure of notes, by pitch, onset and velocity.

    Parameters
    ----------
    {y_true_and_y_pred}
    {sample_weight}
    **options : dict
        The other keyword arguments of :func:`velocity_scores`.

    Returns
    -------
    float
        The F-measure, by default as a mean over the recordings.

    See Also
    --------
    velocity_scores : Compute precision and recall as well.

    Examples
    --------
    >>> from skpiano import Notes
    >>> velocity_f1_score([Notes([0], [1], [60], [80])], [Notes([0], [1], [60], [30])])
    1.0
    """
    return velocity_scores(y_true, y_pred, sample_weight=sample_weight, **options).f1
