import pickle

import numpy as np
import pytest
from helpers import TUNE, assert_same_notes, play
from sklearn.tree import DecisionTreeClassifier

import skpiano as sk
from skpiano import Features, Scale

MAGNITUDES = np.array([1e-4, 0.03, 1.0])
BY_HAND = [
    ("linear", lambda x: x),
    ("power", np.square),
    ("sqrt", np.sqrt),
    ("log", lambda x: np.log1p(1000 * x) / np.log(1001)),
    (Scale("log1p", floor=0.01), lambda x: np.log1p(100 * x)),
    ("db", lambda x: 20 * np.log10(x + 1e-12)),
]


@pytest.mark.parametrize(("stated", "function"), BY_HAND)
def test_each_scale_is_the_function_that_it_names(stated, function):
    scale = Features([[0]], 1, scale=stated).scale
    np.testing.assert_allclose(scale.from_magnitudes(MAGNITUDES), function(MAGNITUDES), atol=1e-5)
    np.testing.assert_allclose(scale.to_magnitudes(function(MAGNITUDES)), MAGNITUDES, rtol=1e-5)


@pytest.mark.parametrize("scale", ["mel", Scale("mel"), Scale(power=0), ["db", "db"], 2])
def test_a_bad_scale_is_refused(scale):
    with pytest.raises(ValueError, match=r"[Ss]cale"):
        Features([[0]], 1, scale=scale)


def test_front_ends_state_their_scale_and_it_is_kept():
    log = sk.ERBTransformer(n_bins=9, compression="log", floor=0.1, norm="frame_max")
    union = sk.ModalityUnion([("a", log), ("b", sk.GCoSTransformer())])
    features = union.transform([play(TUNE)])[0]
    no_spectrum = Scale(power=None)
    expected = [Scale("log", 0.1, per_frame=True), Scale(power=0.24), no_spectrum, no_spectrum]
    assert features.scale == features.with_values(features[:2]).scale == expected
    assert pickle.loads(pickle.dumps(features)).scale == expected


def own_features(scale, function):
    linear = sk.ERBTransformer(norm="max").transform([play(TUNE)])[0]
    return [Features(function(linear.values), 50, linear.frequencies, scale=scale)]


def fit(X):
    tree = DecisionTreeClassifier(random_state=0)
    return sk.Framewise(tree, strike_threshold=0.4).fit(X, [TUNE])


@pytest.mark.parametrize(("scale", "function"), BY_HAND[1:])
def test_strikes_are_heard_alike_on_every_stated_scale(scale, function):
    linear, X = own_features(*BY_HAND[0]), own_features(scale, function)
    found, expected = fit(X).predict(X)[0], fit(linear).predict(linear)[0]
    assert_same_notes(found, TUNE)
    assert_same_notes(found, expected, atol=1e-4)
    assert found.velocity.tolist() == expected.velocity.tolist()
    with pytest.raises(ValueError, match="scale is Scale"):
        fit(X).predict(linear)


def test_an_unstated_scale_is_not_guessed():
    X = own_features(None, BY_HAND[3][1])
    model = fit(X)
    with pytest.warns(UserWarning, match="do not state their scale. Each note is a run"):
        found = model.predict(X)[0]
    assert found == model.set_params(strike_threshold=None).predict(X)[0]


def test_a_model_of_an_earlier_release_still_takes_unstated_features_for_magnitudes():
    stated, unstated = own_features(*BY_HAND[0]), own_features(None, BY_HAND[0][1])
    model = fit(stated)
    del model.feature_spec_["scale"]
    with pytest.warns(UserWarning, match="are taken for magnitudes"):
        assert model.predict(unstated)[0] == model.predict(stated)[0]
