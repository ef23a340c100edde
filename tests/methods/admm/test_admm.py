import copy

import numpy as np
import pytest
from helpers import TUNE, assert_same_notes, play
from sklearn.exceptions import ConvergenceWarning

import skpiano as sk
from skpiano.datasets import make_notes, make_pieces
from skpiano.methods.admm import _stages
from skpiano.methods.admm._calibration import _hold_out
from skpiano.metrics import match_notes, note_f1_score

pytestmark = pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")


@pytest.fixture
def model(fitted):
    return copy.deepcopy(fitted("admm"))


def test_times_finer_than_a_frame_lengths_and_velocities(model):
    pieces = make_pieces(1, duration=12, random_state=5)
    (truth,), (found,) = pieces.target, model.predict(pieces.data)
    i, j = match_notes(truth, found)
    assert 2 * len(i) / (len(truth) + len(found)) > 0.93
    assert np.median(abs(found.onset[j] - truth.onset[i])) < 0.004
    assert np.corrcoef(found.velocity[j], truth.velocity[i])[0, 1] > 0.9
    assert note_f1_score([truth], [found]) > 0.7


def test_the_splatter_of_a_quick_release_does_not_end_a_note_early(model):
    found = model.predict([play(TUNE)])[0]
    np.testing.assert_allclose(found.offset, TUNE.offset, atol=0.03)


def test_a_note_longer_than_its_pattern_stays_one(model):
    found = model.predict([play(sk.Notes([0.3], [3.3], [48], [75]))])[0]
    assert found.pitch.tolist() == [48]
    assert found.offset[0] == pytest.approx(3.3, abs=0.15)


@pytest.mark.parametrize(
    "params",
    [
        {"sparsity": 0, "variation": 0},
        {"markov": False, "decoding": "hmm"},
        {"thresholding": False},
        {"coupling": True},
        {"monotone": False, "variation": 0.2},
        {"whole_notes": False},
        {"relative": False},
    ],
)
def test_each_term_can_be_switched(model, params):
    X = model["features"].transform([play(TUNE)])
    before = model["model"].solve(X)[0]
    after = model["model"].set_params(**params).solve(X)[0]
    assert not np.array_equal(before.levels, after.levels)
    assert 0 < after.n_iter < 250
    assert_same_notes(model["model"].predict(X)[0], TUNE, atol=0.01)


def test_the_dense_problem_gives_the_same_notes(notes):
    model = sk.make_transcriber("admm", features__n_bins=150, features__hop_length=640)
    model.set_params(
        model__pattern_length=0.5, model__screening=False, model__max_iter=60, model__tol=0
    )
    truth = sk.Notes([0.2, 0.5], [0.5, 1.3], [60, 66], [75, 75])  # the second outlasts its pattern
    assert_same_notes(model.fit(notes.data, notes.target).predict([play(truth)])[0], truth)


def test_a_faint_overtone_needs_more_gain_only_if_the_threshold_adapts(model):
    X = model["features"].transform([play(sk.Notes([0.3, 0.3], [0.9, 0.9], [50, 69], [100, 35]))])

    def margin(adaptive):
        strikes = model["model"].set_params(adaptive=adaptive)._solve(X[0])[1]
        return strikes.margins[strikes.keys == 69 - 21].max()

    assert margin(False) == pytest.approx(0.35**1.7, rel=0.5)
    assert margin(True) < 0.7 * margin(False)


def test_the_threshold_is_tried_on_frames_that_the_patterns_have_not_seen():
    onsets = np.arange(30.0)
    notes, features = sk.Notes(onsets, onsets + 1, [60] * 30), sk.Features(np.c_[:300], 10)
    (rest,), (labels,), ((end, truth),) = _hold_out([features], [notes])
    assert np.vstack([rest, end]).ravel().tolist() == list(range(300))
    assert (labels.end, truth.end) == pytest.approx((len(rest) / 10, len(end) / 10))


def test_stopping_short_warns(model):
    with pytest.warns(ConvergenceWarning) as caught:
        model.set_params(model__max_iter=5, model__tol=1e-9).predict([play(TUNE)])
    assert any("did not converge in 5 iterations" in str(warning.message) for warning in caught)


def test_a_projected_stage_that_ends_far_from_settled_warns(model, monkeypatch):
    monkeypatch.setattr(_stages, "_UNSETTLED", 0.01)
    with pytest.warns(ConvergenceWarning, match="projected stage .* after 20 iterations"):
        model.predict(make_pieces(1, duration=3, piano=1, random_state=0).data)


def test_screening_alone_runs_no_iteration(model):
    X = model["features"].transform([play(TUNE)])
    assert model["model"].set_params(max_iter=0).solve(X)[0].n_iter == 0
    assert_same_notes(model["model"].predict(X)[0], TUNE, atol=0.01)
    with pytest.raises(ValueError, match="nothing to find notes"):
        model["model"].set_params(screening=False).predict(X)


def test_an_absolute_threshold_depends_on_the_level_of_the_recording(model):
    audio = play(TUNE)
    X = model["features"].transform([audio, (audio.samples / 100, audio.sr)])
    assert [len(notes) for notes in model["model"].predict(X)] == [len(TUNE), len(TUNE)]
    absolute = model["model"].set_params(relative=False, adaptive=False, tol=0, max_iter=20)
    assert [len(notes) for notes in absolute.predict(X)] == [len(TUNE), 0]


def test_the_release_is_taken_off_the_notes(model):
    X = model["features"].transform([play(sk.Notes([0.3], [0.9], [60], [75]))])
    ends = [model["model"].set_params(release=r).predict(X)[0].offset[0] for r in (0, 0.1)]
    assert ends[0] - ends[1] == pytest.approx(0.1)


def test_steady_noise_is_left_to_no_key_only_with_a_noise_floor(model):
    audio = play(TUNE)
    hiss = np.random.default_rng(0).normal(0, 0.3 * audio.samples.std(), len(audio.samples))
    X = model["features"].transform([(audio.samples + hiss, audio.sr)])
    solver = model["model"].set_params(tol=0, max_iter=20)
    levels = [solver.set_params(noise_floor=n).solve(X)[0].levels.sum() for n in (1, 0)]
    assert levels[1] > 1.2 * levels[0]


def test_threshold_from_a_pianissimo_note(notes):
    soft = make_notes([60], velocities=25, duration=1.2)
    model = sk.make_transcriber("admm", model__threshold="pianissimo", model__pattern_length=0.5)
    X, y = notes.data[30:50], notes.target[30:50]
    model.fit([*X, *soft.data], [*y, *soft.target])
    assert model["model"].threshold_ == pytest.approx(0.9 * (25 / 75) ** 1.7, rel=0.3)
    assert model.set_params(model__threshold="auto")["model"].threshold_ == 0.06
    model.set_params(model__threshold="pianissimo")
    with pytest.raises(ValueError, match="much more softly"):
        model.fit(X, y)


def test_patterns_and_threshold_from_pieces():
    pieces = make_pieces(5, duration=8, piano=2, random_state=0)
    model = sk.make_transcriber("admm", model__pattern_length=1, features__n_bins=250)
    model.fit(pieces.data[1:], pieces.target[1:])
    assert model.score(pieces.data[:1], pieces.target[:1]) > 0.7
    assert 0 < model["model"].release_ < 0.08
