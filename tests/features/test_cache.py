"""``cache=`` computes each recording once, and never gives anything but the right features."""

import errno
import os
import pickle

import numpy as np
import pytest
from helpers import SR, TUNE, play, sine, small_pipelines
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

import skpiano as sk
from skpiano.base import FrontEnd
from skpiano.cli import main
from skpiano.datasets import make_pieces
from skpiano.features import _store

pytestmark = pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")


@pytest.fixture
def calls(monkeypatch):
    """Has an item for each recording that an ERBTransformer has analysed."""
    made, original = [], sk.ERBTransformer.magnitudes
    monkeypatch.setattr(sk.ERBTransformer, "magnitudes", lambda *a: made.append(1) or original(*a))
    return made


def erb(cache, **params):
    return sk.ERBTransformer(**{"n_bins": 40, "fmax": 3000, "cache": cache, **params})


def stored(folder):
    return sorted(folder.rglob("*.npy"))


def peak(front_end, recording):
    features = front_end.transform([recording])[0]
    return features.frequencies[features[20].argmax()]


@pytest.mark.parametrize(
    "name", ["CQT", "FoldedCQT", "STFT", "ERB", "LogFrequency", "GCoS", "ModalityUnion"]
)
def test_every_front_end_gives_what_it_gives_without_a_cache(name, tmp_path):
    front_end = small_pipelines()[name if "Union" in name else f"{name}Transformer"]["features"]
    play(TUNE).write(path := tmp_path / "tune.wav")
    X = [path, (sine(440, 0.3), SR)]
    expected = front_end.fit_transform(X)
    front_end.set_params(cache=tmp_path / "cache")
    for _ in range(2):
        for found, plain in zip(front_end.transform(X), expected, strict=True):
            np.testing.assert_array_equal(found, plain)
            np.testing.assert_equal((found.spec, found._source), (plain.spec, plain._source))
            assert not found.values.flags.writeable
    assert len(stored(tmp_path)) == 2


@pytest.mark.parametrize("union", [False, True])
def test_folds_share_the_features_although_they_fit_other_tunings(union, tmp_path, calls):
    pieces = make_pieces(3, duration=4, random_state=0)
    X = [(audio.samples, SR + 12 * i) for i, audio in enumerate(pieces.data)]
    front_end = erb(None, tuning="auto")
    front_end = sk.ModalityUnion([("erb", front_end)]) if union else front_end
    model = small_pipelines()["LRNMDTranscriber"].set_params(features=front_end)
    expected = cross_val_score(model, X, pieces.target, cv=3)
    calls.clear()
    model.set_params(features__cache=tmp_path)
    np.testing.assert_array_equal(cross_val_score(model, X, pieces.target, cv=3), expected)
    assert len(calls) == len(stored(tmp_path)) == 3


def test_features_that_take_the_fitted_tuning_are_stored_for_each_fit(tmp_path):
    pianos = [[(play(TUNE).samples, round(SR * hz / 440))] for hz in (432, 446)]
    pianos.append([sine(441)])  # its tuning also holds for music that is near it
    X = [sine(440), play(TUNE)]
    for front_end in erb(None, tuning="auto"), *(erb(None, tuning="auto").fit(p) for p in pianos):
        expected = front_end.transform(X)
        found = front_end.set_params(cache=tmp_path).transform(X)
        np.testing.assert_equal([*map(np.asarray, found)], [*map(np.asarray, expected)])


@pytest.mark.parametrize("is_old", [False, True])
def test_a_file_that_changes_but_keeps_its_size_and_date_is_read_again(
    is_old, tmp_path, monkeypatch, calls
):
    if is_old:  # so that its hash is remembered
        monkeypatch.setattr(_store, "_SETTLED", -(10**12))
    front_end, path = erb(tmp_path / "cache"), tmp_path / "a.wav"
    sk.Audio(sine(440), SR).write(path)
    assert peak(front_end, path) == peak(front_end, path) == pytest.approx(440, rel=0.1)
    before = os.stat(path)
    sk.Audio(sine(880), SR).write(path)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert peak(front_end, path) == pytest.approx(880, rel=0.1)
    assert peak(front_end, path.rename(tmp_path / "b.wav")) == pytest.approx(880, rel=0.1)
    assert len(calls) == 2


def test_a_file_that_changes_while_it_is_read_is_not_stored(tmp_path, monkeypatch):
    path, original = tmp_path / "a.wav", sk.ERBTransformer.magnitudes
    sk.Audio(sine(440), SR).write(path)
    change = sk.Audio(sine(880), SR).write
    monkeypatch.setattr(sk.ERBTransformer, "magnitudes", lambda *a: change(path) or original(*a))
    erb(tmp_path).transform([path])
    assert not stored(tmp_path)


