import numpy as np
import pytest
import torch
from skorch.callbacks import Callback

from skpiano.neural import Batches, Muon, Network, cut_windows, train
from skpiano.neural._batches import split_recordings


class Line(Network):
    def __init__(self):
        super().__init__()
        self.layer = torch.nn.Linear(4, 4, bias=False)
        torch.nn.init.zeros_(self.layer.weight)

    def forward(self, x):
        return self.layer(x)

    def loss(self, output, target):
        return (output - target).square().mean()


def batches(slope, **options):
    def draw(rng):
        x = rng.standard_normal((32, 4), np.float32)
        return x, slope * x

    return Batches(draw, 10, 0, **options)


def test_windows_never_cross_recordings_and_line_up_with_their_targets():
    examples = [(np.arange(1, n + 1) + 100 * i,) * 2 for i, n in enumerate((3, 40, 17))]
    inputs, targets = cut_windows(examples, np.random.default_rng(0), 200, 8, context=2)
    np.testing.assert_array_equal(inputs[:, 2:-2], targets)
    assert all((np.diff(window[window > 0]) == 1).all() for window in inputs)
    assert set(targets.ravel()) == {0, *np.concatenate([x for x, _ in examples])}


def test_validation_holds_out_whole_recordings():
    kept, held = split_recordings(list(range(10)), 0.2, np.random.default_rng(0))
    assert len(held) == 2
    assert sorted(kept + held) == list(range(10))
    assert split_recordings([0], 0.9, np.random.default_rng(0)) == ([0], [])


def test_muon_fits():
    module = Line()
    train(module, Muon(module.parameters(), [], 0.1, weight_decay=0), batches(1), max_epochs=20)
    np.testing.assert_allclose(module.layer.weight.detach(), np.eye(4), atol=0.02)


def test_early_stopping_keeps_the_best_epoch():
    module, validation = Line(), batches(0.4, fixed=True)  # training passes by what it wants
    optimizer = torch.optim.SGD(module.parameters(), 0.03)
    history = train(module, optimizer, batches(1), validation, max_epochs=30, patience=2)
    losses = [row["valid_loss"] for row in history]
    assert np.argmin(losses) + 3 == len(losses) < 30
    assert np.mean([module.loss(module(x), y).item() for x, y in validation]) == pytest.approx(
        min(losses)
    )


def test_ctrl_c_and_divergence_are_not_swallowed():
    class Interrupt(Callback):
        def on_batch_end(self, *_, **__):
            raise KeyboardInterrupt

    module = Line()
    optimizer = torch.optim.SGD(module.parameters(), 0.1)
    with pytest.raises(KeyboardInterrupt):
        train(module, optimizer, batches(1), max_epochs=1, callbacks=[Interrupt()])
    with pytest.raises(ValueError, match="diverged"):
        train(module, optimizer, batches(np.nan), max_epochs=1)
