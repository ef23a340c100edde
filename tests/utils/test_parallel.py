"""Worker processes and threads."""

import sys
import threading
import time

import numpy as np
import pytest
from helpers import SR, sine
from joblib import Parallel, delayed
from threadpoolctl import threadpool_info, threadpool_limits

import skpiano as sk
from skpiano._utils import (
    for_each_tile,
    in_turn,
    map_in_threads,
    map_in_turns,
    single_threaded_blas,
    tiles_on_all_cores,
)
from skpiano._utils._parallel import thread_pools


@pytest.fixture
def folders(tmp_path):
    """Two folders with files of the same names, whose sound and note last 1 s and 2 s."""
    for seconds in 1, 2:
        sk.Audio(sine(440, seconds), SR).write(tmp_path / str(seconds) / "a.wav")
        sk.Notes(0, seconds, 69).write(tmp_path / str(seconds) / "a.mid")
    return {seconds: tmp_path / str(seconds) for seconds in (1, 2)}


def test_workers_read_from_the_present_folder(folders, monkeypatch):
    for seconds, folder in folders.items():
        monkeypatch.chdir(folder)
        features = sk.ERBTransformer(n_jobs=2).transform(["a.wav", "a.wav"])
        assert [len(own) for own in features] == [50 * seconds + 1] * 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a worker its parent's folder")
def test_so_do_the_workers_of_a_search(folders, monkeypatch):
    for seconds, folder in folders.items():
        monkeypatch.chdir(folder)
        tasks = [delayed(sk.Audio.read)("a.wav"), delayed(sk.Notes.read)("a.mid")]
        audio, notes = Parallel(2)(tasks)
        assert audio.duration == notes.end == seconds


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_limits_that_overlap_in_two_threads_are_lifted():
    entered, may_leave = threading.Event(), threading.Event()

    def other():
        with single_threaded_blas():
            entered.set()
            may_leave.wait()

    with threadpool_limits(2):
        with single_threaded_blas():
            (thread := threading.Thread(target=other)).start()
            entered.wait()
            during = blas_threads()
        may_leave.set()
        thread.join()
        assert (1 in during, blas_threads()) == (True, {2})


def test_admm_and_its_front_end_leave_the_threads_of_blas_alone(fitted, pieces, monkeypatch):
    model, limits = fitted("admm"), []
    monkeypatch.setattr(thread_pools(), "limit", lambda **options: limits.append(options))
    with threadpool_limits(2, user_api="blas"):
        assert len(model.predict(pieces.data[:1])[0])
    assert limits == []


def test_the_pretrained_notes_are_the_same_on_any_number_of_threads(pieces):
    long = sk.Audio(np.tile(pieces.data[0].samples, 7), pieces.data[0].sr)  # it has two blocks
    model, X = sk.make_transcriber(), [long, *pieces.data[1:3]]
    with threadpool_limits(1):
        expected = model.predict(X)
    for n_threads, n_recordings in (2, 1), (2, 3), (5, 3):
        with threadpool_limits(n_threads):
            found = model.predict(X[:n_recordings])
        for notes, same in zip(found, expected, strict=False):
            assert notes == same
            np.testing.assert_array_equal(notes.confidence, same.confidence)


def test_an_error_in_one_recording_stops_the_threads_of_the_others():
    begun = threading.Event()

    def work(fails):
        if fails:
            begun.wait(60)
            raise ValueError("broken")
        begun.set()
        while True:
            for_each_tile(lambda tile: None, 1, 1)

    with threadpool_limits(2), pytest.raises(ValueError, match="broken"):
        map_in_threads(work, [True, False, False])


@pytest.mark.parametrize("n_threads", [1, 2, 4])
def test_calls_pass_through_each_section_in_their_order(n_threads):
    seen = [], []

    def work(item):
        for section in seen:
            time.sleep(0.02 * (item % 3 == 0))  # so that later calls would overtake
            with in_turn():
                section.append(item)
        return -item

    with threadpool_limits(n_threads), tiles_on_all_cores():
        assert map_in_turns(work, range(7)) == [0, -1, -2, -3, -4, -5, -6]
    assert seen == (list(range(7)), list(range(7)))


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("failing", [0, 1, 2])
def test_calls_that_wait_for_a_failed_one_give_up(error, failing):
    passed = []

    def work(item):
        with in_turn():
            time.sleep(0.01)
            if item == failing:
                raise error("broken")
            passed.append(item)

    with pytest.raises(error, match="broken"), threadpool_limits(3), tiles_on_all_cores():
        map_in_turns(work, range(6))
    assert passed == list(range(failing))
