import numpy as np
import pytest
import sklearn
from helpers import small_pipelines
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import average_precision_score, f1_score
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate

import skpiano as sk
from skpiano.base import decoder_params
from skpiano.display import ThresholdDisplay
from skpiano.metrics import get_scorer, make_frame_scorer, onset_scores
from skpiano.model_selection import TunedDecoderCV
from skpiano.presets import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")

GRID = {"model__threshold": [0.9, 0.2, 0.05]}
GROUPS = [0, 1, 0, 1]


def small(name="LRNMDTranscriber"):
    return small_pipelines()[name]


def count_calls(monkeypatch, cls, method):
    calls, original = [], getattr(cls, method)
    monkeypatch.setattr(cls, method, lambda *args: calls.append(1) or original(*args))
    return calls


def assert_same_results(ours, theirs):
    assert ours.best_params_ == theirs.best_params_
    assert ours.cv_results_["params"] == theirs.cv_results_["params"]
    for key in (key for key in theirs.cv_results_ if "_test_" in key):
        np.testing.assert_allclose(ours.cv_results_[key], theirs.cv_results_[key], err_msg=key)


def test_the_results_are_those_of_a_grid_search(pieces):
    grid = [GRID, {"model__min_duration": [0.0, 0.3]}]
    scoring = {
        "onsets": get_scorer("onset_f1"),
        "area": make_frame_scorer(average_precision_score, "decision_function", average="micro"),
    }
    options = {"scoring": scoring, "cv": GroupKFold(2), "refit": "onsets"}
    ours, theirs = (
        search(small(), grid, **options).fit(pieces.data, pieces.target, groups=GROUPS)
        for search in (TunedDecoderCV, GridSearchCV)
    )
    assert_same_results(ours, theirs)
    assert list(ours.predict(pieces.data)) == list(theirs.predict(pieces.data))
    assert ours.score(pieces.data, pieces.target) == theirs.score(pieces.data, pieces.target)


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("VotingTranscriber", {"weights": [[1, 0], [1, 3]], "fast__model__threshold": [0.05]}),
        ("PolyphonyRefiner", {"rule": ["hard", "soft"], "estimator__model__threshold": [0.05]}),
    ],
)
def test_decoders_within_decoders_are_reached(name, grid, pieces):
    X, y = pieces.data[:2], pieces.target[:2]
    ours, theirs = (s(small(name), grid, cv=2).fit(X, y) for s in (TunedDecoderCV, GridSearchCV))
    assert_same_results(ours, theirs)
    assert list(ours.predict(X)) == list(theirs.predict(X))


def test_each_fold_fits_once_and_each_recording_is_heard_once(pieces, monkeypatch):
    cls = sk.ADMMPatternTranscriber
    fits, solves = (count_calls(monkeypatch, cls, method) for method in ("fit", "_solve"))
    model = small(cls.__name__).set_params(model__threshold=5.0)  # which would find nothing
    search = TunedDecoderCV(model, {"model__threshold": [5.0, 2.0, 0.3]}, cv=2)
    search.fit(pieces.data, pieces.target)
    assert (len(fits), len(solves)) == (3, 4)
    assert search.best_estimator_["model"].threshold_ == 0.3
    assert search.best_score_ > 0.2


def test_a_member_whose_threshold_is_not_searched_keeps_it(fitted, pieces):
    X, y = pieces.data[:1], pieces.target[:1]
    vote = sk.VotingTranscriber([("admm", small("ADMMPatternTranscriber"))]).fit(X, y)
    search = TunedDecoderCV(vote, {"weights": [[1]]}, cv="prefit").fit(X, y)
    assert search.best_score_ == vote.score(X, y)


@pytest.mark.parametrize("method", METHODS)
def test_every_preset_has_a_threshold_to_tune(method):
    model = sk.make_transcriber(method)
    names = decoder_params(model)
    assert set(names) <= set(model.get_params())
    assert any(name.endswith("threshold") for name in names)


