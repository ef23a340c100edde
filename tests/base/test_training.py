import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from skorch.callbacks import Callback, LRScheduler

from skpiano.base.neural import Batches, Muon, Network, cut_windows, train
from skpiano.base.neural._batches import split_recordings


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


@pytest.mark.parametrize("whiten", [False, True])
def test_muon_fits(whiten):
    module = Line()
    optimizer = Muon(module.parameters(), [], 0.1, weight_decay=0)
    optimizer.param_groups[0]["whiten"] = whiten
    train(module, optimizer, batches(1), max_epochs=20)
    np.testing.assert_allclose(module.layer.weight.detach(), np.eye(4), atol=0.02)


@pytest.mark.parametrize(("largest", "ratio"), [(1.0, 1), (9.0, 1 / 3), (0.0, np.nan)])
def test_a_whitened_step_is_shorter_by_the_root_of_the_size_of_an_input(largest, ratio):
    weight = torch.nn.Parameter(torch.zeros(2, 2))
    optimizer = Muon([weight], [], 1.0)
    optimizer.param_groups[0]["whiten"] = True
    weight.grad = torch.diag(torch.tensor([largest, min(largest, 1)]))
    optimizer.step()
    steps = -weight.detach().diag()
    # Newton-Schulz steps bring the singular values only to within a third of 1.
    assert steps[0] / steps[1] == pytest.approx(ratio, rel=0.5, nan_ok=True)
    assert weight.detach().square().mean().sqrt() == pytest.approx(0.2 if largest else 0)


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


def train_line(*callbacks, max_epochs=3):
    module = Line()
    optimizer = torch.optim.SGD(module.parameters(), 0.1)
    return train(module, optimizer, batches(1), max_epochs=max_epochs, callbacks=callbacks)


class RateLog(Callback):
    """Notes the rate that each step of the optimiser really takes."""

    def initialize(self):
        self.rates_ = []
        return self

    def on_grad_computed(self, net, **_):
        self.rates_.append(net.optimizer_.param_groups[0]["lr"])


class Halve(Callback):
    def on_epoch_begin(self, net, **_):
        net.optimizer_.param_groups[0]["lr"] = 0.1 / 2 ** len(net.history)


@pytest.mark.parametrize(
    ("callback", "expected"),
    [
        (LRScheduler("StepLR", step_size=1, gamma=0.5), np.repeat([0.1, 0.05, 0.025], 10)),
        (
            ("named", LRScheduler("ExponentialLR", gamma=0.9, step_every="batch")),
            0.1 * 0.9 ** np.arange(30),
        ),
        (Halve(), np.repeat([0.05, 0.025, 0.0125], 10)),
    ],
)
def test_a_callback_that_sets_the_rate_replaces_the_built_in_schedule(callback, expected):
    train_line(callback, log := RateLog())
    np.testing.assert_allclose(log.rates_, expected)


def test_built_in_schedule_warms_up_and_falls():
    train_line(log := RateLog(), max_epochs=2)
    np.testing.assert_allclose(log.rates_, [0.05, *[0.1] * 9, *np.linspace(0.1, 0.01, 10)])


@pytest.mark.parametrize("moment", ["on_epoch_begin", "on_batch_end", "on_epoch_end"])
def test_ctrl_c_at_any_moment_is_not_taken_for_early_stopping(moment):
    class Press(Callback):
        pass

    setattr(Press, moment, lambda *_, **__: signal.raise_signal(signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job may ignore it
    try:
        with pytest.raises(KeyboardInterrupt):
            train_line(Press())
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)


def test_a_callback_still_stops_training_in_any_thread():
    class Stop(Callback):
        def on_epoch_end(self, *_, **__):
            raise KeyboardInterrupt

    assert len(train_line(Stop())) == 1
    with ThreadPoolExecutor(1) as pool:
        assert len(pool.submit(train_line, Stop()).result()) == 1


def draw_numbers(rng):
    return rng.random(2), rng.random(1)


@pytest.mark.parametrize("n_batches", [1, 4])
def test_batches_that_are_drawn_ahead_are_the_same(n_batches):
    def two_epochs(ahead):
        data = Batches(draw_numbers, n_batches, 0, ahead=ahead)
        return [torch.cat(batch).tolist() for _ in range(2) for batch in data]

    assert two_epochs(True) == two_epochs(False)
    assert len(np.unique(two_epochs(True), axis=0)) == 2 * n_batches


@pytest.mark.parametrize("n_threads", [2, 3, 40])
def test_threads_that_share_each_batch_learn_what_one_does(n_threads):
    def learn(n_threads):
        module = Line()
        optimizer = torch.optim.SGD(module.parameters(), 0.1)
        history = train(module, optimizer, batches(2), max_epochs=1, n_threads=n_threads)
        return [history[0]["train_loss"], *module.layer.weight.detach().ravel()]

    np.testing.assert_allclose(learn(n_threads), learn(1), atol=1e-5)
