"""Saving the whole state of a run after each epoch, and resuming from it."""

import os
import pickle
import warnings
from collections import OrderedDict
from typing import Any

import numpy as np
import torch
from skorch import NeuralNet
from skorch.callbacks import Callback, PrintLog
from skorch.history import History

from ...io import PathLike, atomic_write


def _plain(value: Any) -> Any:
    """Convert a value to what torch loads without running code, or raise a TypeError."""
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str | torch.Tensor):
        return value
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    if type(value) in (dict, OrderedDict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    raise TypeError


def _plain_entries(entries: dict[str, Any]) -> dict[str, Any]:
    kept = {}
    for name, value in entries.items():
        try:
            kept[name] = _plain(value)
        except TypeError:
            continue
    return kept


def _callback_state(callback: Callback) -> dict[str, Any]:
    """Collect the attributes that end in an underscore, such as a best score or a scheduler."""
    fitted = {name: value for name, value in vars(callback).items() if name.endswith("_")}
    nested = {
        name: _plain_entries(value.state_dict())
        for name, value in fitted.items()
        if isinstance(value, torch.optim.lr_scheduler.LRScheduler)
    }
    return {"plain": _plain_entries(fitted), "nested": nested}


def _restore_callback(callback: Callback, state: dict[str, Any]) -> None:
    vars(callback).update(state["plain"])
    for name, saved in state["nested"].items():
        scheduler = getattr(callback, name)
        scheduler.load_state_dict(scheduler.state_dict() | saved)


def _generators(device: str) -> dict[str, Any]:
    """Name the modules of torch that hold the random state of the CPU and of this device."""
    kind = torch.device(device).type
    return {"cpu": torch} | ({} if kind == "cpu" else {kind: getattr(torch, kind)})


class Resume(Callback):
    """Resumes from the file at `path` if there is one, and writes it after each epoch.

    It must be the last callback, so that the others have set themselves up before it restores them,
    and have finished the epoch before it saves them. `batches` are the training `Batches`.
    """

    def __init__(self, path: PathLike, batches: Any) -> None:
        self.path, self.batches = path, batches

    def _others(self, net: NeuralNet) -> dict[str, Callback]:
        return {
            f"{name} {type(other).__name__}": other
            for name, other in net.callbacks_
            if not isinstance(other, PrintLog | Resume)
        }

    def on_train_begin(self, net: NeuralNet, **_: Any) -> None:
        if not os.path.exists(self.path):
            return
        try:
            state = torch.load(self.path, map_location="cpu", weights_only=True)
        except (OSError, EOFError, RuntimeError, pickle.UnpicklingError) as error:
            message = f"Cannot read the checkpoint {self.path}. Delete it to start over."
            raise ValueError(message) from error
        net.module_.load_state_dict(state["module"])
        net.optimizer_.load_state_dict(state["optimizer"])
        net.history = History(state["history"])
        for name, callback in self._others(net).items():
            if name in state["callbacks"]:
                _restore_callback(callback, state["callbacks"][name])
        for kind, generator in _generators(net.device).items():
            if kind in state["random"]:
                generator.set_rng_state(state["random"][kind])
        net.max_epochs -= state["epoch"] - self.batches.epoch
        self.batches.epoch = state["epoch"]

    def on_epoch_end(self, net: NeuralNet, **_: Any) -> None:
        # Of the rows for single batches, only each epoch's last is kept, as there may be millions.
        history = [_plain_entries(row | {"batches": row["batches"][-1:]}) for row in net.history]
        state = {
            "module": net.module_.state_dict(),
            "optimizer": net.optimizer_.state_dict(),
            "history": history,
            "callbacks": {name: _callback_state(c) for name, c in self._others(net).items()},
            "random": {kind: g.get_rng_state() for kind, g in _generators(net.device).items()},
            "epoch": self.batches.epoch,
        }
        try:
            with atomic_write(self.path) as file:
                torch.save(state, file)
        except (OSError, RuntimeError) as error:  # torch reports a full disk as the latter
            warnings.warn(f"Training goes on without a new checkpoint: {error}", stacklevel=1)
