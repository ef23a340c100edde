"""The training loop."""

import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from types import FrameType
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from skorch import NeuralNet
from skorch.callbacks import Callback, EarlyStopping, GradientNormClipping, LRScheduler
from torch.utils.data import DataLoader, IterableDataset

from ..._utils import progress
from ...io import PathLike
from ._batches import Example
from ._callbacks import HOLD_OUT, unnamed
from ._checkpoint import Resume

_MOST_GRADIENT_NORM = 5.0  # a longer gradient is scaled down to this norm before each step
_MOST_WARM_UP = 100  # steps


class _Draws(IterableDataset):
    """The batches of one epoch."""

    def __init__(
        self, draw: Callable[[Generator], Example], n_batches: int, rng: Generator
    ) -> None:
        self.draw, self.n_batches, self.rng = draw, n_batches, rng

    def __iter__(self) -> Iterator[Example]:
        return (self.draw(self.rng) for _ in range(self.n_batches))


class Batches(IterableDataset):
    """A dataset whose epochs each consist of `n_batches` calls of ``draw(rng)``.

    If it is `fixed`, every epoch has the same batches, as validation needs. With `ahead`, another
    process draws each batch while the one before it is in use. The batches are the same either way.
    """

    def __init__(
        self,
        draw: Callable[[Generator], Example],
        n_batches: int,
        seed: int,
        fixed: bool = False,
        *,
        ahead: bool = False,
    ) -> None:
        self.draw, self.n_batches, self.seed, self.fixed = draw, n_batches, seed, fixed
        self.ahead = ahead
        self.epoch = 0

    def __len__(self) -> int:
        return self.n_batches

    def __iter__(self) -> Iterator[tuple[torch.Tensor, ...]]:
        rng = np.random.default_rng([self.seed, self.epoch])
        if not self.fixed:
            self.epoch += 1
        draws: Any = _Draws(self.draw, self.n_batches, rng)
        if self.ahead:
            # A single worker keeps the draws in their order. The batches stay NumPy arrays, because
            # tensors would pass through shared memory, of which a container may have too little.
            draws = DataLoader(draws, batch_size=None, num_workers=1, collate_fn=tuple)
        for batch in draws:
            yield tuple(torch.from_numpy(array) for array in batch)


