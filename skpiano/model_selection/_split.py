"""Splits between recordings."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from sklearn.model_selection import BaseCrossValidator, check_cv

from .._utils import object_array
from ..datasets import is_real_piano, piece_of
from ..io import check_targets

_Split = tuple[np.ndarray, np.ndarray]


class CalibrationSplit(BaseCrossValidator):
    """A splitter that keeps calibration recordings in every training fold.

    Template methods learn from recordings of single notes, but should be tested on music. This
    splitter never tests on the calibration recordings, and splits only the other ones.

    Parameters
    ----------
    cv : int or splitter, default=5
        The splitter for all recordings except the calibration recordings. An integer gives
        ``KFold`` with that many folds.
    calibration : array-like, default=None
        The calibration recordings, as a boolean mask, as indices, or as names of groups. If None,
        they are the recordings whose labels play only one key. In a nested search, use names or
        None, because the inner search sees only some recordings and numbers them anew.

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
        """Separate the calibration recordings from the others.

        Returns the indices of each kind, and the ``[X, y, groups]`` of the others.
        """
        marked = self._marked(len(X), y, groups)

        def others(items: Any) -> Any:
            return None if items is None else object_array(items)[~marked]

        kept_groups = None if groups is None else np.asarray(groups)[~marked]
        kept_y = y[~marked] if isinstance(y, np.ndarray) else others(y)
        return np.flatnonzero(marked), np.flatnonzero(~marked), [others(X), kept_y, kept_groups]

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[_Split]:
        """Generate the indices of the training and the test recordings of each fold.

        Parameters
        ----------
        X : sequence of recordings
            The recordings to split.
        y : sequence of Notes or paths, default=None
            The true notes of each recording. They are needed if `calibration` is None.
        groups : array-like of shape (n_recordings,), default=None
            The group of each recording. It is needed if `calibration` names groups, or if `cv`
            splits by group.

        Yields
        ------
        train : ndarray of int
            The indices of the training recordings, which include all those for calibration.
        test : ndarray of int
            The indices of the test recordings.
        """
        marked, others, arguments = self._divide(X, y, groups)
        if isinstance(self.cv, int):
            # The groups may have been given only for `calibration`, and KFold would warn of them.
            arguments.pop()
        for train, test in check_cv(self.cv).split(*arguments):
            yield np.union1d(marked, others[train]), others[test]

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of folds, which is that of `cv`.

        Parameters
        ----------
        X : sequence of recordings, default=None
            The recordings. They are needed only if the number of folds depends on the data.
        y : sequence of Notes or paths, default=None
            The true notes of each recording, as in :meth:`split`.
        groups : array-like of shape (n_recordings,), default=None
            The group of each recording, as in :meth:`split`.

        Returns
        -------
        int
            The number of folds.
        """
        if X is None or (y is None and self.calibration is None):
            return check_cv(self.cv).get_n_splits()
        return check_cv(self.cv).get_n_splits(*self._divide(X, y, groups)[2])


class MAPSConfiguration2Split(BaseCrossValidator):
    """A splitter that trains on the software pianos of MAPS and tests on its real piano.

    This single split is "configuration 2" of Sigtia et al. (2016). `X` must hold the paths of MAPS
    recordings, because the piano is read from the end of each file's name.

    Parameters
    ----------
    disjoint_pieces : bool, default=False
        If True, a piece that is among the test recordings is left out of the training set on every
        piano. The published split does not do this.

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
        """Generate the indices of the training and the test recordings, once.

        Parameters
        ----------
        X : sequence of str or Path
            The paths of MAPS recordings, from both software pianos and the real one.
        y : object, default=None
            It is ignored, and is accepted only because searches pass it.
        groups : object, default=None
            It is ignored, and is accepted only because searches pass it.

        Yields
        ------
        train : ndarray of int
            The indices of the recordings of software pianos.
        test : ndarray of int
            The indices of the recordings of the real piano.
        """
        if not all(isinstance(x, str | Path) and Path(x).name.startswith("MAPS_") for x in X):
            raise ValueError("MAPSConfiguration2Split needs the paths of MAPS recordings as X.")
        test = np.array([is_real_piano(Path(x)) for x in X])
        pieces = np.array([piece_of(Path(x)) for x in X])
        train = ~np.isin(pieces, pieces[test]) if self.disjoint_pieces else ~test
        if not train.any() or not test.any():
            raise ValueError("Configuration 2 needs recordings of both software and real pianos.")
        yield np.flatnonzero(train), np.flatnonzero(test)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of splits.

        Parameters
        ----------
        X : object, default=None
            It is ignored, and is accepted only because searches pass it.
        y : object, default=None
            It is ignored, and is accepted only because searches pass it.
        groups : object, default=None
            It is ignored, and is accepted only because searches pass it.

        Returns
        -------
        int
            The number of splits, which is always 1.
        """
        return 1