def test_other_parameters_and_versions_are_computed_again(tmp_path, monkeypatch, calls):
    def n_computed(**params):
        calls.clear()
        erb(tmp_path, **params).transform([sine(440)])
        return len(calls)

    assert [n_computed(), n_computed(n_jobs=1), n_computed(tuning=0.1)] == [1, 0, 1]
    monkeypatch.setattr(sk, "__version__", "9.9")
    assert n_computed() == 1
    monkeypatch.setattr(_store, "_versions", lambda: ["numpy 9.9"])
    assert n_computed() == 1


def test_a_users_front_end_is_computed_again_when_its_code_changes(tmp_path):
    def first_value(code):
        scope = {"__name__": "mine", "np": np}
        exec(
            f"def magnitudes(self, samples, n, stretch): return np.ones((n, 1)) * LEVEL\n{code}",
            scope,
        )
        members = {"magnitudes": scope["magnitudes"], "bin_frequencies": lambda _: np.ones(1)}
        return type("Mine", (FrontEnd,), members)(cache=tmp_path).transform([sine(440)])[0][0, 0]

    assert [first_value(f"LEVEL = {level}") for level in (1, 2, 1)] == [1, 2, 1]
    assert len(stored(tmp_path)) == 2


def test_a_full_disk_gives_a_warning_and_leaves_nothing_behind(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.warns(UserWarning, match="Cannot write to the cache .*No space left"):
        assert peak(erb(tmp_path), sine(440)) == pytest.approx(440, rel=0.1)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize("n_bytes", [0, 50, 1000])
def test_an_entry_that_was_cut_off_is_replaced(n_bytes, tmp_path, calls):
    expected = np.array(erb(tmp_path).transform([sine(440)])[0])
    os.truncate(stored(tmp_path)[0], n_bytes)
    for _ in range(2):
        np.testing.assert_array_equal(erb(tmp_path).transform([sine(440)])[0], expected)
    assert len(calls) == 2


def test_workers_fill_it_and_the_caller_maps_it(tmp_path, calls):
    X = [sine(440), sine(440), sine(880)]
    found = erb(tmp_path, n_jobs=2).transform(X)
    assert not calls
    assert len(stored(tmp_path)) == 2
    assert not any(features.values.flags.writeable for features in found)
    np.testing.assert_array_equal(found[2], erb(None).transform(X)[2])


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs Linux")
def test_features_keep_no_file_open_and_outlive_the_cache(tmp_path):
    n_open = len(os.listdir("/proc/self/fd"))
    found = erb(tmp_path).transform([sine(440)] * 50)
    assert len(os.listdir("/proc/self/fd")) < n_open + 10
    stored(tmp_path)[0].unlink()
    expected = erb(None).transform([sine(440)])[0]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(found[0])), expected)


@pytest.mark.parametrize(
    "name", ["ADMMPatternTranscriber", "MSINMFClassifier", "HarmonicNetTranscriber", "Framewise"]
)
def test_methods_take_mapped_features_and_model_files_leave_the_folder_out(name, tmp_path, pieces):
    X, y = pieces.data[:2], pieces.target[:2]
    model = small_pipelines()[name].set_params(features__cache=tmp_path)
    sk.save(model.fit(X, y), tmp_path / "model")
    loaded = sk.load(tmp_path / "model")
    assert loaded["features"].cache is None
    assert list(loaded.predict(X)) == list(model.predict(X))


def test_a_file_is_refused_as_the_folder(tmp_path):
    (tmp_path / "file").touch()
    for cache in tmp_path / "file", True, "":
        with pytest.raises(ValueError, match=r"'cache' parameter .* the path of a folder"):
            clone(erb(cache)).transform([sine(440)])


def test_the_commands_share_it(tmp_path, calls):
    play(TUNE).write(audio := tmp_path / "data" / "tune.wav")
    TUNE.write(audio.with_suffix(".mid"))
    model, cache = str(tmp_path / "model"), ["--cache", str(tmp_path / "cache")]
    assert main(["fit", str(audio.parent), "--method", "lrnmd", "-o", model, *cache]) == 0
    assert (
        main(["transcribe", str(audio), "--model", model, "-o", f"{tmp_path}/a.mid", *cache]) == 0
    )
    assert len(calls) == len(stored(tmp_path)) == 1
