"""The contract that every public estimator keeps."""

import copy
import inspect
import pickle
import re
from functools import cache

import joblib
import numpy as np
import pytest
from helpers import HAS_TORCH, assert_same_notes, small_pipelines
from sklearn.base import BaseEstimator, clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_validate
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import parametrize_with_checks

import skpiano as sk
from skpiano._utils import object_array
from skpiano.base import decoder_of, decoder_params, listen, set_decoder_params
from skpiano.datasets import make_pieces
from skpiano.metrics import frame_f1_score, onset_f1_score, polyphony_f1_score
from skpiano.testing import check_transcriber

pytestmark = pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")

NAMES = [
    name
    for name in (sk.__all__ if HAS_TORCH else sorted(small_pipelines()))
    if inspect.isclass(getattr(sk, name))
    and issubclass(getattr(sk, name), BaseEstimator)
    # These have no front end and no evidence. tests/compose and tests/notation check them.
    and name not in ("FunctionTranscriber", "PrecomputedTranscriber", "Notator")
]
every_estimator = pytest.mark.parametrize("name", NAMES)

_PIECES = make_pieces(4, duration=2, random_state=1)
X = [audio.crop(0, 2 - 0.2 * i) for i, audio in enumerate(_PIECES.data)]
Y = [notes.crop(0, audio.duration) for notes, audio in zip(_PIECES.target, X, strict=True)]


@cache
def fit(name):
    model = small_pipelines()[name].fit(X, Y)
    return model, model.predict(X)


def part(model, name):
    """The last estimator of that class within the model."""
    members = [model, *model.get_params().values()]
    return [member for member in members if type(member).__name__ == name][-1]


def with_input(model, name):
    """The estimator under test, and what it takes."""
    estimator = part(model, name)
    if isinstance(model, Pipeline) and estimator is model[-1]:
        return estimator, model[:-1].transform(X)
    return estimator, X


def assert_same(first, second):
    assert len(first) == len(second)
    for a, b in zip(first, second, strict=True):
        assert a == b if isinstance(a, sk.Notes) else np.array_equal(a, b)


def documented_score(name, model, truth, found):
    """Apply the F-measure that the description of the estimator names to its predictions."""
    if name == "PolyphonyEstimator":
        rate = model["features"].sr / model["features"].hop_length
        return polyphony_f1_score(truth, found, frame_rate=rate, n_classes=model["model"].n_classes)
    if name in ("ADMMPatternTranscriber", "HarmonicNetTranscriber", "VotingTranscriber"):
        return onset_f1_score(truth, found)
    return frame_f1_score(truth, found)


def test_discovery_finds_them_all():
    assert sorted(small_pipelines()) == NAMES


@every_estimator
def test_constructor_only_stores_documented_parameters(name):
    estimator = part(small_pipelines()[name], name)
    params = estimator.get_params(deep=False)
    assert vars(estimator) == params
    assert clone(estimator).set_params(**params).get_params(deep=False) == params
    entries = re.findall(r"^([\w, ]+) : ", inspect.getdoc(type(estimator)), re.MULTILINE)
    assert set(params) <= {param for entry in entries for param in entry.split(", ")}


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"PolyphonyEstimator"}))
def test_the_checks_that_outsiders_get(name):
    check_transcriber(small_pipelines()[name])


@every_estimator
def test_bad_parameter_is_named_in_fit(name):
    estimator, inputs = with_input(fit(name)[0], name)
    with pytest.raises(ValueError, match=f"'n_jobs' parameter of {name}"):
        clone(estimator).set_params(n_jobs="two").fit(inputs, Y)


@every_estimator
def test_output_has_one_item_per_recording(name):
    model, found = fit(name)
    assert found.shape == (len(X),)
    assert found.dtype == object
    assert sum(map(len, found)) > 0
    assert model.score(X, Y) == pytest.approx(documented_score(name, model, Y, found))
    for audio, decision in zip(X, model.decision_function(X), strict=True):
        assert decision.shape[1] == (6 if name == "PolyphonyEstimator" else 88)
        assert decision.times[-1] == pytest.approx(audio.duration, abs=1 / decision.frame_rate)


@every_estimator
def test_clone_is_unfitted_and_refits_alike_without_changing_its_input(name):
    model, found = fit(name)
    estimator, inputs = with_input(model, name)
    fresh = clone(estimator)
    assert not [key for key in vars(fresh) if key.endswith("_")]
    if get_tags(fresh).requires_fit:
        with pytest.raises(NotFittedError):
            fresh.predict(inputs)
    before = joblib.hash([list(inputs), Y, fresh.get_params()])
    fresh.fit(inputs, Y)
    (fresh.predict if hasattr(fresh, "predict") else fresh.transform)(inputs)
    assert joblib.hash([list(inputs), Y, fresh.get_params()]) == before
    assert_same(clone(model).fit(X, Y).predict(X), found)


