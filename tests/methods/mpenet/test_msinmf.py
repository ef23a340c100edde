import numpy as np
import pytest
import torch
from skorch.callbacks import Callback

import skpiano as sk
from skpiano import MissingKeysWarning
from skpiano.datasets import make_chords
from skpiano.methods.mpenet import MSINMF
from skpiano.methods.mpenet._frames import mix
from skpiano.methods.mpenet._initialisation import density_peaks


@pytest.fixture
def layer():
    torch.manual_seed(0)
    return MSINMF([5, 4], 6, 2, sparsity=0.1, gamma=0.8, rho=1, max_iter=3000, tol=1e-13).double()


def test_codes_are_a_constrained_minimum(layer):
    x = torch.rand(4, 9).double()
    codes = layer(x).detach().requires_grad_()
    model = torch.cat([codes[:, i] @ D for i, D in enumerate(layer.split(layer.atoms))], dim=1)
    blocks = codes.square().view(4, 2, 3, 2).sum(dim=(1, 3))
    (
        (model - x).square().sum() / 2
        + 0.1 * torch.log1p(blocks / 0.64).sum()
        + 0.05 * blocks.sum()
    ).backward()
    assert 0 < (codes == 0).sum() < codes.numel()
    assert codes.grad[codes > 0].abs().max() < 1e-9
    assert codes.grad[codes == 0].min() > 0


def test_implicit_gradient(layer):
    x = torch.rand(2, 9).double().requires_grad_()
    assert torch.autograd.gradcheck(lambda x, _: layer(x), (x, layer.atoms))


def test_one_factorisation_for_each_dictionary(layer):
    first = layer.factors()[1]
    layer(torch.rand(2, 9).double())
    assert layer.factors()[1] is first
    layer.atoms.data *= 0.5
    assert layer.factors()[1] is not first


def test_projection_and_incoherence():
    layer = MSINMF([2], 2)
    layer.atoms.data = torch.tensor([[3.0, 4.0], [0.5, -1.0]])
    layer.project()
    torch.testing.assert_close(layer.atoms.data, torch.tensor([[0.6, 0.8], [0.5, 0.0]]))
    assert layer.incoherence().item() == pytest.approx(0.3**2)


def test_density_peaks_find_one_point_in_each_cluster():
    points = np.repeat([0, 10, 30], 20)[:, None] + np.random.default_rng(0).normal(size=(60, 2))
    assert sorted(density_peaks(points, 3) // 20) == [0, 1, 2]


@pytest.mark.parametrize("decibels", [0, 4])
def test_tone_colour_of_a_mixed_key_varies_smoothly(decibels):
    flat = np.ones((1, 8, 65), np.float32)
    frames, _ = mix(flat, 2000, 1, False, decibels, np.random.default_rng(0))
    levels = 20 * np.log10(frames)
    assert np.std(levels[:, 64] - levels[:, 0]) == pytest.approx(2**0.5 * decibels, abs=0.25)
    assert np.std(np.diff(levels)) == pytest.approx(2**0.5 * decibels / 16, abs=0.05)


def test_chords_are_learned_from_single_notes(notes):
    front_end = sk.ERBTransformer(norm="max", win_length=(2048, 1024), n_bins=150, fmax=4500)
    model = sk.MSINMFClassifier(n_templates=2, epoch_size=3000, max_epochs=1, random_state=0)
    model.fit(front_end.transform(notes.data), notes.target)
    chords = make_chords(10, polyphony=3, duration=0.5, random_state=0)
    X = front_end.transform(chords.data)
    assert model.score(X, chords.target) > 0.75
    assert model.transform(X)[0].shape[1] == 2 * 88 * 2
    assert len(model.history_) == model.head_epochs + 1
    for part in np.split(model.templates_, 2, axis=2):
        assert part.min() >= 0
        assert np.linalg.norm(part, axis=2).max() < 1 + 1e-5
    assert (
        (model.set_params(polyphony=3).decision_function(X)[0][20:30] > 0).sum(axis=1) == 3
    ).all()


FRAMES = np.random.default_rng(0).random((6, 20)) ** 4
SMALL = {
    "n_templates": 2,
    "epoch_size": 1024,
    "max_epochs": 1,
    "modalities": (12, 8),
    "random_state": 0,
}


def test_partial_fit_learns_new_classes_and_keeps_the_old():
    model = sk.MSINMFClassifier(**SMALL)
    with pytest.warns(MissingKeysWarning, match="3 of 6 keys are never played"):
        model.partial_fit(FRAMES[:3], [0, 1, 2], classes=range(6))
    assert set(model.predict(FRAMES)) == {0, 1, 2}
    assert model.partial_fit(FRAMES[3:], [3, 4, 5]).predict(FRAMES).tolist() == list(range(6))
    with pytest.raises(ValueError, match="other than the classes"):
        model.partial_fit(FRAMES[:1], [9])


@pytest.mark.parametrize(
    "params",
    [
        {"penalty": "row", "incoherence": 0},
        {"max_epochs": 0},
        {"mixtures": 0},
        {"tone_variation": 0},
        {"predict_sparsity": 0.01},
        {"normalize": False},
    ],
)
def test_each_configuration_is_another_working_model(params):
    X, y = FRAMES.repeat(3, axis=0), np.eye(6, dtype=int).repeat(3, axis=0)
    default, other = (sk.MSINMFClassifier(**{**SMALL, **p}).fit(X, y) for p in ({}, params))
    assert other.decision_function(FRAMES).argmax(axis=1).tolist() == list(range(6))
    assert not np.allclose(other.predict_proba(FRAMES), default.predict_proba(FRAMES))


def test_callbacks_run_but_are_not_saved(tmp_path):
    class Mark(Callback):
        def on_epoch_end(self, net, **_):
            net.history.record("marked", True)

    model = sk.MSINMFClassifier(callbacks=[("mark", Mark())], **SMALL).fit(FRAMES, range(6))
    assert [epoch["marked"] for epoch in model.history_] == [True] * (model.head_epochs + 1)
    with pytest.warns(UserWarning, match="Callbacks are code"):
        sk.save(model, tmp_path / "model")
    assert sk.load(tmp_path / "model").callbacks is None
