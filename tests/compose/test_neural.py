import numpy as np
import pytest
from helpers import TUNE, assert_same_notes, play, small_pipelines
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import skpiano as sk
from skpiano.model_selection import TunedDecoderCV

torch = pytest.importorskip("torch")
modules = pytest.importorskip("modules")

FRONT_END = sk.ERBTransformer(n_bins=100, fmax=1500, norm="max", compression="log", floor=0.05)
Y = [TUNE, TUNE.shift(0.13)]
AUDIO = [play(notes) for notes in Y]
X = FRONT_END.transform(AUDIO)
QUICK = {"batch_size": 2, "learning_rate": 0.1, "max_epochs": 40, "random_state": 0}


@pytest.fixture(scope="module")
def pipe():
    model = sk.NeuralTranscriber(modules.Convolution, module__size=5, **QUICK)
    return Pipeline([("features", FRONT_END), ("model", model)]).fit(AUDIO, Y)


def test_a_module_learns_a_tune_and_finds_it_at_another_time(pipe):
    found = pipe.predict([play(TUNE.shift(0.41))])[0]
    assert_same_notes(found, TUNE.shift(0.41))
    assert found.confidence.min() > 0.5


def test_windows_leave_no_seams(pipe):
    module = pipe["model"].get_module()
    assert type(module) is modules.Convolution
    assert module.layer.kernel_size == (5,)
    with torch.no_grad():
        whole = module(torch.tensor(X[0].values)[None])[0].numpy()
    sounds = X[0].values.any(axis=1)
    heard = sk.listen(pipe, AUDIO[:1])[0].sounding
    np.testing.assert_allclose(heard[sounds], whole[sounds], atol=1e-3)


def test_a_module_that_hears_strikes_tells_repeated_notes_apart():
    def repeats(start):
        onsets = start + 0.4 * np.arange(5)
        return sk.Notes(onsets, onsets + 0.4, [60] * 5, [80] * 5)

    y = [repeats(0.3), repeats(0.52), repeats(0.44)]
    features = FRONT_END.transform(list(map(play, y)))
    model = sk.NeuralTranscriber(modules.Striking, **QUICK | {"max_epochs": 100})
    assert_same_notes(model.fit(features[:2], y[:2]).predict(features[2:])[0], y[2])


def test_arguments_of_the_module_are_cloned_and_searched():
    model = sk.NeuralTranscriber(modules.Convolution, max_epochs=1)
    search = GridSearchCV(model, {"module__size": [7]}, cv=2, error_score="raise").fit(X, Y)
    assert search.best_estimator_.weights_["layer.weight"].shape == (88, 100, 7)
    assert "module__size=7" in repr(clone(search.best_estimator_))


def test_it_is_tuned_voted_and_refined_on_two_jobs(pipe):
    frozen, grid = FrozenEstimator(pipe), {"model__threshold": [1e-8, 0.5]}
    search = TunedDecoderCV(frozen, grid, cv=2, n_jobs=2).fit(AUDIO, Y)
    assert search.best_params_ == {"model__threshold": 0.5}
    members = [("own", frozen), ("ours", FrozenEstimator(sk.make_transcriber()))]
    assert_same_notes(sk.VotingTranscriber(members, n_jobs=2).fit(AUDIO).predict(AUDIO)[0], TUNE)
    counter = small_pipelines()["PolyphonyEstimator"]
    refiner = sk.PolyphonyRefiner(frozen, counter, strength=0, n_jobs=2).fit(AUDIO, Y)
    assert list(refiner.predict(AUDIO)) == list(pipe.predict(AUDIO))


def test_lazy_layers_work():
    model = sk.NeuralTranscriber(lambda n_bins: torch.nn.LazyLinear(88), max_epochs=1).fit(X, Y)
    assert model.predict_proba(X)[0].shape == (len(X[0]), 88)


class Misnamed(modules.Convolution):
    def forward(self, frames):
        return {"sounding": super().forward(frames), "onsets": super().forward(frames)}


@pytest.mark.parametrize(
    ("module", "params", "message"),
    [
        (modules.Convolution(100), {}, "got an instance of Convolution"),
        (modules.Convolution, {"module__width": 3}, "unexpected keyword argument 'width'"),
        (modules.Convolution, {"size": 3}, "name it module__size"),
        (lambda n_bins: torch.nn.Linear(n_bins, 12), {}, r"\(batch, frames, 88\).*, 12\)"),
        (Misnamed, {}, "may have 'striking'"),
    ],
)
def test_mistakes_are_told(module, params, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sk.NeuralTranscriber(module, **params).fit(X, Y)


def test_a_skorch_net_works_in_framewise_with_context_and_a_threshold():
    from skorch import NeuralNetClassifier

    torch.manual_seed(0)
    options = {"criterion": torch.nn.BCEWithLogitsLoss, "optimizer": torch.optim.Adam, "lr": 0.1}
    net = NeuralNetClassifier(
        torch.nn.Linear(300, 88), train_split=None, max_epochs=30, verbose=0, **options
    )
    model = sk.Framewise(net, context=1).fit(X, Y)
    assert model.score(X, Y) > 0.9
    assert model.set_params(threshold=1e-8).score(X, Y) < 0.6
