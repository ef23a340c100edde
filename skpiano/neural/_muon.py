"""An optimiser that gets small networks further than Adam does in the same time."""

from collections.abc import Callable, Iterable
from typing import Any

import torch


def _orthogonalise(matrix: torch.Tensor, dtype: torch.dtype) -> torch.Tensor:
    """Push all singular values toward 1 by five quintic Newton-Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalise(matrix.T, dtype).T
    matrix = (matrix / (matrix.norm() + 1e-12)).to(dtype)
    for _ in range(5):
        gram = matrix @ matrix.T
        polynomial = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        matrix = torch.addmm(matrix, polynomial, matrix, beta=3.4445)
    return matrix


class Muon(torch.optim.Optimizer):
    """Orthogonalised momentum (Jordan et al. 2024) for `matrices`, and Adam for `others`.

    ``torch.optim.Muon`` takes neither convolution kernels nor the remaining parameters, and works
    in bfloat16, which most CPUs only emulate. Here that type is used only if `bfloat16` is set.
    """

    def __init__(
        self,
        matrices: Iterable[torch.Tensor],
        others: Iterable[torch.Tensor],
        lr: float,
        weight_decay: float = 0.02,
        bfloat16: bool = False,
    ) -> None:
        self.dtype = torch.bfloat16 if bfloat16 else torch.float32
        groups: list[dict[str, Any]] = [
            {"params": list(matrices), "matrix": True},
            {"params": list(others)},
        ]
        super().__init__(groups, {"lr": lr, "matrix": False, "weight_decay": weight_decay})

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        with torch.no_grad():
            for group in self.param_groups:
                for weight in group["params"]:
                    if weight.grad is not None:
                        weight.sub_(self._direction(weight, weight.grad, group), alpha=group["lr"])
        return loss

    def _direction(
        self, weight: torch.Tensor, grad: torch.Tensor, group: dict[str, Any]
    ) -> torch.Tensor:
        state = self.state[weight]
        if not state:
            state.update(step=0, mean=torch.zeros_like(weight), square=torch.zeros_like(weight))
        state["step"] += 1
        mean = state["mean"].lerp_(grad, 0.07)
        if group["matrix"]:
            update = _orthogonalise(grad.lerp(mean, 0.93).flatten(1), self.dtype).to(grad.dtype)
            # Scaled to the size of an Adam step, so that one learning rate serves both.
            update = update.reshape(weight.shape) * 0.2 * max(update.shape) ** 0.5
            return update + group["weight_decay"] * weight
        square = state["square"].lerp_(grad**2, 0.01) / (1 - 0.99 ** state["step"])
        return mean / (1 - 0.93 ** state["step"]) / (square.sqrt() + 1e-10)
