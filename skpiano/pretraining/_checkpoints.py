"""The files that a recipe writes: a checkpoint after each epoch, and the weights at the end."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from skorch.callbacks import Callback

from ..base.neural import Batches
from ..io import atomic_write


class Checkpoint(Callback):
    """Saves all that the next epoch depends on."""

    def __init__(self, path: Path, batches: Batches) -> None:
        self.path, self.batches = path, batches

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {}

    def resume(self, module: Any, optimizer: torch.optim.Optimizer) -> dict[str, Any] | None:
        """Go on from the file, and return what it holds, or None if it does not exist."""
        if not self.path.exists():
            return None
        state = torch.load(self.path, weights_only=True)
        module.load_state_dict(state["module"])
        optimizer.load_state_dict(state["optimizer"])
        torch.set_rng_state(state["random"])
        self.batches.epoch = state["epoch"]
        return state

    def save(self, net: Any, **more: Any) -> None:
        state = {
            "module": net.module_.state_dict(),
            "optimizer": net.optimizer_.state_dict(),
            "random": torch.get_rng_state(),
            "epoch": self.batches.epoch,
        }
        with atomic_write(self.path) as file:
            torch.save(state | more, file)

    def on_epoch_end(self, net: Any, **_: Any) -> None:
        self.save(net)


def write_weights(weights: dict[str, np.ndarray], path: Path) -> None:
    halved: dict[str, Any] = {name: weight.astype(np.float16) for name, weight in weights.items()}
    with atomic_write(path) as file:
        np.savez_compressed(file, **halved)
