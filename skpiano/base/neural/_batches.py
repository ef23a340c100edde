"""Windows of frames, cut on the fly and never across recordings."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from ...features import padded_slice
from ...io import as_recording_list

Example = tuple[np.ndarray, np.ndarray]  # inputs and targets, with frames on the first axis


def choose_windows(
    examples: Sequence[tuple[np.ndarray, Any]], rng: Generator, n_windows: int, length: int
) -> Iterator[tuple[np.ndarray, Any, int]]:
    """Choose random windows, and yield for each its recording's frames and labels, and its start.

    Recordings are drawn in proportion to their lengths. A window may reach beyond either end of its
    recording by an eighth of its length, or by more if the recording is too short for it.
    """
    ends = np.cumsum([len(inputs) for inputs, _ in examples])
    for i in np.searchsorted(ends, rng.integers(ends[-1], size=n_windows), side="right"):
        frames, labels = examples[i]
        overhang = length // 8
        start = int(rng.integers(-overhang, max(len(frames) - length + overhang, 0) + 1))
        yield frames, labels, start


def cut_windows(
    examples: Sequence[Example], rng: Generator, n_windows: int, length: int, context: int = 0
) -> Example:
    """Cut a batch of random windows of `length` frames, and return their inputs and targets.

    The inputs have `context` more frames on each side than the targets. Frames beyond the ends of a
    recording are filled with zeros.
    """
    inputs, targets = [], []
    for frames, labels, start in choose_windows(examples, rng, n_windows, length):
        inputs.append(padded_slice(frames, start - context, start + length + context))
        targets.append(padded_slice(labels, start, start + length))
    return np.stack(inputs), np.stack(targets)


def split_recordings(
    examples: Sequence[Any], fraction: float, rng: Generator
) -> tuple[list[Any], list[Any]]:
    """Split the recordings at random into those to train on and those to validate on.

    At least one is kept for training. If `fraction` of them rounds to none, none is held out.
    """
    order = rng.permutation(len(examples))
    n_held = min(round(fraction * len(examples)), len(examples) - 1)
    return [examples[i] for i in order[n_held:]], [examples[i] for i in order[:n_held]]


class TrainingSet(NamedTuple):
    """The arguments of `fit`, the example that was made of each recording, and their split."""

    X: Any
    y: Any
    examples: Sequence[Any]
    kept: list[int]
    held: list[int]

    def examples_of(self, held: bool) -> list[Any]:
        """List the examples that are held out, or the others."""
        return [self.examples[i] for i in (self.held if held else self.kept)]

    def recordings_of(self, held: bool) -> tuple[Any, Any]:
        """Return the `X` and the `y` that are held out, or the others."""
        if not held and not self.held:
            return self.X, self.y
        indices = self.held if held else self.kept
        if not indices:
            return [], []
        labels = list(self.y)
        X = None if self.X is None else as_recording_list(self.X)
        return X and [X[i] for i in indices], [labels[i] for i in indices]
