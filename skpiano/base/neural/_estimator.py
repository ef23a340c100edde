"""Base classes of the estimators that hold a neural network.

They import torch only inside the methods that compute with it.
"""

from __future__ import annotations

import copy
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.random import Generator
from sklearn.utils import check_random_state

from ..._utils import Flag, Folder, OnRecordings, Range, Rule, fingerprint, full_path, map_blocks
from ...io import PathLike
from .._recordings import RecordingEstimator
from ._batches import Example, TrainingSet, split_recordings

if TYPE_CHECKING:
    import torch

    from ._training import Batches, Network

_COMMON_PARAMETERS = """
    warm_start : bool, default=False
        If True, a further call of `fit` goes on from the fitted weights for `max_epochs` more
        epochs, with a new optimiser and a new schedule of the learning rate.
    checkpoint : path or None, default=None
        A folder in which the state of training is saved after each epoch. A fit with the same
        parameters and data resumes from that state, and ends with the same weights as an
        uninterrupted fit. All fits of a search can share the folder. If a folder is given,
        ``random_state=None`` counts as 0.
    callbacks : list of skorch callbacks or None, default=None
        Callbacks to run during training, beside the built-in early stopping. ``EpochScoring``
        applies a scorer to the held-out recordings. A callback that sets the learning rate, such as
        ``LRScheduler``, replaces the built-in schedule. Each fit uses shallow copies of the
        callbacks.
    device : str, default="cpu"
        Where torch computes, such as ``"cpu"`` or ``"cuda"``. On a machine without that device,
        the CPU is used, with a warning.
    verbose : int, default=0
        If positive, a line is printed for each epoch.
    random_state : int, RandomState or None, default=None
        Seeds the initial weights and the batches. Pass an int for repeatable results.
    n_jobs : int or None, default=None
        The number of recordings to predict at once. None means 1, and -1 means all processors."""

# The parameters that may change between a run and its resumption, or are compared in another way.
_NOT_OF_A_RUN = (
    "callbacks",
    "checkpoint",
    "device",
    "estimator",
    "n_jobs",
    "random_state",
    "verbose",
)