@pytest.mark.parametrize("frozen", [False, True])
def test_a_fitted_model_is_neither_fitted_again_nor_changed(frozen, pieces, monkeypatch):
    X, y = pieces.data[2:], pieces.target[2:]
    model = small().fit(pieces.data[:2], pieces.target[:2])
    fits = count_calls(monkeypatch, sk.LRNMDTranscriber, "fit")
    estimator, cv = (FrozenEstimator(model), 2) if frozen else (model, "prefit")
    search = TunedDecoderCV(estimator, {"model__threshold": [0.9, 0.1]}, cv=cv).fit(X, y)
    assert (fits, model["model"].threshold) == ([], 0.2)
    assert search.best_score_ == pytest.approx(model.set_params(model__threshold=0.1).score(X, y))
    with pytest.raises(NotFittedError, match=r"Pipeline.* is not fitted yet"):
        TunedDecoderCV(small(), GRID, cv="prefit").fit(X, y)


def test_two_jobs_and_a_model_file_give_the_same(pieces, tmp_path):
    X, y = pieces.data, pieces.target
    one, two = (TunedDecoderCV(small(), GRID, "onset_f1", 2, n_jobs=n).fit(X, y) for n in (1, 2))
    assert_same_results(one, two)
    sk.save(one, tmp_path / "search")
    loaded = sk.load(tmp_path / "search")
    assert_same_results(loaded, one)
    assert loaded.score(X, y) == one.score(X, y)
    with pytest.warns(UserWarning, match="cv is code"):
        sk.save(one.set_params(cv=GroupKFold(2)), tmp_path / "other")
    assert list(sk.load(tmp_path / "other").predict(X)) == list(one.predict(X))


def test_groups_and_weights_reach_a_nested_search(pieces):
    with sklearn.config_context(enable_metadata_routing=True):
        search = TunedDecoderCV(small(), GRID, cv=GroupKFold(2))
        search.set_fit_request(groups=True, sample_weight=True)
        search.set_score_request(sample_weight=False)
        params = {"groups": np.array([0, 1, 1, 2]), "sample_weight": np.array([1, 1, 0, 1])}
        outer = [([0, 1, 2], [3])]
        found = cross_validate(
            search, pieces.data, pieces.target, cv=outer, params=params, return_estimator=True
        )
    model = small().set_params(model__threshold=0.9).fit(pieces.data[:1], pieces.target[:1])
    expected = model.score(pieces.data[1:2], pieces.target[1:2])
    assert found["estimator"][0].cv_results_["split0_test_score"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"param_grid": {"model__alpha": [0]}}, "does not belong to the decoder.*GridSearchCV"),
        ({"param_grid": {"features__hop_length": [256]}}, "model__threshold.*GridSearchCV"),
        ({"param_grid": {"threshold": [0.1]}}, "'threshold' is unknown.*model__threshold"),
        ({"param_grid": {"model__threshold": [0.1, 7]}}, "'threshold' parameter"),
        ({"scoring": "f1_micro"}, "make_frame_scorer"),
        ({"scoring": f1_score}, "is a metric, where a scorer is expected"),
        ({"scoring": ["onset_f1", "frame_f1"]}, "refit must be False or one of"),
    ],
)
def test_mistakes_are_told_before_anything_is_fitted(params, message):
    search = clone(TunedDecoderCV(small(), GRID)).set_params(**params)
    with pytest.raises(ValueError, match=message):
        search.fit(["missing.wav"] * 5, ["missing.mid"] * 5)


def test_the_curve_comes_from_one_hearing(pieces, monkeypatch):
    import matplotlib.pyplot as plt

    X, y = pieces.data[:2], pieces.target[:2]
    model = small().fit(X, y)
    heard = count_calls(monkeypatch, sk.LRNMDTranscriber, "listen_to")
    display = ThresholdDisplay.from_estimator(model, X, y, param_range=[0.5, 0.1], name="LR-NMD")
    assert len(heard) == 2
    for point, threshold in zip(display.line_.get_xydata(), (0.1, 0.5), strict=True):
        scores = onset_scores(y, model.set_params(model__threshold=threshold).predict(X))
        assert point == pytest.approx([scores.recall, scores.precision])
    assert display.line_.get_label().startswith("LR-NMD: F = ")
    plt.close(display.figure_)
