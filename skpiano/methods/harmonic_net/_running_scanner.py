"""The scanner without torch, for frames that arrive bit by bit. `Scanner` is the same in torch.

Each layer keeps the past steps that it needs, so nothing is computed twice. The work at the keys is
done by a compiled kernel.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._utils import Tape, in_turn
from ...containers import N_KEYS
from . import _scanner_fast as kernels
from ._layout import N_OUTPUTS, PEDAL, PEDAL_LAGS, STEP, block_roles, stem_places
from ._scanner_fast import PADDED_KEYS

_CACHE_LINE = 64  # bytes
Weights = Mapping[str, np.ndarray]


class States(NamedTuple):
    """The scanner's hidden states in some steps, for each key and for the whole piano."""

    keys: np.ndarray  # (n_steps, width, PADDED_KEYS); what lies beyond the 88 keys means nothing
    whole: np.ndarray  # (2 * width, n_steps)


def part_of(weights: Weights, prefix: str) -> dict[str, np.ndarray]:
    """Select the weights of one submodule, and strip its prefix from their names."""
    return {name.removeprefix(prefix): w for name, w in weights.items() if name.startswith(prefix)}


def relu(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 0, out=values)


def empty_keys(n_steps: int, width: int) -> np.ndarray:
    """Allocate an array for the states of the keys.

    It starts on a cache line, so that no vector of the kernel lies across two lines.
    """
    size = n_steps * width * PADDED_KEYS
    room = np.empty(size + _CACHE_LINE, np.float32)
    start = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[start : start + size].reshape(n_steps, width, PADDED_KEYS)


def _pad_keys(values: np.ndarray) -> np.ndarray:
    return np.pad(values, ((0, 0), (0, PADDED_KEYS - N_KEYS)))


class _Block:
    def __init__(self, weights: Weights, dilation: int, index: int) -> None:
        self.weights, self.back = weights, dilation
        self.thirds, self.other = block_roles(index)
        self.width = len(weights["reduce"])
        self.across_keys = _pad_keys(weights["across_keys"])
        self.keys = Tape(empty_keys(0, self.width))
        self.whole = Tape(np.empty((2 * self.width, 0), np.float32), axis=1)
        self.done = 0

    def push(self, states: States, is_last: bool) -> States:
        weights, start = self.weights, self.done
        self.keys.append(states.keys)
        self.whole.append(states.whole)
        # A block that reads the next step must wait for it, unless the recording has ended.
        stop = self.done = max(self.keys.stop + (0 if is_last else min(self.other, 0)), start)
        delays = 0, self.back, self.other
        wholes = [self.whole.read(start - ago, stop - ago) for ago in delays]
        common = np.ascontiguousarray(
            wholes[0].T @ weights["from_whole"].T + weights["bias"].ravel()
        )
        keys, totals = empty_keys(stop - start, self.width), np.empty_like(common)
        # The steps between these two read only the new states, which then need not be copied.
        inner = self.keys.stop - len(states.keys) + max(delays), self.keys.stop + min(delays)
        for first, last in pairwise(sorted({start, stop, *np.clip(inner, start, stop).tolist()})):
            own = slice(first - start, last - start)
            x, past, other = (self.keys.read(first - ago, last - ago) for ago in delays)
            layers = self.across_keys, common[own], weights["expand"], weights["reduce"]
            kernels.block(keys[own], totals[own], x, past, other, self.thirds, *layers)
        thought = weights["whole_expand"] @ np.vstack([*wholes, totals.T * np.float32(2 / N_KEYS)])
        whole = weights["whole_reduce"] @ relu(thought + weights["whole_bias"][..., 0])
        for tape in self.keys, self.whole:
            tape.forget(stop - max(delays))
        return States(keys, wholes[0] + whole)


class RunningScanner:
    """Takes the result of `step_levels` in parts, and returns outputs once they are final."""

    def __init__(
        self, weights: Weights, bins: np.ndarray, n_bins: int, dilations: tuple[int, ...]
    ) -> None:
        self.weights = weights
        self.places = np.ascontiguousarray(stem_places(bins, n_bins), np.intc)
        self.key_biases = _pad_keys(weights["keys"][..., 0, 0])
        self.blocks = [
            _Block(part_of(weights, f"blocks.{i}."), dilation, i)
            for i, dilation in enumerate(dilations)
        ]

    def _stem(self, levels: np.ndarray) -> States:
        weights, n_steps = self.weights, len(levels)
        keys = empty_keys(n_steps, len(weights["stem_reduce"]))
        layers = self.places, weights["stem"], self.key_biases, weights["stem_reduce"]
        kernels.stem(keys, levels, *layers)
        spectra = levels.reshape(n_steps, STEP + 1, levels.shape[1] // (STEP + 1))
        summed = np.hstack([spectra[:, 0], spectra[:, 1:].sum(axis=1)])
        return States(keys, weights["whole_stem"] @ summed.T)

    def push(self, levels: np.ndarray, is_last: bool) -> tuple[np.ndarray, States]:
        """Take more steps, and return the logits and the states of the steps that are finished.

        The logits have the shape (N_OUTPUTS, n_frames, 89).
        """
        weights, states = self.weights, self._stem(levels)
        for block in self.blocks:
            with in_turn():
                states = block.push(states, is_last)
        n_steps = len(states.keys)
        keys = (weights["key_head"] @ states.keys).reshape(n_steps, N_OUTPUTS, STEP, PADDED_KEYS)
        pedal = (states.whole.T @ weights["pedal_head"].T).reshape(n_steps, N_OUTPUTS, STEP, 1)
        logits = np.empty((N_OUTPUTS, n_steps, STEP, PEDAL + 1), np.float32)
        logits[..., :PEDAL] = keys[..., :N_KEYS].swapaxes(0, 1) + weights["key_bias"]
        logits[..., PEDAL:] = pedal.swapaxes(0, 1) + weights["pedal_bias"]
        return logits.reshape(N_OUTPUTS, n_steps * STEP, PEDAL + 1), states


class RunningHindsight:
    """Holds the scanner's logits back until those of the pedal can be corrected."""

    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        self.summary = Tape(np.empty((len(weights["summarise"]), 0), np.float32), axis=1)
        self.logits = Tape(np.empty((N_OUTPUTS, 0, PEDAL + 1), np.float32), axis=1)

    def push(
        self, logits: np.ndarray, whole: np.ndarray, totals: np.ndarray, is_last: bool
    ) -> np.ndarray:
        self.summary.append(self.weights["summarise"] @ np.vstack([whole, totals]))
        self.logits.append(logits)
        start = self.logits.start // STEP
        stop = max(self.summary.stop - (0 if is_last else max(PEDAL_LAGS)), start)
        around = np.vstack([self.summary.read(start + lag, stop + lag) for lag in PEDAL_LAGS])
        hidden = relu(self.weights["expand"] @ around + self.weights["bias"][..., 0])
        corrections = (self.weights["head"] @ hidden).reshape(N_OUTPUTS, STEP, stop - start)
        ready = self.logits.read(start * STEP, stop * STEP)
        ready[..., PEDAL] += corrections.swapaxes(1, 2).reshape(ready.shape[:2])
        self.logits.forget(stop * STEP)
        self.summary.forget(stop + min(PEDAL_LAGS))
        return ready
