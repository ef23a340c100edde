"""Batches of windows, cut on the fly and never across recordings."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from numpy.random import Generator

from ..features import padded_slice

Example = tuple[np.ndarray, np.ndarray]  # inputs and targets, with frames on the first axis


class Batches(torch.utils.data.IterableDataset):
    """An epoch of `n_batches` calls of ``draw(rng)``; if `fixed`, every epoch is the same."""

    def __init__(
        self, draw: Callable[[Generator], Example], n_batches: int, seed: int, fixed: bool = False
    ) -> None:
        self.draw, self.n_batches, self.seed, self.fixed = draw, n_batches, seed, fixed
        self.epoch = 0

    def __len__(self) -> int:
        return self.n_batches

    def __iter__(self) -> Iterator[tuple[torch.Tensor, ...]]:
        rng = np.random.default_rng([self.seed, self.epoch])
        self.epoch += not self.fixed
        for _ in range(self.n_batches):
            yield tuple(torch.from_numpy(array) for array in self.draw(rng))


def cut_windows(
    examples: Sequence[Example], rng: Generator, n_windows: int, length: int, context: int = 0
) -> Example:
    """Random windows of `length` targets, whose inputs have `context` more frames on each side.

    Recordings are drawn in proportion to their lengths. Beyond their ends lies silence: zeros.
    """
    ends = np.cumsum([len(inputs) for inputs, _ in examples])
    inputs, targets = [], []
    for i in np.searchsorted(ends, rng.integers(ends[-1], size=n_windows), side="right"):
        frames, labels = examples[i]
        overhang = length // 8
        start = int(rng.integers(-overhang, max(len(frames) - length + overhang, 0) + 1))
        inputs.append(padded_slice(frames, start - context, start + length + context))
        targets.append(padded_slice(labels, start, start + length))
    return np.stack(inputs), np.stack(targets)


def split_recordings(
    examples: Sequence[Example], fraction: float, rng: Generator
) -> tuple[list[Example], list[Example]]:
    """Whole recordings to train on and to validate on. Too few give no validation."""
    order = rng.permutation(len(examples))
    n_held = min(round(fraction * len(examples)), len(examples) - 1)
    return [examples[i] for i in order[n_held:]], [examples[i] for i in order[:n_held]]
