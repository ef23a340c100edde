"""From recordings as samples to frames as samples."""

from typing import Any

import numpy as np

from ..containers import check_spec
from ..io import as_recording_list, check_features, check_targets, fit_to_length, name_of


def stack_frames(features: Any, y: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stack the frames of recordings into plain matrices, for scikit-learn's own tools.

    Each frame becomes a sample of a multi-label problem, so that ``scoring="f1_micro"`` and any
    multi-label classifier work on the result. Neighbouring frames are nearly the same, so split by
    `groups`. Otherwise the test folds hold near copies of the training frames.

    Parameters
    ----------
    features : sequence of Features
        The output of one front end for each recording.
    y : sequence of Notes, paths or piano rolls
        The true notes of each recording.

    Returns
    -------
    X : ndarray of shape (n_frames, n_bins)
        The frames of all recordings, in order.
    Y : ndarray of shape (n_frames, 88)
        An indicator matrix, which is 1 where a key sounds. Its first column is A0.
    groups : ndarray of shape (n_frames,)
        The index of each frame's recording. To group the frames by piece instead, index the
        groups of a dataset with it, as in ``dataset.groups[groups]``.

    See Also
    --------
    skpiano.metrics.make_frame_scorer : Use a scikit-learn metric directly on recordings.
    skpiano.Framewise : Use a scikit-learn estimator directly on recordings.

    Examples
    --------
    >>> from skpiano import Features, Notes
    >>> features = [Features(np.ones((n_frames, 3)), frame_rate=10) for n_frames in (2, 3)]
    >>> X, Y, groups = stack_frames(features, [Notes([0], [0.1], [21]), Notes()])
    >>> X.shape, Y[:, 0].tolist(), groups.tolist()
    ((5, 3), [1, 0, 0, 0, 0], [0, 0, 1, 1, 1])
    """
    recordings = check_features(features)
    if not recordings:
        raise ValueError("There are no recordings to stack.")
    labels = as_recording_list(y, "y")
    targets, rolls = check_targets(labels, len(recordings), frames=recordings), []
    for i, (own, notes) in enumerate(zip(recordings, targets, strict=True)):
        check_spec(own, recordings[0].spec, "those of the first recording")
        notes = fit_to_length(notes, len(own) / own.frame_rate, name_of(labels[i], i))
        rolls.append(notes.to_roll(own.frame_rate, len(own)))
    groups = np.repeat(np.arange(len(recordings)), list(map(len, recordings)))
    frames = np.concatenate([own.values for own in recordings])
    return frames, np.concatenate(rolls, dtype=np.int64), groups
