import copy
from itertools import product
from typing import ClassVar

import numpy as np
import pytest
from scipy.special import expit, logit
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator

import skpiano as sk
from skpiano.methods.polyphony._rules import _DOUBT, hard_rule, soft_rule
from skpiano.metrics import frame_f1_score, polyphony_degrees


def test_hard_rule_with_its_open_top_class():
    decision = np.array([[3.0, 2, 1, -1]] * 3 + [[-1, -2, 1, -3]])
    found = hard_rule(decision, np.array([0, 1, 2, 2]), n_classes=3) > 0
    assert found.tolist() == [[0, 0, 0, 0], [1, 0, 0, 0], [1, 1, 1, 0], [1, 0, 1, 0]]


@pytest.mark.parametrize("strength", [0, 0.5, 1])
def test_soft_rule_against_every_combination_of_keys(strength):
    logits, counts = np.array([1.5, 0.3, -0.4, -2, -1]), np.array([0.1, 0.2, 0.1, 0.6])
    keys = np.array(list(product([0, 1], repeat=5)))
    prior = np.where(keys, expit(logits), expit(-logits)).prod(axis=1)
    size = np.minimum(keys.sum(axis=1), 3)
    weight = prior * ((counts + _DOUBT) / (np.bincount(size, prior) + _DOUBT))[size] ** strength
    expected = logit(weight @ keys / weight.sum())
    np.testing.assert_allclose(
        soft_rule(logits[None], counts[None], strength)[0], expected, atol=1e-6
    )


class Counter(BaseEstimator):
    """Knows the degrees of some recordings, at a frame rate of its own, off by `error`."""

    def __init__(self, error=0):
        self.error = error

    def fit(self, X, y):
        self.truth_ = {audio.samples.tobytes(): notes for audio, notes in zip(X, y, strict=True)}
        return self

    def predict_proba(self, X):
        degrees = polyphony_degrees(self.truth_[X[0].samples.tobytes()], 80, 201, 13)
        return [sk.Features(np.eye(13)[np.minimum(degrees + self.error, 12)], 80)]


def refiner(base, pieces, error=0, **params):
    counter = FrozenEstimator(Counter(error).fit(pieces.data, pieces.target))
    return sk.PolyphonyRefiner(FrozenEstimator(base), counter, **params).fit(
        pieces.data, pieces.target
    )


@pytest.mark.parametrize("method", ["lrnmd", "pretrained"])
def test_zero_strength_gives_the_base_model_back(method, fitted, pieces):
    found = refiner(fitted(method), pieces, strength=0).predict(pieces.data)
    assert list(found) == list(fitted(method).predict(pieces.data))


@pytest.fixture
def by_frames(fitted):
    """A preset whose notes last as long as its frames say, so that a rule's effect shows."""
    return copy.deepcopy(fitted("lrnmd")).set_params(model__learned_offsets=False)


def test_good_counts_help_and_bad_ones_are_ignored(by_frames, pieces):
    base = by_frames.score(pieces.data, pieces.target)
    model = refiner(by_frames, pieces)
    assert model.strength_ > 0
    fixed = refiner(by_frames, pieces, strength=model.strength_, scale=model.scale_)
    assert fixed.predict(pieces.data[:1])[0] == model.predict(pieces.data[:1])[0]
    for rule in ("soft", "hard"):
        assert model.set_params(rule=rule).score(pieces.data, pieces.target) > base + 0.01
    misled = refiner(by_frames, pieces, error=6)
    assert misled.score(pieces.data, pieces.target) >= base
    assert misled.set_params(rule="hard").score(pieces.data, pieces.target) < base - 0.1


def test_the_oracle_ignores_the_counter_and_replaces_the_true_rule(by_frames, pieces):
    X, y = pieces.data, pieces.target
    model = refiner(by_frames, pieces, error=6, strength=1)
    bound = frame_f1_score(y, model.predict_oracle(X, y))
    assert bound > by_frames.score(X, y) + 0.01
    with pytest.warns(FutureWarning, match="call predict_oracle"):
        model.set_params(rule="true").fit(X, y)
    with pytest.warns(FutureWarning, match="call predict_oracle"):
        assert model.score(X, y) == bound
    with pytest.raises(ValueError, match="needs the true notes"):
        model.predict(X)


class Spy(BaseEstimator):
    """A counter that logs which recordings it is fitted on and asked about."""

    log: ClassVar[list] = []

    def fit(self, X, y):
        self.log.append(("fit", {id(audio) for audio in X}))
        return self

    def predict_proba(self, X):
        self.log.append(("predict", {id(audio) for audio in X}))
        return [sk.Features(np.full((201, 13), 1 / 13), 80)]


@pytest.mark.parametrize("refit", [False, True])
def test_the_strength_is_chosen_on_recordings_that_no_part_has_seen(fitted, pieces, refit):
    Spy.log.clear()
    model = sk.PolyphonyRefiner(FrozenEstimator(fitted("lrnmd")), Spy(), refit=refit)
    (held_out,) = model.fit(pieces.data, pieces.target).held_out_
    everything, held = {id(audio) for audio in pieces.data}, {id(pieces.data[held_out])}
    again = [("fit", everything)] if refit else []
    assert Spy.log == [("fit", everything - held), ("predict", held), *again]


def test_the_soft_rule_changes_only_the_lengths_of_notes_that_start_at_strikes(by_frames, pieces):
    own = by_frames.predict(pieces.data[:1])[0]
    found = refiner(by_frames, pieces, error=6, strength=1).predict(pieces.data[:1])[0]
    assert (found.onset.tolist(), found.pitch.tolist()) == (own.onset.tolist(), own.pitch.tolist())
    assert (found.offset >= own.offset).all()  # the count is too high, so notes can only grow
    assert (found.offset > own.offset + 0.1).any()
