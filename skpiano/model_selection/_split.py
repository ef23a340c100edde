"""Splits between recordings."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from sklearn.model_selection import BaseCrossValidator, check_cv

from .._utils import object_array
from ..datasets import is_real_piano, piece_of
from ..validation import check_targets

_Split = tuple[np.ndarray, np.ndarray]


class CalibrationSplit(BaseCrossValidator):
    """Keep marked samples, such as single notes, in every training fold and out of every test fold.

    Parameters
    ----------
    cv : int or splitter, default=5
        How the other samples are split. An integer gives ``KFold`` with that many folds.
    calibration : array-like, default=None
        The marked samples, as a boolean mask, as indices, or as names of groups. If None, each
        sample whose labels play a single key is marked. Only names and None stay right in a nested
        search, where the samples are numbered anew.

    See Also
    --------
    skpiano.datasets.load_isolated_notes : Load single notes to calibrate on.

    Examples
    --------
    >>> cv = CalibrationSplit(2, calibration=[0])
    >>> [(train.tolist(), test.tolist()) for train, test in cv.split(["note", "a", "b"])]
    [([0, 2], [1]), ([0, 1], [2])]
    """

    __metadata_request__split: ClassVar[dict[str, bool]] = {"groups": True}

    def __init__(self, cv: Any = 5, calibration: Any = None) -> None:
        self.cv = cv
        self.calibration = calibration

    def _marked(self, n_samples: int, y: Any, groups: Any) -> np.ndarray:
        if self.calibration is None:
            if y is None:
                raise ValueError("CalibrationSplit needs y to find the single notes.")
            return np.array([len(set(notes.pitch)) == 1 for notes in check_targets(y, n_samples)])
        marks = np.atleast_1d(self.calibration)
        if marks.dtype.kind in "UO":
            if groups is None or not np.isin(marks, groups).all():
                raise ValueError("calibration names groups that are not among those given.")
            return np.isin(groups, marks)
        if marks.dtype == bool:
            if marks.shape != (n_samples,):
                raise ValueError(f"calibration has {marks.size} marks for {n_samples} samples.")
            return marks
        if ((marks < 0) | (marks >= n_samples)).any():
            raise ValueError(f"calibration has indices outside the {n_samples} samples.")
        return np.isin(np.arange(n_samples), marks)

    def _divide(self, X: Any, y: Any, groups: Any) -> tuple[np.ndarray, np.ndarray, list[Any]]:
        """The marked indices, the others, and the arguments of the inner splitter."""
        marked = self._marked(len(X), y, groups)

        def others(items: Any) -> Any:
            return None if items is None else object_array(items)[~marked]

        kept_groups = None if groups is None else np.asarray(groups)[~marked]
        kept_y = y[~marked] if isinstance(y, np.ndarray) else others(y)
        return np.flatnonzero(marked), np.flatnonzero(~marked), [others(X), kept_y, kept_groups]

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Yield the training and test indices of each fold."""
        marked, others, arguments = self._divide(X, y, groups)
        if isinstance(self.cv, int):
            arguments.pop()  # KFold warns of groups, which here may only name the marked ones
        for train, test in check_cv(self.cv).split(*arguments):
            yield np.union1d(marked, others[train]), others[test]

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """The number of folds of the inner splitter."""
        if X is None or (y is None and self.calibration is None):
            return check_cv(self.cv).get_n_splits()
        return check_cv(self.cv).get_n_splits(*self._divide(X, y, groups)[2])


class MAPSConfiguration2Split(BaseCrossValidator):
    """Train on the software pianos of MAPS and test on its real one (Sigtia et al. 2016).

    `X` must hold the paths of MAPS recordings, whose names end in their piano.

    Parameters
    ----------
    disjoint_pieces : bool, default=False
        Whether to keep the test pieces out of training too. The published split does not.

    See Also
    --------
    skpiano.datasets.load_maps : Load a copy of MAPS.

    References
    ----------
    S. Sigtia, E. Benetos and S. Dixon, "An end-to-end neural network for polyphonic piano music
    transcription", IEEE/ACM Transactions on Audio, Speech, and Language Processing, 2016.

    Examples
    --------
    >>> paths = ["MAPS_MUS-bach_846_AkPnBcht.wav", "MAPS_MUS-alb_se2_ENSTDkCl.wav"]
    >>> [(train.tolist(), test.tolist()) for train, test in MAPSConfiguration2Split().split(paths)]
    [([0], [1])]
    """

    def __init__(self, *, disjoint_pieces: bool = False) -> None:
        self.disjoint_pieces = disjoint_pieces

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Yield the one pair of training and test indices."""
        if not all(isinstance(x, str | Path) and Path(x).name.startswith("MAPS_") for x in X):
            raise ValueError("MAPSConfiguration2Split needs the paths of MAPS recordings as X.")
        test = np.array([is_real_piano(Path(x)) for x in X])
        pieces = np.array([piece_of(Path(x)) for x in X])
        train = ~np.isin(pieces, pieces[test]) if self.disjoint_pieces else ~test
        if not train.any() or not test.any():
            raise ValueError("Configuration 2 needs recordings of both software and real pianos.")
        yield np.flatnonzero(train), np.flatnonzero(test)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Always 1."""
        return 1
