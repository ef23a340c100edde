import numpy as np
import pytest
from helpers import TUNE
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut

from skpiano import Notes
from skpiano.model_selection import CalibrationSplit, MAPSConfiguration2Split

Y = [TUNE, Notes([0], [1], [60]), TUNE, TUNE, Notes([0], [1], [61]), TUNE]
GROUPS = ["a", "C4", "b", "a", "C#4", "c"]


@pytest.mark.parametrize("cv", [GroupKFold(3), LeaveOneGroupOut()])
@pytest.mark.parametrize("marks", [None, [1, 4], np.isin(range(6), [1, 4]), ["C4", "C#4"]])
def test_marked_samples_always_train_and_never_test(cv, marks):
    splitter = CalibrationSplit(cv, marks)
    folds = list(splitter.split(range(6), Y, GROUPS))
    assert splitter.get_n_splits(range(6), Y, GROUPS) == 3
    assert sorted(test.tolist() for _, test in folds) == [[0, 3], [2], [5]]
    assert all(sorted([*train, *test]) == list(range(6)) for train, test in folds)


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ([True], "calibration has 1 marks for 6 samples"),
        ([6], "calibration has indices outside the 6 samples"),
        (["D4"], "calibration names groups that are not among those given"),
    ],
)
def test_marks_that_do_not_fit(marks, message):
    with pytest.raises(ValueError, match=message):
        next(CalibrationSplit(2, marks).split(range(6), Y, GROUPS))


def test_configuration_2():
    X = [f"x/MAPS_MUS-{name}.wav" for name in ("a_1_AkPnBcht", "b_SptkBGAm", "a_1_ENSTDkAm")]
    assert [part.tolist() for part in next(MAPSConfiguration2Split().split(X))] == [[0, 1], [2]]
    assert next(MAPSConfiguration2Split(disjoint_pieces=True).split(X))[0].tolist() == [1]
