"""The network of `_network.py` in NumPy, which needs no torch."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import log_softmax

from .._utils import iter_blocks
from ._inputs import Hints, Played, features, hint_features
from ._layout import CHORD_HEADS, NOTE_HEADS, WINDOW

N_NOTE_INPUTS, N_CHORD_INPUTS, N_LAYERS = 74, 156, 4
_MARGIN = 40  # chords at either end of a window whose outputs are taken from another window
_WINDOWS_AT_ONCE = 24

Weights = Mapping[str, np.ndarray]
Opinions = dict[str, np.ndarray]  # for each head, log-probabilities with a row per note or chord


@cache
def shipped_weights() -> dict[str, np.ndarray]:
    with (files(__package__) / "weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: weight.astype(np.float32) for name, weight in stored.items()}


def _normalise(x: np.ndarray) -> np.ndarray:
    x = x - x.mean(axis=-1, keepdims=True)
    return x / np.sqrt(np.einsum("...i,...i", x, x)[..., None] / x.shape[-1] + 1e-5)


def _lstm(weights: Weights, name: str, x: np.ndarray) -> np.ndarray:
    """Run both directions at once over x, of shape (n_chords, n_windows, width)."""
    into, again, *biases = (
        np.stack([weights[f"{name}.{part}_l0{side}"].T for side in ("", "_reverse")])
        for part in ("weight_ih", "weight_hh", "bias_ih", "bias_hh")
    )
    # One tanh serves all four gates, as sigmoid(x) is (1 + tanh(x / 2)) / 2.
    n = again.shape[1]
    half = np.repeat(np.array([0.5, 0.5, 1, 0.5], np.float32), n)
    rest, again = 1 - half, np.ascontiguousarray(again * half)
    given = np.stack([x, x[::-1]]).reshape(2, -1, x.shape[2]) @ (into * half)
    given += (sum(biases) * half)[:, None]
    given = given.reshape(2, *x.shape[:2], 4 * n)
    states = np.empty((len(x), 2, x.shape[1], n), np.float32)
    state, cell = np.zeros_like(states[0]), np.zeros_like(states[0])
    for i in range(len(x)):
        gates = np.tanh(given[:, i] + state @ again) * half + rest
        cell = gates[..., n : 2 * n] * cell + gates[..., :n] * gates[..., 2 * n : 3 * n]
        state = np.multiply(gates[..., 3 * n :], np.tanh(cell), out=states[i])
    return np.concatenate([states[:, 0], states[::-1, 1]], axis=2)


class Reader:
    """Gives the network's opinions of one performance."""

    def __init__(self, weights: Weights, played: Played) -> None:
        self.weights, self.played, self.features = weights, played, features(played)

    def _dense(self, name: str, x: np.ndarray) -> np.ndarray:
        out = x.reshape(-1, x.shape[-1]) @ self.weights[f"{name}.weight"].T
        out += self.weights.get(f"{name}.bias", 0)
        return out.reshape(*x.shape[:-1], -1)

    def _relu(self, name: str, x: np.ndarray) -> np.ndarray:
        return np.maximum(self._dense(name, x), 0)

    def _embed(self, hints: Hints | None) -> tuple[np.ndarray, np.ndarray]:
        told = hint_features(self.played, hints)
        own = self._relu("note_in", np.hstack([self.features[0], told[0]]))
        notes, first = self._dense("note_out", own), self.played.first
        size = np.diff(first, append=len(notes))
        total = np.add.reduceat(notes, first) / np.sqrt(size[:, None], dtype=np.float32)
        x = np.hstack([total, notes[first], notes[first + size - 1], self.features[1], told[1]])
        return own, self._dense("chord_out", self._relu("chord_in", x))

    def _recur(self, chords: np.ndarray) -> np.ndarray:
        """Run the layers on overlapping windows of an array of (n_hints, n_chords, width)."""
        n_chords, size = chords.shape[1], min(chords.shape[1], WINDOW)
        cores = iter_blocks(n_chords, n_chords if n_chords <= WINDOW else WINDOW - 2 * _MARGIN)
        windows = [
            (i, core, int(np.clip((core.start + core.stop - size) // 2, 0, n_chords - size)))
            for _, core in cores
            for i in range(len(chords))
        ]
        out = np.empty_like(chords)
        for first in range(0, len(windows), _WINDOWS_AT_ONCE):
            some = windows[first : first + _WINDOWS_AT_ONCE]
            x = np.zeros((WINDOW, len(some), chords.shape[2]), np.float32)
            x[:size] = np.stack([chords[i, start : start + size] for i, _, start in some], axis=1)
            for name in map("layers.{}".format, range(N_LAYERS)):
                states = _lstm(self.weights, f"{name}.lstm", _normalise(x))
                x += self._dense(f"{name}.mix", states)
                x += self._dense(f"{name}.whole", states[:size].mean(axis=0))
            for j, (i, core, start) in enumerate(some):
                out[i, core] = x[core.start - start : core.stop - start, j]
        return out

    def _judge(self, own: np.ndarray, states: np.ndarray) -> Opinions:
        hidden, width = self._dense("chord_hidden", _normalise(states)), states.shape[1]
        of_chords = self._dense("chord_head", np.maximum(hidden[:, :width], 0))
        of_notes = np.maximum(self._dense("note_own", own) + hidden[self.played.chord, width:], 0)
        of_notes = self._dense("note_head", self._relu("note_hidden", of_notes))
        return {
            name: log_softmax(logits[:, columns], axis=1)
            for heads, logits in ((NOTE_HEADS, of_notes), (CHORD_HEADS, of_chords))
            for name, columns in heads.items()
        }

    def read(self, hints: Sequence[Hints | None]) -> list[Opinions]:
        """Run the network once for each of the hints."""
        notes, chords = zip(*map(self._embed, hints), strict=True)
        return list(map(self._judge, notes, self._recur(np.stack(chords))))
