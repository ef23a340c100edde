"""What the networks on patches share: how they are trained, and how they are run."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from numpy.random import Generator

from ..._utils import Flag, OneOf, Range, Rule
from ...base.neural import Example, WindowedEstimator, cut_windows
from ._augmentation import HISTORY, augment

_BLOCK = 128  # frames that are predicted at once
# Of stochastic gradient descent. The paper names weight decay, and says that it follows Kelz et al.
# in its training, but gives neither value.
_MOMENTUM, _WEIGHT_DECAY = 0.9, 1e-5

_SOLVER = """
solver : {"adamw", "sgd", "adam"}, default="adamw"
    The optimiser. With ``"adamw"``, the learning rate rises briefly, stays level, and falls to
    zero over the last half of the steps. The other two are the paper's: with ``"sgd"`` the
    rate is halved every five epochs, and with ``"adam"`` it is constant.
"""
_TRAINING = """
max_epochs : int, default=%(max_epochs)s
    The largest number of passes over the training frames.
batch_size : int, default=128
    The number of frames in each training step.
learning_rate : float, default=0.002
    The peak learning rate of the optimiser.
validation_fraction : float, default=0.1
    The share of the recordings that is held out to choose the best epoch.
patience : int or None, default=2
    Training stops after this many epochs without a better validation loss. If None, it never
    stops early.
"""


class PatchEstimator(WindowedEstimator):
    """Base class of the networks that judge a frame together with `context` frames on each side."""

    _rules: ClassVar[dict[str, Rule]] = {
        "context": Range(0, 256, integer=True),
        "kernel_size": Range(1, 512, integer=True, many=True, also=(None,)),
        "augment": Flag,
        "layers": OneOf("improved", "paper"),
        "solver": OneOf("adamw", "sgd", "adam"),
        "batch_size": Range(2, integer=True),  # batch normalisation needs two
    }
    _docs: ClassVar[dict[str, str]] = {"solver": _SOLVER, "training": _TRAINING}
    context: int
    kernel_size: tuple[int, ...] | None
    augment: bool
    layers: str
    solver: str

    def _kernel(self) -> list[int] | None:
        return None if self.kernel_size is None else np.ravel(self.kernel_size).tolist()

    def _draw(self, examples: Sequence[Example], rng: Generator, training: bool) -> Example:
        # The patches are cut with HISTORY more frames on each side. The augmentation needs those
        # before the patch, and the ones after it are not used.
        patches, rolls = cut_windows(examples, rng, self.batch_size, 1, self.context + HISTORY)
        if training and self.augment:
            return augment(patches[:, :-HISTORY], rolls[:, 0], self.feature_spec_, rng)
        return patches[:, HISTORY:-HISTORY], rolls[:, 0]

    def _make_optimizer(self, module: torch.nn.Module) -> tuple[torch.optim.Optimizer, str]:
        """Make the optimiser that `solver` names, and name the schedule of its learning rate."""
        weights, rate = module.parameters(), self.learning_rate
        if self.solver == "sgd":
            return torch.optim.SGD(weights, rate, _MOMENTUM, weight_decay=_WEIGHT_DECAY), "halving"
        if self.solver == "adam":
            return torch.optim.Adam(weights, rate, fused=True), "constant"
        return torch.optim.AdamW(weights, rate, fused=True), "ramp"

    def _fit_patches(self, X: Any, y: Any, examples: Sequence[Example]) -> None:
        with self._seeded(len(self._past_epochs())) as rng:
            module = self._starting_module()
            optimizer, schedule = self._make_optimizer(module)
            data = self._split(X, y, examples, rng)
            self._train_on_windows(module, optimizer, data, self.batch_size, rng, schedule)

    def _logits(self, frames: np.ndarray) -> np.ndarray:
        module, context = self.get_module(), self.context

        def forward(rows: torch.Tensor) -> torch.Tensor:
            padded = torch.nn.functional.pad(rows, (0, 0, context, context))
            return module(padded.unfold(0, 2 * context + 1, 1).transpose(1, 2).contiguous())

        return self._run(forward, frames, _BLOCK, context)
