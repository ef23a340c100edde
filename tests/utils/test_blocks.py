"""Long recordings are worked through in blocks, and their arrays lie in temporary files."""

import shutil
import tempfile

import numpy as np
import pytest
from helpers import small_pipelines

import skpiano as sk
from skpiano._utils import _blocks, _mapping, every_nth, join_rows, pack_rows, scratch
from skpiano.io import resample

pytestmark = pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")


def treat_all_as_long(patch):
    for module in _blocks, _mapping:
        patch.setattr(module, "LARGE", 4000)
    patch.setattr(_mapping, "_RESERVE", 0)
    patch.setattr(_blocks, "_SWEEP", 3000)
    patch.setattr(_blocks, "_RELEASE_EVERY", 1)


def is_mapped(array):
    while isinstance(array, np.ndarray):
        array = array.base
    return array is not None


@pytest.mark.parametrize(
    "name",
    ["pretrained", "gcos", "lrnmd", "admm", "VotingTranscriber", "ModalityUnion", "Framewise"],
)
def test_blocks_give_the_notes_of_an_uncut_run(name, fitted, pieces, tmp_path, monkeypatch):
    model = (
        fitted(name) if name.islower() else small_pipelines()[name].fit(pieces.data, pieces.target)
    )
    audio = pieces.data[0].resample(22050)
    sk.Audio(audio.samples + 0.1, audio.sr).write(path := tmp_path / "a.wav")
    expected = model.predict([path])[0]
    treat_all_as_long(monkeypatch)
    heard = sk.listen(model, [path])
    assert is_mapped(heard[0].sounding)
    assert sk.decode(model, heard)[0] == expected
    assert len(expected)


def test_resampling_in_blocks_changes_no_sample(pieces, monkeypatch):
    treat_all_as_long(monkeypatch)
    audio = pieces.data[0]
    np.testing.assert_array_equal(resample(audio, 12000).samples, audio.resample(12000).samples)


def test_parts_are_joined_and_packed_as_they_are(monkeypatch):
    treat_all_as_long(monkeypatch)
    rng = np.random.default_rng(0)
    parts = [rng.random((n, 7)) for n in (0, 3, 500, 0, 80, 2000, 1)]
    np.testing.assert_array_equal(joined := join_rows(iter(parts)), np.concatenate(parts))
    np.testing.assert_array_equal(every_nth(joined, 13), joined[::13])
    np.testing.assert_equal(packed := pack_rows(iter(parts)), parts)
    assert is_mapped(packed[2])


def test_temporary_arrays_leave_no_file_and_fall_back_on_memory(tmp_path, monkeypatch):
    treat_all_as_long(monkeypatch)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    array = scratch((100, 100))
    assert is_mapped(array)
    assert not array.any()
    del array
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(_mapping, "_RESERVE", shutil.disk_usage(tmp_path).total)
    assert not is_mapped(scratch((100, 100)))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert not is_mapped(scratch((100, 100)))
