"""The scorers as scikit-learn's searches use them."""

import pickle

import numpy as np
import pytest
import sklearn
from helpers import small_pipelines
from sklearn import metrics as stock
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score, cross_validate
from sklearn.preprocessing import StandardScaler

import skpiano as sk
from skpiano import Features, Notes, metrics
from skpiano.metrics import get_scorer, make_frame_scorer
from skpiano.model_selection import stack_frames

pytestmark = pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")

TRUE = [Notes([0, 0], [1, 0.5], [60, 40]), Notes([0], [3], [60])]
FOUND = [Notes([0], [1], [60]), Notes([0], [1], [61])]
SILENCE = [sk.Audio(np.zeros(n_samples), 1000) for n_samples in (2000, 3000)]


class Fixed(BaseEstimator):
    def predict(self, X):
        return FOUND

    def decision_function(self, X):
        return [
            Features(notes.to_roll(50, n) - 0.5, 50)
            for notes, n in zip(FOUND, (101, 151), strict=True)
        ]


def lrnmd():
    return small_pipelines()["LRNMDTranscriber"]


# 100 cells are hits, 100 are false and 350 are missed, among 500 frames of 88 keys.
@pytest.mark.parametrize(
    ("function", "options", "expected"),
    [
        (stock.f1_score, {"average": "micro"}, 200 / 650),
        (stock.f1_score, {"average": "macro", "zero_division": 0}, 200 / 500 / 88),
        (stock.f1_score, {"average": "samples", "zero_division": 1}, (50 * 2 / 3 + 150) / 500),
        (stock.fbeta_score, {"average": "micro", "beta": 2}, 500 / 2000),
        (stock.jaccard_score, {"average": "micro"}, 100 / 550),
        (stock.hamming_loss, {"greater_is_better": False}, -450 / 500 / 88),
        (lambda true, found, key: true[:, key].sum() - found[:, key].sum(), {"key": 39}, 300),
    ],
)
def test_stock_metrics_get_every_frame_of_the_recordings(function, options, expected):
    scorer = make_frame_scorer(function, **options)
    assert scorer(Fixed(), SILENCE, TRUE) == pytest.approx(expected)


def test_the_length_of_a_recording_is_found_in_every_form(tmp_path):
    paths = [tmp_path / f"{i}.wav" for i in range(2)]
    for audio, path in zip(SILENCE, paths, strict=True):
        audio.write(path)
    scorer = make_frame_scorer(lambda true, found: len(true))
    pairs = [(audio.samples, audio.sr) for audio in SILENCE]
    for X in (paths, pairs, Fixed().decision_function(None)):
        assert scorer(Fixed(), X, TRUE) == 500


def test_decision_values_are_moved_to_the_grid():
    scorer = make_frame_scorer(
        stock.average_precision_score, ["predict_proba", "decision_function"], average="micro"
    )
    expected = 0.5 * 100 / 450 + 350 / 450 * 450 / (502 * 88)
    assert pickle.loads(pickle.dumps(scorer))(Fixed(), SILENCE, TRUE) == pytest.approx(
        expected, abs=0.002
    )


def test_micro_f1_is_the_pooled_frame_score_and_finds_the_threshold(pieces):
    scoring = {
        "stock": make_frame_scorer(stock.f1_score, average="micro"),
        "own": get_scorer("frame_f1_pooled"),
    }
    search = GridSearchCV(lrnmd(), {"model__threshold": [0.9, 0.03]}, scoring=scoring, cv=2)
    results = search.set_params(refit="stock").fit(pieces.data, pieces.target).cv_results_
    np.testing.assert_allclose(results["mean_test_stock"], results["mean_test_own"])
    assert search.best_params_ == {"model__threshold": 0.03}


