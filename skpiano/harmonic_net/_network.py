"""One small network that is run at every key."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from ..containers import KEYS, LOWEST_KEY, N_KEYS, Notes, hz_to_pitch
from ..neural import Muon, Network

ONSET, FRAME, OFFSET, VELOCITY = range(4)
WIDTH, DILATIONS = 48, (1, 2, 4, 8, 16, 1)  # of the shipped weights

# Where a key listens, as multiples of its frequency: in the first modality, and in any other.
_MULTIPLES = (0.5, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 9, 10), (1, 2, 3, 4, 5, 6, 8)
_INTERVALS = (1, 2, 5, 7, 12, 19, 24, 28)  # semitones between keys that share or mask partials
_EXCHANGED = 16  # channels that a block shares with the other keys
_FLOOR = 1e-4  # 80 dB below the recording's peak


def harmonic_bins(frequencies: np.ndarray, modalities: tuple[int, ...]) -> np.ndarray:
    """For each key, the bins at and beside its partials; ``len(frequencies)`` where none is."""
    blocks = []
    for i, start in enumerate(np.cumsum([0, *modalities[:-1]])):
        pitch = hz_to_pitch(np.maximum(frequencies[start : start + modalities[i]], 1))
        multiples = np.array(_MULTIPLES[i > 0])
        wanted = KEYS[:, None] + 12 * np.log2(multiples)
        centre = np.abs(pitch - wanted[..., None]).argmin(axis=-1)
        # High partials run sharp, so the bins beside them lean upward.
        index = centre[..., None] + np.arange(-1, 2) + (multiples >= 7)[:, None]
        in_range = (wanted > pitch[0] - 0.5) & (wanted < pitch[-1] + 0.5)
        exists = in_range[..., None] & (index >= 0) & (index < len(pitch))
        blocks.append(np.where(exists, start + index, len(frequencies)).reshape(N_KEYS, -1))
    return np.hstack(blocks)


def make_targets(notes: Notes, frame_rate: float, n_frames: int) -> np.ndarray:
    """Targets of shape (n_frames, 88, 4).

    An onset or offset is shared between the two frames around it, so that the centroid of the
    output gives its time. Velocity is given around onsets, and is 0 elsewhere.
    """
    targets = np.zeros((n_frames + 2, N_KEYS, 4), np.float16)
    targets[:n_frames, :, FRAME] = notes.to_roll(frame_rate, n_frames)
    keys = notes.pitch - LOWEST_KEY
    for output, times in ((OFFSET, notes.offset), (ONSET, notes.onset)):
        share, frame = np.modf(np.minimum(times * frame_rate, n_frames))
        for step, weight in enumerate((1 - share, share)):
            np.maximum.at(targets[..., output], (frame.astype(int) + step, keys), weight)
            if output == ONSET:
                targets[frame.astype(int) + step, keys, VELOCITY] = notes.velocity / 127
    return targets[:n_frames]


class _Block(nn.Module):
    """A residual step that looks along time, and at a few channels of every other key."""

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
        keys = torch.arange(N_KEYS)
        self.register_buffer("distance", keys[:, None] - keys + N_KEYS - 1, persistent=False)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        width = x.shape[-1]
        hidden = self.along_time(x.permute(0, 3, 1, 2)).permute(0, 2, 3, 1).reshape(-1, width)
        # A convolution as wide as the keyboard is fastest as a product with Toeplitz matrices.
        shared = x[..., self.shared].flatten(0, 1).permute(2, 0, 1).contiguous()
        heard = torch.bmm(shared, self.across_keys[:, self.distance]).flatten(1)
        hidden = torch.addmm(hidden, heard.T, self.from_keys.weight.T).relu_()
        return torch.addmm(x.reshape(-1, width), hidden, self.out.weight.T).view(x.shape)


class HarmonicNet(Network):
    """From (batch, frames, bins) magnitudes of peak 1 to (batch, frames, 88, 4) logits."""

    bins: torch.Tensor
    readout: torch.Tensor  # of velocities; at first it passes on the network's own estimate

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
        target = target.float()
        entropy = functional.binary_cross_entropy_with_logits(
            output[..., :VELOCITY], target[..., :VELOCITY], reduction="none"
        )
        miss = (output[..., VELOCITY].sigmoid() - target[..., VELOCITY]) * (
            target[..., VELOCITY] > 0
        )
        onset, frame, offset = entropy.mean(dim=(0, 1, 2))
        return 10 * (6 * onset + frame + 1.5 * offset + 10 * miss.square().mean())

    def make_optimizer(self, learning_rate: float) -> Muon:
        named = dict(self.named_parameters())
        hidden = [name for name in named if name.endswith("weight") and name != "head.weight"]
        matrices = [named.pop(name) for name in hidden]
        return Muon(matrices, named.values(), learning_rate)


def vary_level(magnitudes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Turn some windows down, as if the recording's loudest moment lay elsewhere."""
    decibels = rng.exponential(7, len(magnitudes)) * (rng.random(len(magnitudes)) < 0.7)
    return magnitudes * (10 ** (-np.minimum(decibels, 32) / 20)).astype(np.float32)[:, None, None]
