"""A network that predicts a frame's keys from the frames around it, and Gibbs sampling with it."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from torch import Tensor, nn

from ...base.neural import Network
from ...containers import N_KEYS

_FILTER_UNITS = 16  # in the hidden layer of the filter over each key's own context
# The logits are a weighted sum of the two parts of the network, plus a constant because most keys
# are silent. Saved weights depend on these three values, which must not change.
_RECURRENT_GAIN, _FILTER_GAIN, _PRIOR_LOGIT = 0.2, 3, -4
_BURST = 4  # frames in each gap and each false note that `corrupt` makes


class ContextNet(Network):
    """Predicts the middle frame of piano rolls from their other frames.

    It takes rolls of shape (batch, 2 * context + 1, 88), and returns logits of shape (batch, 88).
    As in the paper's Figure 16, one gated recurrent unit (GRU) reads toward the middle from each
    side. A filter is added that predicts each key from its own past and future. All keys share that
    filter, whereas the GRUs would need hours of music to learn the same for each key separately.
    """

    def __init__(self, context: int, hidden_size: int) -> None:
        super().__init__()
        self.context = context
        self.sides = nn.ModuleList(nn.GRU(N_KEYS, hidden_size, batch_first=True) for _ in range(2))
        self.joint = nn.Sequential(
            nn.Linear(2 * hidden_size, hidden_size), nn.ReLU(), nn.Linear(hidden_size, N_KEYS)
        )
        self.own_key = nn.Sequential(
            nn.Linear(2 * context, _FILTER_UNITS), nn.ReLU(), nn.Linear(_FILTER_UNITS, 1)
        )

    def forward(self, rolls: Tensor) -> Tensor:
        before, after = rolls[:, : self.context].float(), rolls[:, self.context + 1 :].float()
        states = self.sides[0](before)[1][0], self.sides[1](after.flip(1))[1][0]
        own = self.own_key(torch.cat([before, after], dim=1).transpose(1, 2))[..., 0]
        recurrent = self.joint(torch.cat(states, dim=1))
        return _RECURRENT_GAIN * recurrent + _FILTER_GAIN * own + _PRIOR_LOGIT

    def loss(self, output: Tensor, target: Tensor) -> Tensor:
        return N_KEYS * nn.functional.binary_cross_entropy_with_logits(output, target[:, 0].float())


def corrupt(rolls: np.ndarray, noise: float, rng: Generator) -> np.ndarray:
    """Add the faults of a transcriber to rolls of shape (batch, frames, 88).

    Short gaps remove about the share `noise` of the sounding frames, and short false notes add
    about as many.
    """
    n_rolls, n_frames, n_keys = rolls.shape

    def bursts(share: float) -> np.ndarray:
        seeds = rng.random((n_rolls, n_frames + _BURST - 1, n_keys), np.float32) < share / _BURST
        return np.asarray(sliding_window_view(seeds, _BURST, axis=1).any(axis=-1))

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
