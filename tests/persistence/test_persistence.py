import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skpiano as sk

VERSION_1 = Path(__file__).parent / "version1"


@pytest.mark.parametrize("name", sorted(path.stem for path in VERSION_1.glob("*.skpiano")))
def test_files_of_format_version_1_predict_what_they_did(name):
    with np.load(VERSION_1 / "input.npz") as stored:
        found = sk.load(VERSION_1 / f"{name}.skpiano").predict([(stored["samples"], 16000)])[0]
    expected = json.loads((VERSION_1 / "expected.json").read_text())[name]
    assert len(expected) > 0
    np.testing.assert_allclose(
        found.to_frame() if isinstance(found, sk.Notes) else found, expected, atol=2e-3
    )


@pytest.fixture
def altered(tmp_path):
    """Loads a copy of a good file in which `change` has edited the dict of members."""

    def load(change, name="LRNMDTranscriber"):
        with zipfile.ZipFile(VERSION_1 / f"{name}.skpiano") as archive:
            members = {member: archive.read(member) for member in archive.namelist()}
        change(members)
        with zipfile.ZipFile(tmp_path / "model", "w", zipfile.ZIP_DEFLATED) as archive:
            for member, data in members.items():
                archive.writestr(member, data)
        return sk.load(tmp_path / "model")

    return load


def replace(*pairs):
    def change(members):
        for old, new in pairs:
            assert old in members["model.json"]
            members["model.json"] = members["model.json"].replace(old, new)

    return change


def npy(array):
    np.lib.format.write_array(stream := io.BytesIO(), array, (2, 0))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (replace((b"sklearn.pipeline.Pipeline", b"collections.Counter")), "does not allow"),
        (replace((b'"version": 1', b'"version": 2')), "from a newer release"),
        (replace((b'"0.1.0"', b'"9.0.0"'), (b'"alpha"', b'"omega"')), "newer release, 9.0.0"),
        (replace((b'"n_iter_"', b'"predict"')), "not a fitted attribute"),
        (replace((b'["memory", null]', b'["memory", "cache"]')), "cache folder"),
        (lambda members: members.update({"0.npy": npy(np.array([None]))}), "pickled objects"),
        (lambda members: members.update({"0.npy": npy(np.zeros(999))[:200]}), "claims more"),
        (lambda members: members.pop("0.npy"), "damaged"),
    ],
)
def test_bad_files_are_refused_with_their_cause(altered, change, message):
    with pytest.raises(ValueError, match=message):
        altered(change)


def test_a_tree_with_a_stray_link_is_refused(altered):
    def change(members):
        for name, data in members.items():
            if b"left_child" in data:
                nodes = np.load(io.BytesIO(data))
                nodes["left_child"][0] = 10**6
                members[name] = npy(nodes)

    with pytest.raises(ValueError, match="tree in it is damaged"):
        altered(change, "Framewise")


def test_size_limit_counts_the_unpacked_size(altered, monkeypatch):
    monkeypatch.setattr("skpiano.persistence._archive.MAX_MODEL_BYTES", 2**20)
    with pytest.raises(ValueError, match="larger than the limit"):
        altered(lambda members: members.update(extra=bytes(2**21)))


def test_what_cannot_be_saved_leaves_no_file(tmp_path):
    with pytest.raises(TypeError, match="Cannot save a FunctionTransformer"):
        sk.save(make_pipeline(FunctionTransformer()), tmp_path / "model")
    assert not list(tmp_path.iterdir())
