import io
import json
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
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


def write_model(path, value, arrays=()):
    """A file whose front end has the JSON `value` as a fitted attribute."""
    model = {"class": "skpiano.ERBTransformer", "params": {"dict": []}}
    header = {"format": "skpiano", "version": 1, "written_by": "0.1.0"}
    manifest = json.dumps({**header, "model": {**model, "state": {"dict": [["a_", value]]}}})
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.json", manifest)
        for index, array in enumerate(arrays):
            archive.writestr(f"{index}.npy", npy(array))
    return path


AS_AUDIO = {"container": "Audio", "fields": {"dict": [["samples", {"array": 0}], ["sr", 8000]]}}


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([{"array": 0}] * 200, "one array more than once"),
        ([AS_AUDIO] * 200, "larger than the limit"),
        ({"objects": [{"array": 0}]}, "larger than the limit"),
        ([[]] * 200_000, "larger than the limit"),
    ],
    ids=["repeats", "containers", "objects", "lists"],
)
def test_size_limit_counts_what_is_built(value, message, tmp_path, monkeypatch):
    monkeypatch.setattr("skpiano.persistence._archive.MAX_MODEL_BYTES", limit := 2**22)
    path = write_model(tmp_path / "model", value, [np.zeros(2**20, np.int8)])
    sk.load(write_model(tmp_path / "harmless", 0))  # so that imports are not counted
    tracemalloc.start()
    with pytest.raises(ValueError, match=message):
        sk.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < limit


@pytest.mark.parametrize("cls", [RandomForestClassifier, ExtraTreesClassifier])
@pytest.mark.parametrize("shape", [(60,), (60, 3)])
def test_forests_come_back_whole(cls, shape, tmp_path):
    rng = np.random.default_rng(0)
    X, y = rng.random((60, 5)), rng.integers(3, size=shape)
    X[::7, 0] = np.nan
    sk.save(forest := cls(3, random_state=0).fit(X, y), tmp_path / "model")
    loaded = sk.load(tmp_path / "model")
    np.testing.assert_array_equal(loaded.predict_proba(X), forest.predict_proba(X))
    np.testing.assert_array_equal(loaded.feature_importances_, forest.feature_importances_)
    assert [tree.get_depth() for tree in loaded] == [tree.get_depth() for tree in forest]


def test_a_parameter_that_scikit_learn_has_dropped_is_left_out(tmp_path):
    params = [["C", 2.0], ["gone", "deprecated"], ["unset", None], ["chosen", "l1"]]
    name = "sklearn.linear_model.LogisticRegression"
    value = {"class": name, "params": {"dict": params}, "state": {"dict": []}}
    with pytest.warns(UserWarning, match="chosen='l1', which this release") as caught:
        loaded = sk.load(write_model(tmp_path / "model", value)).a_
    assert len(caught) == 1
    assert loaded.get_params() == LogisticRegression(C=2.0).get_params()


@given(st.data())
def test_a_changed_byte_gives_an_error_or_the_same_model(tmp_path_factory, data):
    content = bytearray((VERSION_1 / "LRNMDTranscriber.skpiano").read_bytes())
    content[data.draw(st.integers(0, len(content) - 1))] ^= data.draw(st.integers(1, 255))
    (path := tmp_path_factory.getbasetemp() / "changed.skpiano").write_bytes(content)
    try:
        templates = sk.load(path)[-1].templates_
    except ValueError as error:
        assert "changed.skpiano" in str(error)
    else:
        assert (templates == sk.load(VERSION_1 / "LRNMDTranscriber.skpiano")[-1].templates_).all()