def test_stacked_frames_suit_stock_scoring(pieces):
    features = lrnmd()["features"].transform(pieces.data)
    X, Y, groups = stack_frames(features, pieces.target)
    np.testing.assert_array_equal(X[groups == 1], features[1])
    np.testing.assert_array_equal(Y[groups == 1], pieces.target[1].to_roll(25, len(features[1])))
    grid = {"threshold": [0.9, 0.1]}
    search = GridSearchCV(lrnmd()["model"], grid, scoring="f1_micro", cv=GroupKFold(2))
    assert search.fit(X, Y, groups=groups).best_params_ == {"threshold": 0.1}
    scorer = make_frame_scorer(stock.f1_score, average="micro")
    assert scorer(search, X, Y) == search.score(X, Y) == search.best_estimator_.score(X, Y)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: get_scorer("frame_f1", average="micro"), ValueError, "make_frame_scorer"),
        (
            lambda: get_scorer("frame_f1_pooled", average="recording"),
            ValueError,
            "pools the counts",
        ),
        (lambda: get_scorer("frame_f1", pitch_range=(0, 200)), ValueError, "pitch_range"),
        (lambda: get_scorer("note_f1", offset_ratio=-1), ValueError, "offset_ratio"),
        (
            lambda: get_scorer("velocity_f1", velocity_tolerance="wide"),
            ValueError,
            "velocity_tolerance",
        ),
        (lambda: get_scorer("pedal_f1", pitch_range=(21, 60)), TypeError, "pitch_range"),
        (lambda: get_scorer("onset_f1", sample_weight=[1]), TypeError, "set_score_request"),
        (lambda: make_frame_scorer(stock.f1_score), ValueError, "average='binary'"),
        (
            lambda: make_frame_scorer(stock.f1_score, average="pooled"),
            ValueError,
            "'average' parameter",
        ),
        (lambda: make_frame_scorer(stock.f1_score, average=None), ValueError, "one number"),
        (lambda: make_frame_scorer(stock.fbeta_score, average="micro"), TypeError, "beta"),
        (
            lambda: make_frame_scorer(stock.hamming_loss, "predict_probs"),
            ValueError,
            "response_method",
        ),
        (lambda: make_frame_scorer(stock.hamming_loss, "predict_proba"), ValueError, "continuous"),
        (lambda: make_frame_scorer(lambda true, found: 0, beta=2), TypeError, "beta"),
    ],
)
def test_a_bad_option_fails_when_the_scorer_is_made(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_stock_tools_that_are_handed_recordings_name_the_way_out(pieces):
    model = lrnmd()
    with pytest.raises(TypeError, match="make_frame_scorer"):
        cross_val_score(
            model, pieces.data, pieces.target, scoring="f1_micro", cv=2, error_score="raise"
        )
    with pytest.raises(TypeError, match="front end"):
        StandardScaler().fit(pieces.data)
    with pytest.raises((TypeError, ValueError)) as error:
        StandardScaler().fit(model["features"].transform(pieces.data))
    assert "Framewise(estimator)" in f"{error.value} {error.value.__cause__}"


@pytest.mark.parametrize("name", ["frame_f1", "onset_recall_pooled", "note_f1", "velocity_f1"])
def test_a_weight_of_two_counts_a_recording_twice(name):
    class Thrice(Fixed):
        def predict(self, X):
            return [FOUND[0], *FOUND]

    expected = get_scorer(name)(Thrice(), None, [TRUE[0], *TRUE])
    assert get_scorer(name)(Fixed(), None, TRUE, sample_weight=[2, 1]) == pytest.approx(expected)


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.inf]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="sample_weight must"):
        metrics.frame_f1_score(TRUE, FOUND, sample_weight=weights)


def test_weights_are_routed_to_score_and_to_the_scorers(pieces):
    X, y, model = pieces.data, pieces.target, lrnmd()
    expected = model.fit(X[:2], y[:2]).score(X[3:], y[3:])
    options = {"cv": [([0, 1], [2, 3])], "params": {"sample_weight": np.array([1, 1, 0, 1])}}
    with sklearn.config_context(enable_metadata_routing=True):
        assert model.score(X[3:], y[3:]) == expected
        scorers = get_scorer("frame_f1"), make_frame_scorer(stock.f1_score, average="micro")
        scoring = {str(i): s.set_score_request(sample_weight=True) for i, s in enumerate(scorers)}
        found = cross_validate(model, X, y, scoring=scoring, **options)
        assert [*found["test_0"], *found["test_1"]] == pytest.approx([expected] * 2)
        # scikit-learn 1.6 routes nothing to any Pipeline's own score within a cross-validation.
        if not sklearn.__version__.startswith("1.6."):
            model["model"].set_score_request(sample_weight=True)
            assert cross_val_score(model, X, y, **options) == pytest.approx([expected])


def test_piano_rolls_are_labels(pieces):
    X, model = pieces.data, lrnmd()
    features = model["features"].transform(X)
    bare = [notes.to_roll(25, len(f)) for notes, f in zip(pieces.target, features, strict=True)]
    y = [Notes.from_roll(roll, 25) for roll in bare]
    expected = model.fit(X, y).score(X, y)
    scorer = make_frame_scorer(stock.f1_score, average="micro")
    pooled = scorer(model, X, y)
    for rolls in (bare, np.array(bare), [Features(notes.to_roll(50), 50) for notes in y]):
        assert model.fit(X, rolls).score(X, rolls) == expected
        assert scorer(model, X, rolls) == pooled
    with pytest.raises(ValueError, match=r"frame rate of y\[0\] is unknown.*Features\(roll"):
        model.fit(X, [notes.to_roll(100) for notes in y])
    with pytest.raises(ValueError, match="is no piano roll"):
        model.fit(X, features)


@pytest.mark.parametrize("frame_rate", [50, 86.13, 200])
def test_a_roll_at_another_rate_is_not_scored_in_silence(frame_rate):
    true = TRUE[1:]
    roll = true[0].to_roll(frame_rate, round(6 * frame_rate))
    assert metrics.frame_f1_score(true, [Features(roll, frame_rate)]) == 1
    assert metrics.frame_f1_score(true, true[0].to_roll(100, 600)) == 1
    with pytest.warns(UserWarning, match="y_pred is a bare matrix.*Features"):
        metrics.frame_f1_score(true, roll)
    with pytest.warns(UserWarning, match="y_true is a bare matrix"):
        metrics.onset_f1_score(roll, true)
    with pytest.raises(ValueError, match="frame rate of y_pred"):
        metrics.frame_f1_score(true, [roll])
