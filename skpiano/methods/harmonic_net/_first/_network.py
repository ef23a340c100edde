"""The network of skpiano 0.1, so that the models which that version saved can still predict."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from ....base.neural import Muon, Network
from ....containers import N_KEYS
from .._layout import key_distances
from ._hooks import VELOCITY

_INTERVALS = (1, 2, 5, 7, 12, 19, 24, 28)  # semitones between keys that share or mask partials
_EXCHANGED = 16  # channels that a block shares with the other keys
_FLOOR = 1e-4  # 80 dB below the recording's peak
_SILENCE = 8  # frames put before a recording, so that a note at its very start has an attack


class _Block(nn.Module):
    """A residual block that looks along time, and at a few channels of all other keys."""

    distance: torch.Tensor

    def __init__(self, width: int, dilation: int, first_shared: int) -> None:
        super().__init__()
        n_shared = min(_EXCHANGED, width)
        first_shared = min(first_shared, width - n_shared)
        self.shared = slice(first_shared, first_shared + n_shared)
        self.along_time = nn.Conv2d(
            width, width, (3, 1), dilation=(dilation, 1), padding=(dilation, 0)
        )
        spread = torch.full((2 * N_KEYS - 1,), 0.01)
        spread[[N_KEYS - 1 + sign * step for step in _INTERVALS for sign in (-1, 1)]] = 0.2
        self.across_keys = nn.Parameter(torch.randn(n_shared, len(spread)) * spread)
        self.from_keys = nn.Linear(n_shared, width, bias=False)
        self.out = nn.Linear(width, width, bias=False)
        self.register_buffer("distance", torch.tensor(key_distances()), persistent=False)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        width = x.shape[-1]
        hidden = self.along_time(x.permute(0, 3, 1, 2)).permute(0, 2, 3, 1).reshape(-1, width)
        # A convolution as wide as the keyboard is fastest as a product with Toeplitz matrices.
        shared = x[..., self.shared].flatten(0, 1).permute(2, 0, 1).contiguous()
        heard = torch.bmm(shared, self.across_keys[:, self.distance]).flatten(1)
        hidden = torch.addmm(hidden, heard.T, self.from_keys.weight.T).relu_()
        return torch.addmm(x.reshape(-1, width), hidden, self.out.weight.T).view(x.shape)


class FirstNetwork(Network):
    """Turns magnitudes with a peak of 1 into four logits for each key and frame.

    Its input has the shape (batch, frames, bins), and its output (batch, frames, 88, 4).
    """

    bins: torch.Tensor
    readout: torch.Tensor  # the weights of the linear function that gives the velocities

    def __init__(self, bins: np.ndarray, width: int, dilations: tuple[int, ...]) -> None:
        super().__init__()
        self.context = 1 + sum(dilations)
        self.register_buffer("bins", torch.tensor(bins), persistent=False)
        self.register_buffer("readout", torch.eye(3 + 4 * bins.shape[1] // 3)[0])
        self.stem = nn.Linear(2 * bins.shape[1], width)
        self.keys = nn.Parameter(torch.zeros(N_KEYS, width))
        self.blocks = nn.Sequential(
            *(_Block(width, d, i * _EXCHANGED % width) for i, d in enumerate(dilations))
        )
        self.head = nn.Linear(width, 4)
        with torch.no_grad():
            self.head.weight.mul_(0.3)
            self.head.bias.copy_(torch.tensor([-6.0, -3.0, -6.0, 0.0]))

    def forward(self, magnitudes: torch.Tensor) -> torch.Tensor:
        level = torch.log1p(functional.pad(magnitudes, (0, 1)) / _FLOOR)
        padded = torch.cat([level[:, :1], level, level[:, -1:]], dim=1)
        both = torch.cat([(level - 3) / 2, padded[:, 2:] - padded[:, :-2]], dim=2)
        bins = torch.cat([self.bins, self.bins + level.shape[2]], dim=1)
        heard = both.flatten(0, 1).gather(
            1, bins.flatten().expand(level.shape[0] * level.shape[1], -1)
        )
        x = self.stem(heard.view(*level.shape[:2], *bins.shape)) + self.keys
        return self.head(self.blocks(x))

    def loss(self, output: torch.Tensor, target: torch.Tensor) -> torch.Tensor:
        planes, velocity = target.float()[..., :VELOCITY], target.float()[..., VELOCITY]
        onset, frame, offset = functional.binary_cross_entropy_with_logits(
            output[..., :VELOCITY], planes, reduction="none"
        ).mean(dim=(0, 1, 2))
        miss = (output[..., VELOCITY].sigmoid() - velocity) * (velocity > 0)
        return 10 * (6 * onset + frame + 1.5 * offset + 10 * miss.square().mean())

    def make_optimizer(self, learning_rate: float) -> Muon:
        named = dict(self.named_parameters())
        hidden = [name for name in named if name.endswith("weight") and name != "head.weight"]
        matrices = [named.pop(name) for name in hidden]
        return Muon(matrices, named.values(), learning_rate)

    def hear(self, frames: torch.Tensor) -> torch.Tensor:
        """Compute the logits of one recording."""
        output = self(functional.pad(frames, (0, 0, _SILENCE, 0))[None])[0]
        # An onset that is heard just before the first frame belongs to it.
        first = output[_SILENCE - 1 : _SILENCE + 1, :, 0].sigmoid().sum(dim=0)
        output[_SILENCE, :, 0] = first.logit(1e-6)
        return output[_SILENCE:]
