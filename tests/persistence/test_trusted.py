"""Model files that name the user's own classes and functions."""

import sys
from importlib import import_module

import numpy as np
import pytest
from helpers import TUNE, Loudest, play
from sklearn.pipeline import make_pipeline

import skpiano as sk
from skpiano.base import RollTranscriber, Transcriber
from skpiano.model_selection import TunedDecoderCV

X = [play(TUNE)]


class Learner(Transcriber):
    def __init__(self, memory=3):
        self.memory = memory

    def fit(self, X, y):
        X, y = self.check_fit_input(X, y)
        self.level_ = np.percentile(X[0], 99.5, keepdims=True)
        return self

    def listen_to(self, features):
        return sk.Evidence(features.frame_rate, features[:, :264:3] - self.level_)


def constant(path, pitch):
    return sk.Notes([0], [1], [pitch])


def test_a_vote_of_the_users_classes_and_functions_comes_back_whole(tmp_path):
    own = make_pipeline(sk.LogFrequencyTransformer(norm="max"), Learner(memory=5))
    members = [("own", own), ("program", sk.FunctionTranscriber(constant, {"pitch": 40}))]
    vote = sk.VotingTranscriber(members, [3, 1]).fit(X, [TUNE])
    sk.save(vote, path := tmp_path / "vote.skpiano")
    loaded = sk.load(path, trusted=[Learner, constant])
    assert loaded.get_params()["own__learner__memory"] == 5
    assert len(vote.predict(X)[0]) > 0
    assert loaded.predict(X)[0] == vote.predict(X)[0]
    with pytest.raises(ValueError, match=r"\.constant', which is not part.*trusted=\[constant\]"):
        sk.load(path, trusted=[Learner, Loudest])


def test_a_class_that_was_not_passed_is_refused_without_being_imported(tmp_path, monkeypatch):
    (tmp_path / "own_method.py").write_text("import helpers\nclass Own(helpers.Loudest): pass")
    monkeypatch.syspath_prepend(tmp_path)
    sk.save(import_module("own_method").Own(0.25), path := tmp_path / "own.skpiano")
    del sys.modules["own_method"]
    with pytest.raises(ValueError, match=r"own\.skpiano.*'own_method\.Own'"):
        sk.load(path)
    assert "own_method" not in sys.modules
    moved = type("Own", (Loudest,), {})  # as if it had gone from a script to a module
    assert type(loaded := sk.load(path, trusted=[moved])) is moved
    assert loaded.threshold == 0.25


def test_a_users_model_keeps_the_judge_of_strikes_that_it_was_saved_with(tmp_path):
    struck = type("Struck", (Loudest, RollTranscriber), {"strike_threshold": 0.4})
    sk.save(struck(), tmp_path / "a")
    assert len(sk.load(tmp_path / "a", trusted=[struck])._strike_layers) > 0


def test_features_and_notes_that_a_model_keeps_come_back_whole(tmp_path):
    model = Loudest()
    model.features_ = sk.ERBTransformer(compression="log").transform(X)[0]
    model.notes_ = TUNE.assign(confidence=0.5, hand="left")
    sk.save(model, tmp_path / "a")
    loaded = sk.load(tmp_path / "a", trusted=[Loudest])
    np.testing.assert_equal(loaded.features_.spec, model.features_.spec)
    assert loaded.notes_.to_frame(confidence=True).equals(model.notes_.to_frame(confidence=True))


def test_what_has_no_name_is_refused_at_once(tmp_path):
    with pytest.raises(TypeError, match="Cannot save a function"):
        sk.save(sk.FunctionTranscriber(lambda path: TUNE), tmp_path / "a")
    for trusted in Loudest, ["helpers.Loudest"], [Loudest()]:
        with pytest.raises(TypeError, match="trusted must be a list"):
            sk.load(tmp_path / "a", trusted=trusted)


def test_a_scorer_is_still_left_out_so_that_the_file_needs_no_trust(tmp_path):
    search = TunedDecoderCV(sk.make_transcriber("gcos"), {}, scoring=constant)
    with pytest.warns(UserWarning, match="scoring is code"):
        sk.save(search, tmp_path / "a")
    assert sk.load(tmp_path / "a").scoring is None
