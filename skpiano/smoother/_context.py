"""The keys of a frame given the frames around it, and Gibbs sampling with that."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from torch import Tensor, nn

from ..containers import N_KEYS
from ..neural import Network


class ContextNet(Network):
    """From (batch, 2 * context + 1, 88) rolls to the logits of the middle frame, which is unseen.

    One GRU reads toward it from each side, as in the paper's Figure 16. A filter over each key's
    own context is added, as GRUs need hours of music to learn that for 88 keys one by one.
    """

    def __init__(self, context: int, hidden_size: int) -> None:
        super().__init__()
        self.context = context
        self.sides = nn.ModuleList(nn.GRU(N_KEYS, hidden_size, batch_first=True) for _ in range(2))
        self.joint = nn.Sequential(
            nn.Linear(2 * hidden_size, hidden_size), nn.ReLU(), nn.Linear(hidden_size, N_KEYS)
        )
        self.own_key = nn.Sequential(nn.Linear(2 * context, 16), nn.ReLU(), nn.Linear(16, 1))

    def forward(self, rolls: Tensor) -> Tensor:
        before, after = rolls[:, : self.context].float(), rolls[:, self.context + 1 :].float()
        states = self.sides[0](before)[1][0], self.sides[1](after.flip(1))[1][0]
        own = self.own_key(torch.cat([before, after], dim=1).transpose(1, 2))[..., 0]
        return 0.2 * self.joint(torch.cat(states, dim=1)) + 3 * own - 4

    def loss(self, output: Tensor, target: Tensor) -> Tensor:
        return N_KEYS * nn.functional.binary_cross_entropy_with_logits(output, target[:, 0].float())


def corrupt(rolls: np.ndarray, noise: float, rng: Generator) -> np.ndarray:
    """Give (batch, frames, 88) rolls a transcriber's faults: short gaps and short false notes."""
    n_rolls, n_frames, n_keys = rolls.shape

    def bursts(share: float) -> np.ndarray:
        seeds = rng.random((n_rolls, n_frames + 3, n_keys), np.float32) < share / 4
        return np.asarray(sliding_window_view(seeds, 4, axis=1).any(axis=-1))

    return (rolls & ~bursts(noise)) | bursts(noise * rolls.mean())


def gibbs(
    conditional: Callable[[np.ndarray], np.ndarray],
    roll: np.ndarray,
    evidence: np.ndarray,
    context: int,
    n_sweeps: int,
    temperature: float,
    rng: Generator,
) -> np.ndarray:
    """Redraw every frame of `roll`, `n_sweeps` times, and return the last draw as log-odds.

    Frames further apart than `context` do not see each other, so they are drawn together.
    """
    state = np.pad(roll, ((context, context), (0, 0)))
    windows = sliding_window_view(state, 2 * context + 1, axis=0).transpose(0, 2, 1)
    drawn = np.empty_like(evidence)
    for _ in range(n_sweeps):
        for phase in rng.permutation(min(context + 1, len(roll))):
            rows = slice(phase, len(roll), context + 1)
            logits = conditional(windows[rows]) + evidence[rows]
            drawn[rows] = logits + temperature * rng.logistic(size=logits.shape)
            state[context:][rows] = drawn[rows] > 0
    return drawn
