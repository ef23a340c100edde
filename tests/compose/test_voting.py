import io

import numpy as np
import pytest
from helpers import TUNE, assert_same_notes, play
from scipy.special import logit
from sklearn.base import BaseEstimator, clone
from sklearn.frozen import FrozenEstimator

import skpiano as sk
from skpiano.base import MetaTranscriber
from skpiano.containers import Evidence, sustain
from skpiano.decoding import Candidates

X = [sk.Audio(np.zeros(8), 16000)]


class Voter(MetaTranscriber):
    """Hears given notes, with given probabilities, at a frame rate of its own."""

    def __init__(self, notes, probability=0.9, frame_rate=100):
        self.notes = notes
        self.probability = probability
        self.frame_rate = frame_rate

    def fit(self, X, y):
        self.log_odds_ = logit(np.broadcast_to(self.probability, len(self.notes)))
        return self

    def listen_to(self, recording):
        roll = self.notes.to_roll(self.frame_rate, 4 * self.frame_rate + 1)
        return Evidence(self.frame_rate, np.where(roll, 2.0, -2.0))

    def decide(self, evidence):
        return evidence.sounding

    def to_notes(self, evidence):
        return self.notes.select(self.log_odds_ > 0)

    def list_strikes(self, evidence):
        velocities = None if (self.notes.velocity == 64).all() else self.notes.velocity
        return Candidates(self.notes.pitch - 21, self.notes.onset, self.log_odds_, velocities)


def vote(*members, **params):
    named = [(f"m{i}", member) for i, member in enumerate(members)]
    return sk.VotingTranscriber(named, **params).fit(X)


def chord(*pitches, onset=1.0, offset=2.0, velocity=64):
    n_notes = len(pitches)
    return sk.Notes([onset] * n_notes, [offset] * n_notes, pitches, [velocity] * n_notes)


def test_a_sure_member_outvotes_a_doubting_one_in_both_directions():
    first = Voter(chord(60, 62, 64, 65), [0.9, 0.6, 0.6, 0.6])
    second = Voter(chord(60, 62, 64), [0.3, 0.1, 0.6])
    assert vote(first, second).predict(X)[0].pitch.tolist() == [60, 64]


def test_times_are_averaged_across_frame_rates():
    slow = Voter(chord(60, onset=1.0, offset=2.0), frame_rate=25)
    fast = Voter(chord(60, onset=1.04, offset=2.0), frame_rate=160)
    model = vote(slow, fast, weights=[3, 1])
    found = model.predict(X)[0]
    assert found.onset == pytest.approx([1.01])
    assert found.offset == pytest.approx([2.0], abs=0.02)
    assert model.decision_function(X)[0].frame_rate == 160


def test_a_fast_repeat_stays_several_notes():
    onset = 1 + np.arange(8) / 10
    repeats = [sk.Notes(onset + late, onset + 0.1, [60] * 8) for late in (0, 0.04)]
    assert vote(*map(Voter, repeats)).predict(X)[0].onset == pytest.approx(onset + 0.02)


def test_weights_decide_and_can_change_after_fit():
    model = vote(Voter(chord(60, offset=1.5)), Voter(chord(60, 64, offset=3)), weights=[3, 1])
    assert model.predict(X)[0] == chord(60, offset=1.5)
    assert model.set_params(weights=[1, 3]).predict(X)[0] == chord(60, 64, offset=3)
    assert model.set_params(m1="drop").predict(X)[0] == chord(60, offset=1.5)
    assert list(clone(model).fit(X).named_estimators_) == ["m0"]


def test_velocities_come_from_the_members_that_have_them():
    members = [Voter(chord(60, velocity=velocity)) for velocity in (90, 64, 100)]
    assert vote(*members).predict(X)[0].velocity.tolist() == [95]


def test_the_pedal_and_the_releases_of_a_member_are_kept():
    keys = sk.Notes([0.5, 1.6, 3.0], [0.8, 1.9, 3.5], [60, 64, 67])
    played = sustain(keys, [[0.6, 1.5], [1.5, 2.5]])
    plain = sk.Notes(played.onset, played.offset, played.pitch)
    found = vote(Voter(plain, frame_rate=50), Voter(played)).predict(X)[0]
    np.testing.assert_allclose(found.pedal, played.pedal)
    np.testing.assert_allclose(found.release, keys.offset, atol=0.02)
    np.testing.assert_allclose(found.offset, played.offset, atol=0.02)


def test_members_with_a_pedal_vote_on_it():
    pedals = [[0, 2]], [[1, 3]], [[1.5, 3.5]]
    members = [Voter(sk.Notes([0], [4], [60], pedal=pedal)) for pedal in pedals]
    assert vote(*members).predict(X)[0].pedal.tolist() == [[1, 3]]


def test_a_foreign_estimator_can_vote_and_votes_nest():
    class Foreign(BaseEstimator):
        def fit(self, X, y):
            return self

        def predict(self, X):
            return [chord(60, 64)]

    inner = sk.VotingTranscriber([("a", Voter(chord(60, 67))), ("b", Voter(chord(60)))])
    assert vote(Foreign(), inner).predict(X)[0] == chord(60)


def test_real_members_find_a_tune_and_one_alone_keeps_its_strikes(fitted):
    audio = [play(TUNE)]
    model = vote(*(FrozenEstimator(fitted(name)) for name in ("pretrained", "admm")))
    assert_same_notes(model.predict(audio)[0], TUNE)
    alone = model.set_params(weights=[0, 1], onset_threshold=0.5).predict(audio)[0]
    own = fitted("admm").predict(audio)[0]
    assert_same_notes(alone, own, atol=1e-6)
    assert sorted(alone.velocity) == sorted(own.velocity)


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.nan], "equal", ["a", "b"]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weights must"):
        vote(Voter(chord(60)), Voter(chord(60)), weights=weights)


def test_other_mistakes_are_told():
    with pytest.raises(ValueError, match=r"list of \(name, transcriber\) pairs"):
        sk.VotingTranscriber([Voter(chord(60))]).fit(X)
    with pytest.raises(TypeError, match="'m0' is no transcriber"):
        vote(sk.ERBTransformer())
    with pytest.raises(ValueError, match=r"\(samples, sr\) pairs"):
        vote(Voter(chord(60))).predict([np.zeros(100)])


class Unseekable(io.BytesIO):
    def seekable(self):
        return False


def test_a_file_that_can_be_read_once_reaches_every_member(fitted, tmp_path):
    play(TUNE).write(tmp_path / "tune.wav")
    pipe = Unseekable((tmp_path / "tune.wav").read_bytes())
    model = vote(*[FrozenEstimator(fitted("lrnmd"))] * 2)
    found = model.predict([pipe])[0]
    assert_same_notes(found, model.predict([tmp_path / "tune.wav"])[0], atol=0.01)
    assert len(found) >= len(TUNE)
