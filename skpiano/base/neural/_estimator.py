"""Base classes of the estimators that hold a neural network.

They import torch only inside the methods that compute with it.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.random import Generator
from sklearn.utils import check_random_state

from ..._utils import Range, Rule, map_blocks
from .._recordings import RecordingEstimator
from ._batches import Example, split_recordings

if TYPE_CHECKING:
    import torch

    from ._training import Batches, Network

_COMMON_PARAMETERS = """
    callbacks : list of skorch callbacks or None, default=None
        Callbacks to run during training, beside the built-in early stopping. One that sets the
        learning rate, such as ``LRScheduler``, replaces the built-in schedule. Each fit works on
        copies of them.
    device : str, default="cpu"
        Where torch computes, such as ``"cpu"`` or ``"cuda"``. On a machine without that device,
        the CPU is used, with a warning.
    verbose : int, default=0
        If positive, a line is printed for each epoch.
    random_state : int, RandomState or None, default=None
        Seeds the initial weights and the batches. Pass an int for repeatable results.
    n_jobs : int or None, default=None
        The number of recordings to predict at once. None means 1, and -1 means all processors."""


class NeuralEstimator(RecordingEstimator):
    """Base class that trains a network with skorch, and keeps its weights as NumPy arrays.

    Subclasses implement `_build_module`.
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "max_epochs": Range(1, integer=True),
        "batch_size": Range(1, integer=True),
        "learning_rate": Range(0, above=True),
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

    @contextmanager
    def _seeded(self, salt: int = 0) -> Iterator[Generator]:
        """Within this context, torch is seeded from `random_state`. It yields a NumPy generator.

        The state of torch's global generator is restored afterwards. Each value of `salt` gives
        other random numbers for the same `random_state`.
        """
        import torch

        rng = np.random.default_rng([check_random_state(self.random_state).randint(2**31), salt])
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(int(rng.integers(2**31)))
            yield rng

    def _train(
        self,
        module: Network,
        optimizer: torch.optim.Optimizer,
        training: Batches,
        validation: Batches | None = None,
        **options: Any,
    ) -> list[dict[str, Any]]:
        """Run the shared loop, and return its history."""
        from ._training import train

        return train(
            module,
            optimizer,
            training,
            validation,
            **{"max_epochs": self.max_epochs, **options},
            callbacks=copy.deepcopy(self.callbacks),
            device=self._device,
            verbose=self.verbose,
        )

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


class WindowedEstimator(NeuralEstimator):
    """Base class of the networks that learn from random windows of the recordings.

    The windows for validation come from recordings that are held out as a whole.
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "validation_fraction": Range(0, 0.9),
        "patience": Range(1, integer=True, also=(None,)),
    }
    validation_fraction: float
    patience: int | None

    def _draw(self, examples: Sequence[Any], rng: Generator, training: bool) -> Example:
        """Draw one batch of windows. Only a batch for `training` may be augmented."""
        raise NotImplementedError

    def _train_on_windows(
        self,
        module: Network,
        optimizer: torch.optim.Optimizer,
        examples: Sequence[Any],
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

        kept, held = split_recordings(examples, self.validation_fraction, rng)
        validation = batches(held, False) if held else None
        options |= {"patience": self.patience, "schedule": schedule}
        history = self._train(module, optimizer, batches(kept, True), validation, **options)
        self._keep(module, history)
