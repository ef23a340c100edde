"""What a model file says of metadata, and of the weights that come with the package."""

import numpy as np
import pytest
from helpers import TUNE, play
from sklearn import config_context

import skpiano as sk
from skpiano.decoding import ending_layers, strike_layers
from skpiano.persistence import _codec, _shipped


def test_requests_for_metadata_are_saved(tmp_path):
    with config_context(enable_metadata_routing=True):
        model = sk.make_transcriber("gcos")
        model[-1].set_score_request(sample_weight="weights")
    sk.save(model, tmp_path / "a.skpiano")
    routing = sk.load(tmp_path / "a.skpiano")[-1].get_metadata_routing()
    assert routing.score.requests == {"sample_weight": "weights"}


def refit_the_judge(monkeypatch):
    layers = [0 * layer for layer in strike_layers()]
    for module in "skpiano.decoding._strikes", "skpiano.persistence._shipped":
        monkeypatch.setattr(f"{module}.strike_layers", lambda: layers)


def test_a_saved_frame_preset_outlives_a_new_judge_of_strikes(tmp_path, monkeypatch):
    model, X = sk.make_transcriber("gcos"), [play(TUNE)]
    expected = model.predict(X)[0]
    sk.save(model, path := tmp_path / "a.skpiano")
    refit_the_judge(monkeypatch)
    assert model.predict(X)[0] != expected
    sk.save(sk.load(path), path)
    assert sk.load(path).predict(X)[0] == expected


def test_a_saved_frame_preset_outlives_a_new_network_for_endings(tmp_path, monkeypatch):
    model, X = sk.make_transcriber("gcos"), [play(TUNE)]
    expected = model.predict(X)[0]
    sk.save(model, path := tmp_path / "a.skpiano")
    layers = [0 * layer for layer in ending_layers()]
    monkeypatch.setattr("skpiano.decoding._endings.ending_layers", lambda: layers)
    assert model.predict(X)[0] != expected
    assert sk.load(path).predict(X)[0] == expected


def test_a_file_that_holds_no_judge_needs_the_first_one(tmp_path, monkeypatch):
    """So if strikes.npz is fitted again, `load` has to go on giving the old one to such files."""
    monkeypatch.setattr(_codec, "shipped_state", lambda _: {})
    sk.save(sk.make_transcriber("gcos"), path := tmp_path / "a.skpiano")
    sk.load(path)
    refit_the_judge(monkeypatch)
    with pytest.warns(UserWarning, match=f"version {_shipped.FIRST_STRIKES} of the judge"):
        sk.load(path)


def test_the_pretrained_network_is_named_by_its_version(tmp_path, monkeypatch):
    sk.save(sk.make_transcriber(), path := tmp_path / "a.skpiano")
    assert vars(sk.load(path)[-1]) == vars(sk.make_transcriber()[-1])
    monkeypatch.setattr(_shipped, "shipped_weights", lambda: {"other": np.ones(3)})
    with pytest.warns(UserWarning, match=r"version \w{12} of the pretrained network"):
        sk.load(path)