class NeuralMixin(OnRecordings):
    """Trains a network with skorch, and keeps its weights as NumPy arrays.

    Subclasses implement `_build_module`.
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "max_epochs": Range(1, integer=True),
        "batch_size": Range(1, integer=True),
        "learning_rate": Range(0, above=True),
        "validation_fraction": Range(0, 0.9),
        "warm_start": Flag,
        "checkpoint": Folder(),
    }
    _docs: ClassVar[dict[str, str]] = {"common": _COMMON_PARAMETERS}
    _learned = "weights_"
    max_epochs: int
    batch_size: int
    learning_rate: float
    callbacks: Sequence[Any] | None
    device: str
    verbose: int
    random_state: Any
    get_params: Callable[..., dict[str, Any]]
    _check_ready: Callable[[], None]
    # For a subclass whose constructor leaves them out.
    validation_fraction: float = 0.0
    warm_start: bool = False
    checkpoint: PathLike | None = None

    @property
    def _device(self) -> str:
        """The device to compute on here. The machine that fitted the model may have had others."""
        if self.device == "cpu":
            return "cpu"
        from ._devices import usable_device

        return usable_device(self.device)

    def _build_module(self) -> Network:
        """Build an untrained network for the kind of input that `fit` was given."""
        raise NotImplementedError

    def _weights(self) -> dict[str, np.ndarray]:
        return self.weights_

    def _unsuited(self) -> ValueError:
        return ValueError(
            f"The weights of this {type(self).__name__} do not suit its parameters. If you "
            "changed its architecture, fit it again."
        )

    def get_module(self) -> Any:
        """Build the fitted network as a torch module.

        Returns
        -------
        torch.nn.Module
            A module with a copy of the fitted weights, in evaluation mode on `device`.
        """
        import torch

        self._check_ready()
        with torch.random.fork_rng(devices=[]):
            module = self._build_module()
        try:
            module.load_state_dict({name: torch.tensor(w) for name, w in self._weights().items()})
        except RuntimeError as error:
            raise self._unsuited() from error
        return module.to(self._device).eval()

    def _starts_afresh(self) -> bool:
        """Tell whether `fit` is to forget what has been learned. Its checks of input then do so."""
        return not (self.warm_start and hasattr(self, "weights_"))

    def _past_epochs(self) -> list[dict[str, Any]]:
        """Return the history that this fit goes on from."""
        return self.history_ if hasattr(self, "weights_") else []

    def _starting_module(self) -> Any:
        return self.get_module() if hasattr(self, "weights_") else self._build_module()

    def _split(self, X: Any, y: Any, examples: Sequence[Any], rng: Generator) -> TrainingSet:
        """Choose the recordings to hold out. A fit that goes on keeps to those of the last one."""
        everything = range(len(examples))
        kept, held = split_recordings(everything, self.validation_fraction, rng)
        before = getattr(self, "held_out_", []) if hasattr(self, "weights_") else []
        if len(before) == len(held) and set(before) <= set(everything) and held:
            kept, held = sorted(set(everything) - set(before)), before
        self.held_out_: list[int] = held
        return TrainingSet(X, y, examples, kept, held)

    @contextmanager
    def _seeded(self, salt: int = 0) -> Iterator[Generator]:
        """Within this context, torch is seeded from `random_state`. It yields a NumPy generator.

        The state of torch's global generator is restored afterwards. Each value of `salt` gives
        other random numbers for the same `random_state`.
        """
        import torch

        state = 0 if self.random_state is None and self.checkpoint else self.random_state
        rng = np.random.default_rng([check_random_state(state).randint(2**31), salt])
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(int(rng.integers(2**31)))
            yield rng

    def _checkpoint_file(self, module: Any, data: TrainingSet, training: Batches) -> str | None:
        """Name the checkpoint by all that the run depends on, so that no other run takes it up."""
        if self.checkpoint is None:
            return None
        from ._callbacks import describe_callbacks

        params = {k: v for k, v in self.get_params(deep=False).items() if k not in _NOT_OF_A_RUN}
        run = fingerprint(
            [type(self), params, describe_callbacks(self.callbacks)],
            [type(module), getattr(self, "weights_", None), training.seed, len(training)],
            [getattr(self, "feature_spec_", None), [*map(fingerprint, data.examples)], data.held],
        )
        return os.path.join(full_path(self.checkpoint), f"{type(self).__name__}-{run[:20]}.pt")

    def _train(
        self,
        module: Any,
        optimizer: torch.optim.Optimizer,
        data: TrainingSet,
        training: Batches,
        validation: Batches | None = None,
        *,
        past: Sequence[dict[str, Any]] = (),
        network: Network | None = None,
        **options: Any,
    ) -> list[dict[str, Any]]:
        """Run the shared loop, and return the history `past` with the new epochs after it.

        `network` is the whole network, if `module` is only the part of it that learns.
        """
        from ._callbacks import copy_callbacks, score_recordings
        from ._training import train

        def snapshot() -> NeuralMixin:
            twin = copy.copy(self)
            twin._keep(module if network is None else network, [])
            return twin

        callbacks = copy_callbacks(self.callbacks)
        score_recordings(callbacks, snapshot, data.recordings_of)
        options = {"max_epochs": self.max_epochs, **options}
        options |= {"callbacks": callbacks, "device": self._device, "verbose": self.verbose}
        checkpoint = self._checkpoint_file(module, data, training)
        options |= {"checkpoint": checkpoint, "epochs_before": len(past)}
        return [*past, *train(module, optimizer, training, validation, **options)]

    def _keep(self, module: Network, history: list[dict[str, Any]]) -> None:
        """Store the weights of a trained module and its history as fitted attributes."""
        self.history_, self.n_iter_ = history, len(history)
        self.weights_ = {name: w.cpu().numpy().copy() for name, w in module.state_dict().items()}

    def _run(
        self,
        function: Callable[[torch.Tensor], torch.Tensor],
        frames: np.ndarray,
        size: int,
        margin: int = 0,
    ) -> np.ndarray:
        """Apply a function of tensors to the frames in blocks of `size`, without gradients.

        Each block comes with up to `margin` more frames on each side, as in `map_blocks`.
        """
        import torch

        def block(rows: slice) -> np.ndarray:
            return function(torch.tensor(frames[rows], device=self._device)).cpu().numpy()

        with torch.no_grad():
            return map_blocks(block, len(frames), size, margin)

    def __sklearn_clone__(self) -> Self:
        # scikit-learn would make deep copies of the callbacks, which a logger does not survive.
        bare = copy.copy(self)
        bare.callbacks = None
        twin: Self = super(NeuralMixin, bare).__sklearn_clone__()  # type: ignore[misc]
        twin.callbacks = copy.copy(self.callbacks)
        return twin


class NeuralEstimator(NeuralMixin, RecordingEstimator):
    """Base class of the networks that take `Features`."""


class WindowedEstimator(NeuralEstimator):
    """Base class of the networks that learn from random windows of the recordings.

    The windows for validation come from recordings that are held out as a whole.
    """

    _rules: ClassVar[dict[str, Rule]] = {"patience": Range(1, integer=True, also=(None,))}
    patience: int | None

    def _draw(self, examples: Sequence[Any], rng: Generator, training: bool) -> Example:
        """Draw one batch of windows. Only a batch for `training` may be augmented."""
        raise NotImplementedError

    def _train_on_windows(
        self,
        module: Network,
        optimizer: torch.optim.Optimizer,
        data: TrainingSet,
        frames_per_batch: int,
        rng: Generator,
        schedule: str = "ramp",
        **options: Any,
    ) -> None:
        """Train the module, and store its weights.

        An epoch draws as many frames as the training recordings hold. `options` go to `train`.
        """
        from ._training import Batches

        def batches(part: Sequence[Any], training: bool) -> Batches:
            n_batches = math.ceil(sum(len(frames) for frames, _ in part) / frames_per_batch)
            seed = int(rng.integers(2**31))
            return Batches(
                lambda g: self._draw(part, g, training), n_batches, seed, fixed=not training
            )

        validation = batches(data.examples_of(held=True), False) if data.held else None
        training = batches(data.examples_of(held=False), True)
        options |= {"patience": self.patience, "schedule": schedule, "past": self._past_epochs()}
        self._keep(module, self._train(module, optimizer, data, training, validation, **options))
