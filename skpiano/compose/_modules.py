"""What `NeuralTranscriber` asks of a torch module, and the loss by which it trains one."""

from collections.abc import Mapping
from typing import Any

import torch
from torch.nn import functional

from ..containers import N_KEYS

_OUTPUTS = ("sounding", "striking")


def stack_logits(output: Any, n_windows: int, n_frames: int) -> torch.Tensor:
    """Check a module's output, and stack it as (batch, frames, 88, 1 or 2): sounding, striking."""
    named = output if isinstance(output, Mapping) else {"sounding": output}
    if "sounding" not in named or not set(named) <= set(_OUTPUTS):
        raise ValueError(
            "A dict that the module returns must have the key 'sounding', and may have 'striking'; "
            f"got {list(named)}."
        )
    expected = n_windows, n_frames, N_KEYS
    for logits in named.values():
        if not isinstance(logits, torch.Tensor) or logits.shape != expected:
            found = tuple(logits.shape) if hasattr(logits, "shape") else type(logits).__name__
            raise ValueError(
                f"The module must return logits of shape (batch, frames, 88), which here is "
                f"{expected}; got {found}. Pad convolutions so that they keep the number of frames."
            )
    return torch.stack([named[name] for name in _OUTPUTS if name in named], dim=-1)


def key_loss(output: Any, target: torch.Tensor) -> torch.Tensor:
    """Sum the binary cross-entropy over the keys and the outputs, and average it over the frames.

    The last axis of `target` holds sounding, striking, and whether a frame lies in its recording.
    """
    logits, target = stack_logits(output, *target.shape[:2]), target.float()
    truth, counts = target[..., : logits.shape[-1]], target[..., -1:]
    total = functional.binary_cross_entropy_with_logits(logits, truth, counts, reduction="sum")
    return total / counts[:, :, 0].sum().clamp(min=1)