@every_estimator
def test_pickle_and_model_file_keep_the_predictions(name, tmp_path):
    model, found = fit(name)
    assert_same(pickle.loads(pickle.dumps(model)).predict(X), found)
    sk.save(model, tmp_path / "model.skpiano")
    modules = [value for key, value in model.get_params().items() if key.endswith("module")]
    loaded = sk.load(tmp_path / "model.skpiano", trusted=modules)
    assert repr(loaded) == repr(model)
    assert_same(loaded.predict(X), found)


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"PolyphonyEstimator"}))
def test_no_sound_gives_no_notes(name):
    recordings = [(np.zeros(n_samples), 16000) for n_samples in (0, 7, 800, 16000)]
    assert [len(notes) for notes in fit(name)[0].predict(recordings)] == [0] * 4


OTHER_DECODING = {"rule": "hard", "n_std": 1.0, "polyphony": 2, "n_harmonics": 2, "n_sweeps": 2}


@pytest.mark.parametrize("name", [n for n in NAMES if hasattr(getattr(sk, n), "decoder_params")])
def test_evidence_is_decoded_again_as_if_it_had_been_heard_anew(name):
    model = copy.deepcopy(fit(name)[0])
    if name == "ADMMPatternTranscriber":  # its solver reads the threshold too, unless told not to
        model.set_params(model__thresholding=False)
    evidence, params = listen(model, X[:1])[0], model.get_params()
    before = sk.decode(model, [evidence])[0]
    candidates = decoder_of(model).list_strikes(evidence)
    assert (candidates.log_odds > 0).sum() == len(before)
    changes = {
        key: params[key] * 0.8 for key in decoder_params(model) if type(params[key]) is float
    }
    changes |= {
        key: OTHER_DECODING[short]
        for key in decoder_params(model)
        if (short := key.split("__")[-1]) in OTHER_DECODING
    }
    set_decoder_params(model, changes)
    found = sk.decode(model, [evidence])[0]
    assert_same_notes(found, model.predict(X[:1])[0], atol=1e-6)
    set_decoder_params(model, {key: params[key] for key in changes})
    assert sk.decode(model, [evidence])[0] == before


@every_estimator
def test_one_recording_must_be_wrapped(name):
    estimator, inputs = with_input(fit(name)[0], name)
    with pytest.raises(ValueError, match="wrap it in a list"):
        (estimator.predict if hasattr(estimator, "predict") else estimator.transform)(inputs[0])


@every_estimator
def test_two_jobs_give_the_result_of_one(name):
    model, found = fit(name)
    model = copy.deepcopy(model)
    part(model, name).n_jobs = 2
    assert_same(model.predict(X), found)


@every_estimator
def test_searches_on_recordings_of_different_lengths(name):
    model = small_pipelines()[name]
    hop = next(key for key in model.get_params() if key.endswith("hop_length"))
    options = {"cv": 2, "n_jobs": 2}
    search = GridSearchCV(model, {hop: [512]}, refit=False, error_score="raise", **options)
    search.fit(X, Y)

    # All three tools must score the model with the new hop length on the same two halves.
    model.set_params(**{hop: 512})
    scores = cross_validate(model, X, object_array(Y), error_score="raise", **options)["test_score"]
    assert search.best_score_ == pytest.approx(scores.mean())
    found = cross_val_predict(model, X, Y, **options)
    assert found.shape == (len(X),)
    halves = slice(0, 2), slice(2, 4)
    expected = [documented_score(name, model, Y[half], found[half]) for half in halves]
    assert scores.tolist() == pytest.approx(expected)


@pytest.mark.parametrize("name", ["LRNMDTranscriber", "MSINMFClassifier", "ConvNetTranscriber"])
def test_other_features_than_those_fitted_on_are_refused(name):
    model = fit(name)[0]
    other = sk.ERBTransformer(n_bins=50, hop_length=100).transform(X)
    with pytest.raises(ValueError, match=r"n_bins is 50 instead of .*frame_rate is 160"):
        model[-1].predict(other)
    with pytest.raises(TypeError, match="Put a front end"):
        model[-1].predict(X)


def expected_failures(estimator):
    if isinstance(estimator, sk.LRNMDTranscriber):
        reason = "A matrix is one excerpt: its frames share the low-rank model and the threshold."
        rounding = "Sums over frames round by their order in float32; the check wants 7 digits."
        return {
            "check_methods_subset_invariance": reason,
            "check_methods_sample_order_invariance": rounding,
        }
    return {}


def frame_estimators():
    yield sk.LRNMDTranscriber(max_iter=5, tol=0)
    if HAS_TORCH:
        yield sk.MSINMFClassifier(
            n_templates=1,
            epoch_size=64,
            batch_size=32,
            head_epochs=1,
            max_epochs=1,
            init_steps=1,
            max_iter=5,
        )
        yield sk.PolyphonyEstimator(context=0, kernel_size=(1, 3), max_epochs=1)


@parametrize_with_checks(list(frame_estimators()), expected_failed_checks=expected_failures)
def test_scikit_learn_checks_on_plain_frames(estimator, check):
    check(estimator)
