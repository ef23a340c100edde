"""Choosing a device that this machine has."""

import warnings
from functools import cache

import torch


@cache
def _is_present(device: torch.device) -> bool:
    try:
        torch.empty(1, device=device)
    except (AssertionError, ImportError, RuntimeError):  # each backend fails in its own way
        return False
    return True


def usable_device(name: str) -> str:
    """Return the device of that name, or the CPU with a warning if this machine lacks it."""
    try:
        device = torch.device(name)
    except (RuntimeError, TypeError) as error:
        message = f"device must name a torch device, such as 'cpu' or 'cuda'; got {name!r}."
        raise ValueError(message) from error
    if _is_present(device):
        return str(device)
    warnings.warn(f"The device {name!r} is not available here, so the CPU is used.", stacklevel=1)
    return "cpu"
