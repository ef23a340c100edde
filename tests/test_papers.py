"""The methods as their papers have them. The slow ones run here at a small size."""

import numpy as np
import pytest
from helpers import TUNE, assert_same_notes, play

import skpiano as sk
from skpiano.datasets import make_notes
from skpiano.presets import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::skpiano.MissingKeysWarning")

# The values that turn our additions off, by the last part of each parameter's name.
OFF = {
    "tuning": 0,
    "noise_gate": False,
    "norm": None,
    "strike_threshold": None,
    "learned_offsets": False,
    "max_gap": 0,
    "noise_floor": 0,
    "augment": False,
    "mixtures": 0,
    "adaptive": False,
    "screening": False,
    "bass": False,
}


@pytest.mark.parametrize("name", METHODS[1:])
def test_no_addition_is_on(name):
    params = sk.make_transcriber(name, paper=True).get_params()
    switches = {key: key.rpartition("__")[2] for key in params if key.rpartition("__")[2] in OFF}
    assert len(switches) >= 5
    assert {key: params[key] for key in switches} == {key: OFF[s] for key, s in switches.items()}


def test_the_pretrained_network_has_no_paper():
    with pytest.raises(ValueError, match="has no paper"):
        sk.make_transcriber(paper=True)
    with pytest.raises(ValueError, match="paper must be True or False"):
        sk.make_transcriber("gcos", paper="no")


def test_lrnmd_gives_raw_runs_of_frames(notes):
    model = sk.make_transcriber("lrnmd", paper=True).fit(notes.data, notes.target)
    decision, found = (f([play(TUNE)])[0] for f in (model.decision_function, model.predict))
    assert decision.frame_rate == 40
    np.testing.assert_array_equal(found.to_roll(40, len(decision)), decision.values > 0)
    assert model.score([play(TUNE)], [TUNE]) > 0.6


def test_admm_finds_notes_with_the_threshold_of_a_pianissimo_note(notes):
    small = {"features__n_bins": 150, "features__hop_length": 640, "model__pattern_length": 0.5}
    model = sk.make_transcriber("admm", paper=True, model__max_iter=40, **small)
    soft = make_notes([60], velocities=25, duration=1.2)
    model.fit([*notes.data, *soft.data], [*notes.target, *soft.target])
    truth = sk.Notes([0.2, 0.5], [0.5, 0.8], [60, 66], [75, 50])
    assert_same_notes(model.predict([play(truth)])[0], truth)


def test_mpenet_has_the_sizes_of_table_2():
    features = sk.make_transcriber("msinmf", paper=True)["features"].fit_transform([play(TUNE)])[0]
    assert features.modalities == (576, 648)
    assert 1000 / features.frame_rate == pytest.approx(6.5, abs=0.05)


def test_mpenet_without_silence_or_shared_weights_learns_its_classes():
    model = sk.make_transcriber("msinmf", paper=True)["model"]
    model.set_params(n_templates=1, epoch_size=1024, max_epochs=1)
    X, Y = np.eye(4).repeat(10, axis=0), np.eye(4, 3, dtype=int).repeat(10, axis=0)
    model.fit(X, Y)  # the last ten frames hold no class
    assert model.predict(np.eye(3, 4)).tolist() == np.eye(3).tolist()
    assert not any(w.any() for name, w in model.weights_.items() if name.endswith("common"))
    other_silence = np.vstack([X[:30], 0.5 * X[30:]])
    again = sk.make_transcriber("msinmf", paper=True)["model"].set_params(**model.get_params())
    np.testing.assert_array_equal(again.fit(other_silence, Y).templates_, model.templates_)


def test_the_convnet_has_the_papers_size_and_schedule(pieces):
    from skorch.callbacks import Callback

    class RecordRate(Callback):
        def on_epoch_end(self, net, **_):
            net.history.record("rate", net.optimizer_.param_groups[0]["lr"])

    model = sk.make_transcriber("convnet", paper=True)["model"]
    model.set_params(max_epochs=6, batch_size=8, callbacks=[RecordRate()])
    X = [sk.Features(np.random.default_rng(0).random((8, 264)), 86)]
    model.fit(X, [sk.Notes([0], [0.05], [60])])
    assert [epoch["rate"] for epoch in model.history_] == [0.005] * 5 + [0.0025]
    module = model.get_module()
    assert sum(p.numel() for p in module.parameters()) == pytest.approx(2_158_000, abs=500)
    assert not [name for name, _ in module.head.named_parameters() if "bias" in name]
