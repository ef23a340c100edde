"""What the networks on patches share: how they are trained, and how they are run."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import torch
from numpy.random import Generator

from .._utils import Flag, Range, Rule
from ..neural import Example, WindowedEstimator, cut_windows
from ._augmentation import HISTORY, augment

_BLOCK = 128


class PatchEstimator(WindowedEstimator):
    """Judges each frame from a patch of `context` frames on each side of it."""

    _rules: ClassVar[dict[str, Rule]] = {
        "context": Range(0, 256, integer=True),
        "kernel_size": Range(1, 512, integer=True, many=True, also=(None,)),
        "augment": Flag,
        "batch_size": Range(2, integer=True),  # batch normalisation needs two
    }
    context: int
    kernel_size: tuple[int, ...] | None
    augment: bool

    def _kernel(self) -> list[int] | None:
        return None if self.kernel_size is None else np.ravel(self.kernel_size).tolist()

    def _draw(self, examples: Sequence[Example], rng: Generator, training: bool) -> Example:
        patches, rolls = cut_windows(examples, rng, self.batch_size, 1, self.context + HISTORY)
        if training and self.augment:
            return augment(patches[:, :-HISTORY], rolls[:, 0], self.feature_spec_, rng)
        return patches[:, HISTORY:-HISTORY], rolls[:, 0]

    def _fit_patches(self, examples: Sequence[Example]) -> None:
        with self._seeded() as rng:
            module = self._build_module()
            optimizer = torch.optim.AdamW(module.parameters(), self.learning_rate, fused=True)
            self._train_on_windows(module, optimizer, examples, self.batch_size, rng)

    def _logits(self, frames: np.ndarray) -> np.ndarray:
        module, context = self.get_module(), self.context

        def forward(rows: torch.Tensor) -> torch.Tensor:
            padded = torch.nn.functional.pad(rows, (0, 0, context, context))
            return module(padded.unfold(0, 2 * context + 1, 1).transpose(1, 2).contiguous())

        return self._run(forward, frames, _BLOCK, context)
