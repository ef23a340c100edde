import numpy as np
import pytest
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator

import skpiano as sk
from skpiano.methods.mpenet._context import corrupt
from skpiano.metrics import frame_f1_score
from skpiano.synthesis import improvise

RNG = np.random.default_rng(0)
MUSIC = [improvise(RNG, 20).notes for _ in range(4)]
FLICKERING = [sk.Features(corrupt(MUSIC[0].to_roll(50)[None], 0.3, RNG)[0] - 0.5, 50)]


class Echo(BaseEstimator):
    """Its features are its decision."""

    def fit(self, X, y):
        self.fitted_ = True
        return self

    def decision_function(self, X):
        return X

    def predict(self, X):
        return [sk.Notes.from_roll(features, features.frame_rate) for features in X]


@pytest.fixture(scope="module")
def smoother():
    base = FrozenEstimator(Echo().fit(None, None))
    return sk.RecurrentSmoother(
        base, context=8, hidden_size=16, noise=0.5, evidence=0.5, random_state=0
    ).fit(None, MUSIC[1:])


def test_flicker_is_smoothed_by_what_notes_alone_teach(smoother):
    before = frame_f1_score(MUSIC[:1], Echo().predict(FLICKERING))
    assert smoother.set_params(temperature=0).score(FLICKERING, MUSIC[:1]) > before + 0.05


def test_sampling_is_random_but_seeded(smoother):
    first, again, other = (
        smoother.set_params(temperature=1, random_state=s).predict(FLICKERING)[0] for s in (0, 0, 1)
    )
    assert first == again != other
