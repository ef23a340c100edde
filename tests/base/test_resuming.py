"""Warm starts, checkpoints and the callbacks of skorch, on every network."""

import threading

import numpy as np
import pytest
import torch
from helpers import small_pipelines
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from skorch.callbacks import Callback, EarlyStopping, EpochScoring, LRScheduler, TensorBoard

import skpiano as sk
from skpiano.datasets import make_pieces
from skpiano.metrics import get_scorer

pytestmark = pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")
NETWORKS = [
    "ConvNetTranscriber",
    "HarmonicNetTranscriber",
    "MSINMFClassifier",
    "NeuralTranscriber",
    "PolyphonyEstimator",
    "RecurrentSmoother",
]
PIECES = make_pieces(3, duration=2, random_state=0)
Y = PIECES.target


class Killed(BaseException):
    pass


class Kill(Callback):
    """Ends the run within this epoch."""

    def __init__(self, epoch):
        self.epoch = epoch

    def on_batch_end(self, net, **_):
        if net.history[-1, "epoch"] == self.epoch:
            raise Killed


class Writer:
    """As the writers of loggers, it cannot be copied."""

    def __init__(self):
        self.lock, self.rows = threading.Lock(), []

    def add_scalar(self, tag, scalar_value, global_step):
        self.rows.append((tag, global_step, scalar_value))

    def close(self):
        pass

    def epochs(self, tag="Loss/train_loss"):
        return [step for name, step, _ in self.rows if name == tag]


class Dropping(torch.nn.Sequential):
    def __init__(self, n_bins):
        super().__init__(torch.nn.Dropout(), torch.nn.Linear(n_bins, 88))


def network(name="NeuralTranscriber", **params):
    """A small network that holds one of the three pieces out, and its input."""
    model, X = small_pipelines()[name], PIECES.data
    if name == "RecurrentSmoother":
        inner = model.estimator
        X = inner[0].transform(X)
        model.set_params(estimator=FrozenEstimator(inner[1].fit(X, Y)), epoch_size=64)
    else:
        model, X = model[-1], model[0].transform(X)
    if name == "HarmonicNetTranscriber":
        model.set_params(batch_size=1, judge_depth=1)
    if name == "NeuralTranscriber":
        model.set_params(module=Dropping, window=8)
    return model.set_params(**{"validation_fraction": 0.3, **params}), X


def assert_same_weights(found, expected):
    np.testing.assert_equal(found.weights_, expected.weights_)
    for rows in zip(found.history_, expected.history_, strict=True):
        np.testing.assert_equal(*({**row, "dur": 0} for row in rows))


@pytest.mark.parametrize("name", NETWORKS)
def test_a_killed_run_resumes_and_ends_as_an_unbroken_one(name, tmp_path):
    model, X = network(name, max_epochs=2)
    unbroken = clone(model).fit(X, Y)
    last, writer = unbroken.n_iter_, Writer()
    with pytest.raises(Killed):
        clone(model).set_params(checkpoint=tmp_path, callbacks=[Kill(last)]).fit(X, Y)
    model.set_params(checkpoint=tmp_path, callbacks=[TensorBoard(writer)]).fit(X, Y)
    assert_same_weights(model, unbroken)
    assert writer.epochs() == [last]


@pytest.mark.parametrize(
    "callback",
    [
        LRScheduler("CosineAnnealingLR", T_max=6),
        LRScheduler("ReduceLROnPlateau", patience=2, threshold=0.9),
        EarlyStopping(patience=4, lower_is_better=False, load_best=True),
    ],
)
def test_callbacks_resume_too_and_no_seed_is_needed(callback, tmp_path):
    model, X = network(max_epochs=6, callbacks=[callback], random_state=0)
    unbroken = clone(model).fit(X, Y)
    model.set_params(checkpoint=tmp_path, random_state=None)
    with pytest.raises(Killed):
        clone(model).set_params(callbacks=[callback, Kill(4)]).fit(X, Y)
    for _ in range(2):  # the second time, it is finished already
        assert_same_weights(model.fit(X, Y), unbroken)


