"""How well the number of sounding keys was estimated."""

from typing import Any

import numpy as np
from sklearn.metrics import f1_score

from ..containers import Notes
from ..io import check_targets, check_weights
from ._pairs import GRID_RATE, on_grid
from ._parameters import with_common_parameters


def count_keys(roll: np.ndarray, n_classes: int) -> np.ndarray:
    """Count the keys that sound in each frame of a roll, up to at most ``n_classes - 1``."""
    return np.minimum(roll.sum(axis=1), n_classes - 1)


def polyphony_degrees(notes: Notes, frame_rate: float, n_frames: int, n_classes: int) -> np.ndarray:
    """Lay notes on frames, and count the keys that sound in each as `count_keys` does."""
    return count_keys(notes.to_roll(frame_rate, n_frames), n_classes)


@with_common_parameters
def polyphony_f1_score(
    y_true: Any,
    y_pred: Any,
    *,
    frame_rate: float,
    n_classes: int,
    average: str = "micro",
    sample_weight: Any = None,
) -> float:
    """Compute the F-measure of the estimated number of keys that sound in each 10 ms frame.

    Each number of keys, or degree of polyphony, is a class. The frames of all recordings are
    pooled.

    Parameters
    ----------
    y_true : sequence of Notes, paths or Features
        The true notes of each recording.
    y_pred : sequence of ndarray of shape (n_frames,)
        The estimated number of keys in each frame of each recording.
    frame_rate : float
        The frames per second of `y_pred`.
    n_classes : int
        The number of classes, which stand for 0 to ``n_classes - 1`` keys. Frames with more keys
        belong to the last class.
    average : {"micro", "macro"}, default="micro"
        How the classes that occur are averaged, as in :func:`sklearn.metrics.f1_score`.
    {sample_weight}

    Returns
    -------
    float
        The F-measure.

    See Also
    --------
    skpiano.PolyphonyEstimator : Estimate the number of keys in each frame.

    Examples
    --------
    >>> from skpiano import Notes
    >>> polyphony_f1_score([Notes([0], [1], [60])], [[1, 1, 2, 2]], frame_rate=100, n_classes=3)
    0.5
    """
    true, found = [], []
    for notes, degrees in zip(check_targets(y_true, len(y_pred), "y_true"), y_pred, strict=True):
        found.append(np.minimum(on_grid(np.asarray(degrees), frame_rate), n_classes - 1))
        true.append(polyphony_degrees(notes, GRID_RATE, len(found[-1]), n_classes))
    weights = np.repeat(check_weights(sample_weight, len(true)), list(map(len, true)))
    sides = np.concatenate(true), np.concatenate(found)
    return float(f1_score(*sides, average=average, sample_weight=weights))
