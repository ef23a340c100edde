"""The functions that 0.1 exported for training its network. The package no longer uses them."""

from collections.abc import Sequence

import numpy as np
import torch
from sklearn.linear_model import ridge_regression

from ....base.neural import Example
from ....containers import LOWEST_KEY, N_KEYS, Notes
from ._hooks import FRAME, OFFSET, ONSET, VELOCITY, Outputs, describe_onsets
from ._network import FirstNetwork

_MAX_FRAMES, _MAX_RECORDINGS = 500, 150  # of the training data that the readout is fitted on


def make_targets(notes: Notes, frame_rate: float, n_frames: int) -> np.ndarray:
    """Compute targets of shape (n_frames, 88, 4). Two frames share each onset and each offset."""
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


def vary_level(magnitudes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Turn some windows down, as if the recording's loudest moment lay elsewhere."""
    decibels = rng.exponential(7, len(magnitudes)) * (rng.random(len(magnitudes)) < 0.7)
    return magnitudes * (10 ** (-np.minimum(decibels, 32) / 20)).astype(np.float32)[:, None, None]


@torch.no_grad()
def fit_readout(module: FirstNetwork, examples: Sequence[Example]) -> None:
    """Move ``module.readout`` toward the velocities of the examples, by ridge regression."""
    rows, wanted = [], []
    for magnitudes, targets in examples[:: -(-len(examples) // _MAX_RECORDINGS)]:
        magnitudes, targets = magnitudes[:_MAX_FRAMES], targets[:_MAX_FRAMES]
        frames, keys = np.nonzero((targets[..., ONSET] > 0.5) & (targets[..., VELOCITY] > 0))
        if len(keys):
            logits = module(torch.tensor(magnitudes, device=module.readout.device)[None])[0]
            outputs = Outputs(logits.cpu().numpy(), module.bins.cpu().numpy(), magnitudes)
            rows.append(describe_onsets(outputs, frames, keys))
            wanted.append(targets[frames, keys, VELOCITY])
    if rows:
        X = np.vstack(rows)
        missed = np.concatenate(wanted) - X @ module.readout.cpu().numpy()
        module.readout += torch.tensor(ridge_regression(X, missed, 0.2)).to(module.readout)
