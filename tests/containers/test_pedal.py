import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skpiano import Notes
from skpiano.containers import sustain

PEDAL = [[0.5, 2.0], [3.0, 4.0]]


@pytest.fixture
def played():
    return Notes([1, 0, 3], [2, 2, 4], [64, 60, 10], release=[1.5, 1, 3.25], pedal=PEDAL)


def test_unknown_releases_are_the_offsets_and_there_is_no_pedal():
    notes = Notes([0], [1], [60])
    assert notes.release.tolist() == [1]
    assert not np.shares_memory(notes.release, notes.offset)
    assert notes.pedal.shape == Notes(pedal=[]).pedal.shape == (0, 2)


def test_equality_and_columns_leave_the_pedal_out(played):
    assert played == Notes(played.onset, played.offset, played.pitch)
    assert list(played.to_frame()) == ["onset", "offset", "pitch", "velocity"]


def test_operations_keep_releases_and_pedal(played):
    with pytest.warns(UserWarning, match="outside the piano"):
        on_keyboard = played.on_keyboard()
    for result, release in [
        (played.select([2, 0]), [3.25, 1.5]),
        (played.sorted(), [1, 1.5, 3.25]),
        (on_keyboard, [1.5, 1]),
        (pickle.loads(pickle.dumps(played)), [1.5, 1, 3.25]),
        (Notes.concatenate(played.select([i]) for i in range(3)), [1, 1.5, 3.25]),
    ]:
        assert result.release.tolist() == release
        assert result.pedal.tolist() == PEDAL


def test_crop_cuts_releases_and_pedal(played):
    part = played.crop(1.25, 3.125)
    assert part.release.tolist() == [0.25, 0, 1.875]
    assert part.pedal.tolist() == [[0, 0.75], [1.75, 1.875]]
    assert played.crop(2, 3).pedal.shape == (0, 2)


def test_shift_moves_releases_and_pedal(played):
    moved = played.select([0]).shift(-1)
    assert (moved.onset[0], moved.release[0], moved.offset[0]) == (0, 0.5, 1)
    assert moved.pedal.tolist() == [[0, 1], [2, 3]]


def test_presses_are_sorted_and_joined_where_they_overlap():
    pedal = [[5, 6], [0, 3], [1, 2], [2.5, 4], [4, 4.5], [7, 7]]
    assert Notes(pedal=pedal).pedal.tolist() == [[0, 4], [4, 4.5], [5, 6]]
    assert Notes(pedal=[[1, 1]]).pedal.shape == (0, 2)


def test_times_edited_in_place_stay_usable(played):
    played.offset = played.onset + 0.25
    assert played.sorted().release.tolist() == [0.25, 1.25, 3.25]


def test_a_pickle_without_releases_loads():
    old = Notes([0], [1], [60])
    del old.release, old.pedal
    notes = pickle.loads(pickle.dumps(old))
    assert notes.release.tolist() == [1]
    assert notes.pedal.shape == (0, 2)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"release": [1, 2]}, "one time for each"),
        ({"release": [0.5]}, "not between"),
        ({"release": [2.5]}, "not between"),
        ({"release": [np.nan]}, "not between"),
        ({"pedal": [0, 1]}, "n_presses, 2"),
        ({"pedal": [[0, np.inf]]}, "NaN or infinity"),
        ({"pedal": [[-1, 1]]}, "negative"),
        ({"pedal": [[2, 1]]}, "before it goes down"),
    ],
)
def test_bad_releases_and_presses_are_named(extra, message):
    with pytest.raises(ValueError, match=message):
        Notes([1], [2], [60], **extra)


def test_sustain_holds_notes_to_the_lift_or_the_next_strike():
    keys = Notes([0, 0.1, 1.5, 2.2], [0.25, 1, 1.75, 2.5], [48, 60, 60, 72])
    notes = sustain(keys, PEDAL)
    assert notes.offset.tolist() == [0.25, 1.5, 2, 2.5]
    assert_array_equal(notes.release, keys.offset)
    assert notes.pedal.tolist() == PEDAL
    assert sustain(Notes(), PEDAL).pedal.tolist() == PEDAL