def test_no_other_run_takes_a_checkpoint_up(tmp_path):
    model, X = network(checkpoint=tmp_path)
    louder = [features.with_values(2 * features) for features in X]
    model.fit(X, Y)
    runs = [({}, louder, Y), ({}, X, Y[::-1]), ({"learning_rate": 0.1}, X, Y)]
    for params, *data in [*runs, ({"random_state": 1}, X, Y)]:
        other = clone(model).set_params(**params)
        assert_same_weights(other.fit(*data), clone(other).set_params(checkpoint=None).fit(*data))
    assert len(list(tmp_path.iterdir())) == 5


def test_a_checkpoint_that_cannot_be_written_or_read(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    model, X = network(checkpoint=tmp_path)
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="No space left"):
        patch.setattr(torch, "save", fail)
        model.fit(X, Y)
    assert not list(tmp_path.iterdir())
    model.fit(X, Y)
    next(tmp_path.iterdir()).write_bytes(b"PK\x03\x04")
    with pytest.raises(ValueError, match="Cannot read the checkpoint"):
        model.fit(X, Y)


@pytest.mark.parametrize("name", NETWORKS)
def test_warm_start_goes_on_and_epoch_scoring_scores_the_held_out_recordings(name):
    scoring = EpochScoring(None, lower_is_better=False)
    model, X = network(name, warm_start=True)
    before, held, n_epochs = model.fit(X, Y).weights_, model.held_out_, model.n_iter_
    model.set_params(learning_rate=1e-9, callbacks=[scoring]).fit(X, Y)
    assert model.held_out_ == held
    assert [row["epoch"] for row in model.history_] == list(range(1, n_epochs + 2))
    for key, _ in model.get_module().named_parameters():
        np.testing.assert_allclose(model.weights_[key], before[key], atol=1e-5)
    assert model.history_[-1]["score"] == model.score(X[held], Y[held])
    assert model.set_params(warm_start=False, callbacks=None).fit(X, Y).n_iter_ == n_epochs


def test_warm_start_refuses_other_features_and_keeps_what_it_has():
    model, X = network(warm_start=True)
    expected = model.fit(X, Y).decision_function(X)[0]
    with pytest.raises(ValueError, match="unlike those fitted on"):
        model.fit(sk.ERBTransformer(n_bins=16).transform(PIECES.data), Y)
    np.testing.assert_array_equal(model.decision_function(X)[0], expected)


def test_early_stopping_on_a_score_keeps_its_best_epoch_and_loggers_see_it():
    scorer, writer = get_scorer("frame_recall"), Writer()
    callbacks = [
        EpochScoring(scorer, lower_is_better=False, name="recall"),
        EpochScoring("onset_f1", lower_is_better=False, on_train=True),
        TensorBoard(writer),
        EarlyStopping("recall", patience=2, lower_is_better=False, load_best=True),
    ]
    model, X = network(max_epochs=30, learning_rate=0.1, threshold=0.1, callbacks=callbacks)
    model = clone(model).fit(X, Y)
    recalls = [row["recall"] for row in model.history_]
    assert np.argmax(recalls) + 3 == len(recalls)
    assert scorer(model, X[model.held_out_], Y[model.held_out_]) == max(recalls) > recalls[-1]
    assert writer.epochs("recall") == writer.epochs("onset_f1") == [*range(1, len(recalls) + 1)]
    assert callbacks[0].scoring is scorer


@pytest.mark.parametrize("callback", [EpochScoring("onset_f1"), EarlyStopping()])
def test_callbacks_that_need_held_out_recordings_say_so(callback):
    model, X = network(validation_fraction=0, callbacks=[callback])
    with pytest.raises(ValueError, match="Set validation_fraction"):
        model.fit(X, Y)
