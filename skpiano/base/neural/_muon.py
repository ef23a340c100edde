"""An optimiser that gets small networks further than Adam does in the same time."""

from collections.abc import Callable, Iterable
from typing import Any

import torch

# A Newton-Schulz step maps each singular value s to _LINEAR * s + _CUBIC * s**3 + _QUINTIC * s**5.
_LINEAR, _CUBIC, _QUINTIC = 3.4445, -4.775, 2.0315
_N_STEPS = 5
# In each step, the running mean of the gradient keeps the first share and renews the second.
_MEAN_KEPT, _MEAN_RENEWED = 0.93, 0.07
# The same two shares for the running mean of the squared gradient, which only Adam uses.
_SQUARE_KEPT, _SQUARE_RENEWED = 0.99, 0.01
_ADAM_STEP = 0.2  # the root mean square of a typical step of Adam, at a learning rate of 1
_COVARIANCE_RENEWED = 0.02  # the share by which a step renews the covariance of a gradient's rows
_WHITEN_EVERY = 25  # steps after which the whitening is computed again
_DAMPING = 1e-3  # is added to each eigenvalue of that covariance, as a share of their mean


def _orthogonalise(matrix: torch.Tensor, dtype: torch.dtype) -> torch.Tensor:
    """Push all singular values of a matrix toward 1, by a few Newton-Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalise(matrix.T, dtype).T
    matrix = (matrix / (matrix.norm() + 1e-12)).to(dtype)
    for _ in range(_N_STEPS):
        gram = matrix @ matrix.T
        polynomial = torch.addmm(gram, gram, gram, beta=_CUBIC, alpha=_QUINTIC)
        matrix = torch.addmm(matrix, polynomial, matrix, beta=_LINEAR)
    return matrix


def _whitening(grad: torch.Tensor, state: dict[str, Any]) -> torch.Tensor:
    """Update the covariance of the rows of a gradient, and return its inverse fourth root."""
    if "covariance" not in state:
        state["covariance"] = grad.new_zeros(grad.shape[1], grad.shape[1])
    renewed = _COVARIANCE_RENEWED
    covariance = state["covariance"].addmm_(grad.T, grad, beta=1 - renewed, alpha=renewed)
    if "whitening" not in state or state["step"] % _WHITEN_EVERY == 0:
        scaled = covariance.cpu().double()  # some devices lack this type, and eigh needs it
        scaled = scaled / (scaled.diag().mean() + 1e-30) + _DAMPING * torch.eye(len(scaled))
        values, vectors = (part.to(grad) for part in torch.linalg.eigh(scaled))
        state["whitening"] = (vectors * values**-0.25) @ vectors.T
    return state["whitening"]


class Muon(torch.optim.Optimizer):
    """Orthogonalised momentum (Jordan et al. 2024) for `matrices`, and Adam for `others`.

    ``torch.optim.Muon`` takes neither convolution kernels nor the remaining parameters, and works
    in bfloat16, which most CPUs only emulate. Here that type is used only if `bfloat16` is set.

    A group of matrices with the option ``"whiten"`` takes shorter steps along the directions in
    which the inputs of a layer are large. That suits layers whose inputs are not normalised. Their
    inputs have a large mean, along which full steps can switch a rectifier off for good.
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
        mean = state["mean"].lerp_(grad, _MEAN_RENEWED)
        if group["matrix"]:
            momentum = grad.lerp(mean, _MEAN_KEPT).flatten(1)  # Nesterov's: it looks a step ahead
            if group.get("whiten"):
                whitening = _whitening(grad.flatten(1), state)
                update = _orthogonalise(momentum @ whitening, self.dtype).to(grad.dtype) @ whitening
                update *= min(update.shape) ** 0.5 / (update.norm() + 1e-12)
            else:
                update = _orthogonalise(momentum, self.dtype).to(grad.dtype)
            # Scaled to the size of an Adam step, so that one learning rate serves both.
            update = update.reshape(weight.shape) * _ADAM_STEP * max(update.shape) ** 0.5
            return update + group["weight_decay"] * weight
        # Both running means start from zero, which the divisors with the step correct for.
        square = state["square"].lerp_(grad**2, _SQUARE_RENEWED)
        square = square / (1 - _SQUARE_KEPT ** state["step"])
        return mean / (1 - _MEAN_KEPT ** state["step"]) / (square.sqrt() + 1e-10)
