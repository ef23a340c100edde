"""Giving new weights to the hidden units of a trained network that have stopped firing.

A rectifier that is off for every input gets no gradient, and so never learns again. Long steps do
that to the layers that describe the whole piano, because their inputs have a large mean.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import torch
from torch.overrides import TorchFunctionMode

from ..methods.harmonic_net import HarmonicNet

_RARELY = 0.01  # a unit that fires for a smaller share of its inputs counts as dead
_SPREAD = 3.0  # the standard deviation of a revived unit, which is about that of its inputs
_DAMPING = 0.1  # is added to each variance of the inputs, as a share of their mean


class _Inputs(TorchFunctionMode):
    """Within this context, whatever one of the `matrices` is multiplied with is kept in `seen`."""

    def __init__(self, matrices: list[torch.Tensor]) -> None:
        super().__init__()
        self.matrices = set(matrices)
        self.seen: dict[torch.Tensor, list[torch.Tensor]] = defaultdict(list)

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func is torch.Tensor.matmul and args[0] in self.matrices:
            self.seen[args[0]].append(args[1].float())
        return func(*args, **(kwargs or {}))


@torch.no_grad()
def revive(module: HarmonicNet, magnitudes: np.ndarray) -> int:
    """Renew, in place, the units of the whole piano that are dead on these clips, and count them.

    Each gets random weights with which it fires about half of the time. Its outgoing weights become
    zero, so the network's outputs hardly change until it has learned something.
    """
    layers: list[Any] = [
        (block.whole_expand, block.whole_bias, block.whole_reduce)
        for block in module.scanner.blocks
    ]
    layers.append((module.hindsight.expand, module.hindsight.bias, module.hindsight.head))
    with _Inputs([incoming for incoming, _, _ in layers]) as inputs:
        module(torch.tensor(magnitudes))
    n_revived = 0
    for incoming, bias, outgoing in layers:
        seen = torch.cat(inputs.seen[incoming], dim=1)
        is_dead = (incoming @ seen + bias[..., 0] > 0).float().mean(dim=1) < _RARELY
        if not is_dead.any():
            continue
        # Without this whitening, all new units would follow the few strongest directions.
        variances, directions = torch.linalg.eigh(torch.cov(seen))
        scales = (variances + _DAMPING * variances.mean()).rsqrt()
        rows = (torch.randn(int(is_dead.sum()), len(seen)) * scales) @ directions.T
        rows *= _SPREAD / (rows @ seen).std(dim=1, keepdim=True)
        incoming[is_dead], outgoing[:, is_dead] = rows, 0
        bias[is_dead, 0, 0] = -rows @ seen.mean(dim=1)
        n_revived += len(rows)
    return n_revived
