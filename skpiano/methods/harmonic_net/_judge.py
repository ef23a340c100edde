"""The second stage as a torch module: a transformer over the candidate notes."""

import torch
from torch import nn
from torch.nn import functional

from ...containers import N_KEYS
from ._inputs import relation_prior
from ._layout import (
    ENDING,
    N_HEADS,
    N_STAGES,
    NEIGHBOURS,
    OUT_OF_REACH,
    REACH_AHEAD,
    RELEASING,
    stage_layers,
)

_PRIOR_HAZARD = -2.5  # an untrained judge ends a note in each frame with a chance of about 8 %


def _normalise(x: torch.Tensor) -> torch.Tensor:
    return x * torch.rsqrt(x.square().mean(dim=-1, keepdim=True) + 1e-6)


class _FeedForward(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.expand = nn.Linear(width, 2 * width)
        self.reduce = nn.Linear(2 * width, width, bias=False)
        nn.init.zeros_(
            self.reduce.weight
        )  # a layer that is added to a trained judge changes nothing

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return x + self.reduce(self.expand(_normalise(x)).relu_())


class _Attention(nn.Module):
    """Attention from each candidate to its neighbours, with a learned bias for each relation.

    A head may also attend to no neighbour at all.
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.size = max(width // 2 // N_HEADS, 1)
        self.project = nn.Linear(width, 3 * N_HEADS * self.size, bias=False)
        self.merge = nn.Linear(N_HEADS * self.size, width, bias=False)
        self.relations = nn.Parameter(torch.tensor(relation_prior().T.copy(), dtype=torch.float32))

    def forward(self, x: torch.Tensor, kinds: torch.Tensor) -> torch.Tensor:
        projected = self.project(_normalise(x)).view(-1, NEIGHBOURS, 3, N_HEADS, self.size)
        query, key, value = projected.permute(2, 3, 0, 1, 4)

        def with_both_sides(groups: torch.Tensor) -> torch.Tensor:
            padded = functional.pad(groups, (0, 0, 0, 0, 1, 1))
            return torch.cat([padded[:, :-2], groups, padded[:, 2:]], dim=2)

        # The last column of the table is for pairs out of reach.
        table = functional.pad(self.relations, (0, 1), value=OUT_OF_REACH)
        favour = table.gather(1, kinds.flatten().expand(N_HEADS, -1)).view(N_HEADS, *kinds.shape)
        scores = (query * self.size**-0.5) @ with_both_sides(key).transpose(2, 3) + favour
        # A softmax with one more choice, of score 0, which is to attend to no neighbour.
        shares = functional.pad(scores, (0, 1)).softmax(dim=-1)[..., :-1]
        answers = shares.to(value.dtype) @ with_both_sides(value)
        return x + self.merge(answers.permute(1, 2, 0, 3).flatten(0, 1).flatten(1))


class Judge(nn.Module):
    """Turns a row of inputs for each candidate into a row of outputs for each."""

    def __init__(self, n_inputs: int, width: int, depth: int) -> None:
        super().__init__()
        self.depth = depth
        self.stem = nn.Linear(n_inputs, width, bias=False)
        self.keys = nn.Parameter(torch.zeros(N_KEYS, width))
        self.feed_forward = nn.ModuleList(_FeedForward(width) for _ in range(depth * N_STAGES))
        self.attention = nn.ModuleList(_Attention(width) for _ in REACH_AHEAD)
        self.head = nn.Linear(width, ENDING.stop)
        with torch.no_grad():
            self.head.weight.mul_(0.1)  # so that at first it hardly corrects the scanner
            self.head.bias.zero_()
            self.head.bias[RELEASING.start :] = _PRIOR_HAZARD

    def _stage(self, x: torch.Tensor, stage: int) -> torch.Tensor:
        for layer in stage_layers(stage, self.depth):
            x = self.feed_forward[layer](x)
        return x

    def forward(
        self, inputs: torch.Tensor, keys: torch.Tensor, relations: list[torch.Tensor]
    ) -> torch.Tensor:
        x = self.stem(inputs)
        x = x + self.keys.index_select(0, keys).to(x.dtype)
        x = self._stage(functional.pad(x, (0, 0, 0, -len(x) % NEIGHBOURS)), 0)
        for i, kinds in enumerate(relations):
            x = self._stage(self.attention[i](x, kinds), i + 1)
        with torch.autocast(x.device.type, enabled=False):
            return self.head(_normalise(x[: len(inputs)].float()))
