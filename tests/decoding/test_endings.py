"""The network that ends notes."""

import pickle

import numpy as np
import pytest
from helpers import TUNE, play
from sklearn.tree import DecisionTreeClassifier

import skpiano as sk
from skpiano.containers import Evidence
from skpiano.datasets import make_pieces
from skpiano.decoding import _endings
from skpiano.metrics import note_f1_score


def decode(notes, sounding, hop_length=320, duration=None, **params):
    """Play `notes`, and decode them for a model that believes the keys in `sounding` to sound."""
    features = sk.ERBTransformer(hop_length=hop_length).fit_transform([play(notes, duration)])[0]
    roll = sounding.to_roll(features.frame_rate, len(features))
    evidence = Evidence(features.frame_rate, np.where(roll, 3.0, -3.0), features=features)
    params = {"strike_threshold": 0.4, "learned_offsets": True} | params
    return sk.Framewise(DecisionTreeClassifier(), **params).to_notes(evidence)


@pytest.mark.parametrize("hop_length", [160, 320, 512])
@pytest.mark.parametrize("error", [-0.2, 0.2])
def test_notes_end_at_their_dampers_although_the_method_errs(error, hop_length):
    believed = sk.Notes(TUNE.onset, TUNE.offset + error, TUNE.pitch)
    plain = decode(TUNE, believed, hop_length, learned_offsets=False)
    assert note_f1_score([TUNE], [plain]) == 0
    found = decode(TUNE, believed, hop_length)
    assert note_f1_score([TUNE], [found]) == 1
    for column in "onset", "pitch", "velocity", "confidence":
        np.testing.assert_array_equal(getattr(found, column), getattr(plain, column))


def test_a_note_ends_at_the_next_strike_of_its_key_or_with_the_recording():
    notes = sk.Notes([0.3, 0.8], [0.8, 3], [60, 60], [70, 100])
    found = decode(notes, notes, duration=1.4, min_duration=0.3)
    assert found.offset[0] == found.onset[1]
    assert found.offset[1] == pytest.approx(1.4, abs=0.1)
    assert found.offset[1] <= 1.4


def test_no_note_is_shorter_than_min_duration():
    found = decode(TUNE, TUNE, duration=4, min_duration=0.9)
    np.testing.assert_allclose(found.offset - found.onset, [0.9] * len(TUNE))


def test_no_strikes_give_no_notes():
    assert not len(decode(TUNE, sk.Notes(), strike_threshold=0.999999))


def test_the_likelier_of_two_ends_wins_and_not_a_time_between_them():
    chances = np.zeros((2, 100))
    chances[0, [10, 40, 99]] = 0.4, 0.25, 0.35
    chances[1, [10, 70, 80, 90]] = 0.4, 0.2, 0.2, 0.2
    lengths = _endings._likeliest_lengths(chances.cumsum(axis=1))
    np.testing.assert_allclose(lengths, np.array([10, 80]) * _endings.STEP)


def test_the_blocks_of_notes_do_not_show(monkeypatch):
    model, X = sk.make_transcriber("gcos"), make_pieces(1, duration=5, random_state=0).data
    expected = model.predict(X)[0]
    monkeypatch.setattr(_endings, "_BLOCK", 3)
    np.testing.assert_allclose(model.predict(X)[0].offset, expected.offset, atol=1e-4)


def test_a_pickle_from_before_the_parameter_keeps_its_ends():
    model, X = sk.make_transcriber("gcos", model__learned_offsets=False), [play(TUNE)]
    expected = model.predict(X)[0]
    del vars(model[-1])["learned_offsets"]
    assert pickle.loads(pickle.dumps(model)).predict(X)[0] == expected
    assert sk.make_transcriber("gcos").predict(X)[0] != expected
