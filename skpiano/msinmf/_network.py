"""The coding layer with a detector for each key."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..neural import Network
from ._layer import MSINMF


class _Dense(nn.Module):
    """One linear map for each class. Each is a common map plus its own, which speeds learning."""

    def __init__(self, n_classes: int, n_in: int, n_out: int) -> None:
        super().__init__()
        self.common = nn.Parameter(torch.randn(n_in + 1, n_out) * (1.5 / (n_in + 1)) ** 0.5)
        self.own = nn.Parameter(torch.zeros(n_classes, n_in + 1, n_out))

    def forward(self, x: Tensor) -> Tensor:
        weights = self.common + 0.3 * self.own
        return torch.baddbmm(0.1 * weights[:, -1:], x, weights[:, :-1])


class Heads(Network):
    """Section 4.1: from each class's own codes, through 60 and 30 units, to its logit."""

    def __init__(self, n_classes: int, n_codes: int) -> None:
        super().__init__()
        self.n_classes = n_classes
        self.layers = nn.ModuleList(_Dense(n_classes, *n) for n in pairwise((n_codes, 60, 30, 1)))

    def forward(self, codes: Tensor) -> Tensor:
        x = 4 * codes.unflatten(2, (self.n_classes, -1)).permute(2, 0, 1, 3).flatten(2)
        for i, layer in enumerate(self.layers):
            x = layer(x.relu() if i else x)
        return x[..., 0].T - 3

    def loss(self, output: Tensor, target: Tensor) -> Tensor:
        return self.n_classes * functional.binary_cross_entropy_with_logits(output, target.float())


class MPENet(Network):
    """From compressed spectra to logits. The loss adds the incoherence of the dictionaries."""

    def __init__(self, coder: MSINMF, n_classes: int, incoherence: float) -> None:
        super().__init__()
        self.coder, self.incoherence = coder, incoherence
        self.heads = Heads(n_classes, len(coder.modalities) * len(coder.atoms) // n_classes)

    def forward(self, x: Tensor) -> Tensor:
        return self.heads(self.coder(x))

    def loss(self, output: Tensor, target: Tensor) -> Tensor:
        penalty = self.incoherence * self.coder.incoherence() if self.incoherence else 0
        return self.heads.loss(output, target) + penalty

    def make_optimizer(self, learning_rate: float) -> torch.optim.Optimizer:
        """Adam, slower on the atoms, which are projected after each step."""
        groups = [
            {"params": self.heads.parameters(), "lr": learning_rate / 3},
            {"params": self.coder.parameters(), "lr": learning_rate / 10},
        ]
        optimizer = torch.optim.Adam(groups)
        optimizer.register_step_post_hook(lambda *_: self.coder.project())
        return optimizer
