"""The judge in NumPy, for candidates that arrive bit by bit. `Judge` is the same in torch."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._utils import Tape, in_turn
from . import _scanner_fast as kernels
from ._inputs import Candidates, relate
from ._layout import N_HEADS, NEIGHBOURS, OUT_OF_REACH, REACH_AHEAD, judge_depth, stage_layers
from ._running_scanner import Weights, part_of, relu
from ._scanner_fast import PADDED_KEYS


def _normalise(x: np.ndarray) -> np.ndarray:
    return x / np.sqrt(np.einsum("ij,ij->i", x, x) / np.float32(x.shape[1]) + 1e-6)[:, None]


def _stage(weights: Weights, stage: int) -> list[tuple[np.ndarray, ...]]:
    """Select the weights of each feed-forward layer in a stage."""
    names = "expand.weight", "expand.bias", "reduce.weight"
    return [
        tuple(np.ascontiguousarray(weights[f"feed_forward.{layer}.{name}"]) for name in names)
        for layer in stage_layers(stage, judge_depth(weights))
    ]


def _feed_forward(x: np.ndarray, layers: list[tuple[np.ndarray, ...]]) -> np.ndarray:
    """Apply the layers to `x` in place, and return it."""
    rest = x
    # With 512-bit vectors the kernel is up to twice as fast as BLAS, unless most lanes are empty.
    while kernels.has_widest_vectors() and len(rest) >= PADDED_KEYS // 3:
        kernels.feed_forward(rest[:PADDED_KEYS], layers)
        rest = rest[PADDED_KEYS:]
    for expand, bias, reduce in layers:
        rest += relu(_normalise(rest) @ expand.T + bias) @ reduce.T
    return x


def _attend(projected: np.ndarray, favour: np.ndarray) -> np.ndarray:
    """Compute the attention of whole groups of candidates to their neighbours.

    `projected` holds their queries, keys and values, with one more group on each side. `favour`
    holds the bias of each pair's score.
    """
    size = projected.shape[1] // (3 * N_HEADS)
    query, key, value = projected.reshape(-1, 3, N_HEADS, size).transpose(1, 2, 0, 3)
    query = query[:, NEIGHBOURS:-NEIGHBOURS].reshape(N_HEADS, -1, NEIGHBOURS, size)
    key, value = (
        sliding_window_view(a, 3 * NEIGHBOURS, axis=1)[:, ::NEIGHBOURS] for a in (key, value)
    )
    scores = (query * np.float32(size**-0.5)) @ key
    scores += favour
    # A softmax with one more choice, of score 0, which is to attend to no neighbour.
    highest = scores.max(axis=-1, keepdims=True, initial=0)
    scores -= highest
    np.exp(scores, out=scores)
    answers = scores @ value.swapaxes(2, 3)
    answers /= scores.sum(axis=-1, keepdims=True) + np.exp(-highest)
    return answers.transpose(1, 2, 0, 3).reshape(-1, N_HEADS * size)


class _Block:
    """A layer of attention and the stage after it, which keep the candidates they still need."""

    def __init__(self, weights: Weights, index: int) -> None:
        self.ahead = REACH_AHEAD[index]
        self.attention = part_of(weights, f"attention.{index}.")
        self.feed_forward = _stage(weights, index + 1)
        self.table = np.pad(
            self.attention["relations"], ((0, 0), (0, 1)), constant_values=OUT_OF_REACH
        )
        n_projected, width = self.attention["project.weight"].shape
        self.x = Tape(np.empty((0, width), np.float32))
        self.projected = Tape(np.empty((0, n_projected), np.float32))
        self.places = Tape(np.empty((0, 2), int))
        self.done = 0

    def _answer(self, first: int, n_own: int) -> np.ndarray:
        """Compute the outputs of `n_own` candidates, from the one whose number is `first`."""
        low, high = first - NEIGHBOURS, first + n_own + -n_own % NEIGHBOURS + NEIGHBOURS
        frame, key = self.places.read(low, high).T
        exists = (np.arange(low, high) >= 0) & (np.arange(low, high) < self.places.stop)
        # Rows that do not exist go to another clip, which puts them out of reach.
        kinds = relate(Candidates(np.where(exists, 0, -1), frame, key), self.ahead)[1:-1]
        answers = _attend(self.projected.read(low, high), self.table.take(kinds, axis=1))
        merged = answers[:n_own] @ self.attention["merge.weight"].T
        return _feed_forward(self.x.read(first, first + n_own) + merged, self.feed_forward)

    def push(
        self, x: np.ndarray, places: np.ndarray, known: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take the candidates before the frame `known`.

        Returns the outputs and the places of those candidates whose neighbours have all arrived.
        """
        projected = _normalise(x) @ self.attention["project.weight"].T
        for tape, rows in (self.x, x), (self.projected, projected), (self.places, places):
            tape.append(rows)
        start = self.done
        n_ready = int(np.sum(self.places.read(start, self.places.stop)[:, 0] < known - self.ahead))
        self.done += n_ready
        out = self._answer(start, n_ready) if n_ready else x[:0]
        places = self.places.read(start, self.done)
        for tape in self.x, self.projected, self.places:
            tape.forget(self.done - NEIGHBOURS)
        return out, places


class RunningJudge:
    """Takes candidates in order of time, and returns their outputs as soon as those are final."""

    def __init__(self, weights: Weights) -> None:
        self.weights, self.first = weights, _stage(weights, 0)
        self.width = len(weights["stem.weight"])
        self.blocks = [_Block(weights, index) for index in range(len(REACH_AHEAD))]

    def embed(self, inputs: np.ndarray, keys: np.ndarray) -> np.ndarray:
        """Apply the first layers, which work on each candidate alone."""
        x = inputs @ self.weights["stem.weight"].T + self.weights["keys"][keys]
        return _feed_forward(x, self.first)

    def push(
        self, x: np.ndarray, places: np.ndarray, known: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Take the embedded candidates before the frame `known`, and return the final outputs.

        `places` has a row with the frame and the key of each candidate. The places of the
        candidates that are finished are returned too.
        """
        for block in self.blocks:
            with in_turn():
                x, places = block.push(x, places, known)
            known -= block.ahead
        return _normalise(x) @ self.weights["head.weight"].T + self.weights["head.bias"], places