class Network(torch.nn.Module):
    """A module that knows its own loss."""

    def loss(self, output: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
        raise NotImplementedError


class _Interrupted(BaseException):
    """Stands for Ctrl-C while it passes through skorch.

    skorch catches KeyboardInterrupt and returns normally, so a half-trained network would look as
    if it were fitted.
    """


@contextmanager
def _interruptible() -> Iterator[None]:
    """Within this context, Ctrl-C reaches the caller although skorch swallows KeyboardInterrupt.

    A callback stops training early by raising KeyboardInterrupt at the end of an epoch. The
    exception therefore does not show whether Ctrl-C was pressed, and the signal is handled instead.
    """
    previous: Any = signal.getsignal(signal.SIGINT)

    def on_signal(number: int, frame: FrameType | None) -> None:
        try:
            previous(number, frame)
        except KeyboardInterrupt:
            raise _Interrupted from None

    gets_signals = callable(previous) and threading.current_thread() is threading.main_thread()
    try:
        if gets_signals:
            signal.signal(signal.SIGINT, on_signal)
        yield
    except _Interrupted:
        raise KeyboardInterrupt from None
    finally:
        if gets_signals:
            signal.signal(signal.SIGINT, previous)


class _Net(NeuralNet):
    """A skorch net that takes ready-made batches, and a function that computes the loss."""

    def __init__(
        self, *args: Any, loss: Callable[..., torch.Tensor], epochs_before: int, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.loss, self.epochs_before = loss, epochs_before

    def on_epoch_begin(self, net: NeuralNet, **kwargs: Any) -> None:
        super().on_epoch_begin(net, **kwargs)
        self.history.record("epoch", self.epochs_before + len(self.history))

    def run_single_epoch(self, iterator: Batches | None, *args: Any, **kwargs: Any) -> None:
        if iterator is None:
            return
        try:
            batches = progress(iterator, f"epoch {self.history[-1, 'epoch']}")
            super().run_single_epoch(batches, *args, **kwargs)
        except KeyboardInterrupt:  # callbacks stop training only between epochs, so this is Ctrl-C
            raise _Interrupted from None

    def get_iterator(self, dataset: Batches, training: bool = False) -> Any:
        return dataset  # they are batches already

    def get_loss(self, y_pred: Any, y_true: Any, X: Any = None, training: bool = False) -> Any:
        loss = self.loss(y_pred, y_true.to(self.device))
        if not torch.isfinite(loss):
            raise ValueError("Training diverged: the loss is not finite. Lower learning_rate.")
        return loss


class _ThreadedNet(_Net):
    """Shares the examples of each batch out among threads, and adds up their gradients.

    For a small network this is much faster than torch's own threads, which share out each single
    operation. The module's loss must be a mean over the examples.
    """

    def __init__(self, *args: Any, n_threads: int, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.n_threads = n_threads

    def train_step_single(self, batch: Any, **_: Any) -> dict[str, Any]:
        self._set_training(True)
        weights, n_examples = list(self.module_.parameters()), len(batch[0])

        def learn(inputs: torch.Tensor, targets: torch.Tensor) -> tuple[torch.Tensor, ...]:
            loss = self.get_loss(self.infer(inputs), targets) * (len(inputs) / n_examples)
            return loss.detach(), *torch.autograd.grad(loss, weights, materialize_grads=True)

        with ThreadPoolExecutor(self.n_threads) as pool:
            parts = pool.map(learn, *(tensor.chunk(self.n_threads) for tensor in batch))
            loss, *gradients = map(sum, zip(*parts, strict=True))
        for weight, gradient in zip(weights, gradients, strict=True):
            weight.grad = gradient
        return {"loss": loss, "y_pred": None}


def _ramp(step: int, steps_in_epoch: int, n_steps: int) -> float:
    """Warm up for a twentieth of the steps, stay level, and fall to zero over the last half."""
    warm_up = min(1 + n_steps / 20, _MOST_WARM_UP)
    return min((step + 1) / warm_up, 1, 2 - 2 * step / n_steps)


def _halving(step: int, steps_in_epoch: int, n_steps: int) -> float:
    """Halve the learning rate after every five epochs."""
    return 0.5 ** (step // (5 * steps_in_epoch))


def _constant(step: int, steps_in_epoch: int, n_steps: int) -> float:
    return 1.0


_SCHEDULES = {"ramp": _ramp, "halving": _halving, "constant": _constant}


class _Schedule(Callback):
    """Multiplies the learning rate by the factor that one of `_SCHEDULES` gives for each step.

    It does nothing if there is an ``LRScheduler``, or once another callback has changed the rate.
    """

    def __init__(self, name: str, batches: Batches, n_epochs: int) -> None:
        self.name, self.batches, self.n_epochs = name, batches, n_epochs

    def on_train_begin(self, net: NeuralNet, **_: Any) -> None:
        self.step_ = self.batches.epoch * len(self.batches)  # a resumed run starts further on
        self.in_charge_ = not any(isinstance(other, LRScheduler) for _, other in net.callbacks_)
        self.rates_ = self._rates(net)

    @staticmethod
    def _rates(net: NeuralNet) -> list[float]:
        return [group["lr"] for group in net.optimizer_.param_groups]

    def on_batch_begin(self, net: NeuralNet, training: bool = False, **_: Any) -> None:
        self.in_charge_ &= self._rates(net) == self.rates_
        if training and self.in_charge_:
            n_batches = len(self.batches)
            factor = _SCHEDULES[self.name](self.step_, n_batches, self.n_epochs * n_batches)
            self.step_ += 1
            for group in net.optimizer_.param_groups:
                group["lr"] = factor * group.setdefault("initial_lr", group["lr"])
            self.rates_ = self._rates(net)


def train(
    module: Any,
    optimizer: torch.optim.Optimizer,
    training: Batches,
    validation: Batches | None = None,
    *,
    max_epochs: int,
    patience: int | None = None,
    schedule: str = "ramp",
    callbacks: Sequence[Any] | None = None,
    device: str = "cpu",
    verbose: int = 0,
    n_threads: int = 1,
    loss: Callable[[Any, torch.Tensor], torch.Tensor] | None = None,
    checkpoint: PathLike | None = None,
    epochs_before: int = 0,
) -> list[dict[str, Any]]:
    """Train in place from epoch ``training.epoch`` on, and return a row of history per epoch.

    With `validation`, the module ends with the weights of its best epoch, unless a callback has
    ``load_best``. With several `n_threads`, each computes the gradient of a part of each batch.
    Without a `loss`, the module must be a `Network`, which has its own. The file `checkpoint` is
    written after each epoch, and the run resumes from it if it exists. The history counts its
    epochs on from `epochs_before`.
    """
    given = unnamed(callbacks)
    watching = (own for own in given if str(getattr(own, "monitor", "")).startswith("valid_loss"))
    if validation is None and (watcher := next(watching, None)):
        raise ValueError(f"{type(watcher).__name__} monitors the validation loss. {HOLD_OUT}")
    # Stopping ends the epoch at once, so it comes after the callbacks that score and log.
    chain: list[Any] = [
        _Schedule(schedule, training, max_epochs),
        GradientNormClipping(_MOST_GRADIENT_NORM),
        *(callbacks or []),
    ]
    if validation is not None:
        stop = EarlyStopping(
            patience=patience or max_epochs + 1,  # without patience, it only keeps the best epoch
            threshold=0,
            load_best=not any(getattr(own, "load_best", False) for own in given),
        )
        chain.append(("built_in_stopping", stop))
    if checkpoint is not None:
        chain.append(Resume(checkpoint, training))
    make_net = _Net if n_threads == 1 else partial(_ThreadedNet, n_threads=n_threads)
    net = make_net(
        module,
        loss=loss or module.loss,
        epochs_before=epochs_before,
        criterion=torch.nn.Identity,
        optimizer=lambda *_, **__: optimizer,
        max_epochs=max_epochs - training.epoch,
        train_split=lambda dataset, y=None: (dataset, validation),
        callbacks=chain,
        device=device,
        verbose=verbose,
    )
    with _interruptible():
        net.fit(training)
    return [
        {name: np.asarray(value).item() for name, value in row.items() if np.isscalar(value)}
        for row in net.history
    ]
