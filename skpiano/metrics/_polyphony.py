"""How well the number of sounding keys was estimated."""

from typing import Any

import numpy as np
from sklearn.metrics import f1_score

from ..containers import Notes
from ..io import check_targets
from ._scores import GRID_RATE


def polyphony_degrees(notes: Notes, frame_rate: float, n_frames: int, n_classes: int) -> np.ndarray:
    """The number of keys that sound in each frame. The top class also takes all higher numbers."""
    return np.minimum(notes.to_roll(frame_rate, n_frames).sum(axis=1), n_classes - 1)


def polyphony_f1_score(
    y_true: Any, y_pred: Any, *, frame_rate: float, n_classes: int, average: str = "micro"
) -> float:
    """F-measure of the degree of polyphony on the 10 ms grid, pooled over recordings.

    Parameters
    ----------
    y_true : sequence of Notes or paths
    y_pred : sequence of ndarray of shape (n_frames,)
        The estimated degree in each frame.
    frame_rate : float
        That of `y_pred`.
    n_classes : int
    average : {"micro", "macro"}
        Over the classes that occur, as in :func:`sklearn.metrics.f1_score`.
    """
    true, found = [], []
    for notes, degrees in zip(check_targets(y_true, len(y_pred), "y_true"), y_pred, strict=True):
        n_frames = 1 + int((len(degrees) - 1) * GRID_RATE / frame_rate)
        true.append(polyphony_degrees(notes, GRID_RATE, n_frames, n_classes))
        nearest = np.rint(np.arange(n_frames) * frame_rate / GRID_RATE).astype(int)
        found.append(np.minimum(np.asarray(degrees)[nearest], n_classes - 1))
    return float(f1_score(np.concatenate(true), np.concatenate(found), average=average))
