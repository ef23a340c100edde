"""Velocities, read linearly from the network's estimate and the levels around each onset.

The network's layers serve its other outputs, and keep too little of the level on their own.
"""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.special import expit
from sklearn.linear_model import ridge_regression

from ..containers import N_KEYS
from ..neural import Example
from ._network import ONSET, VELOCITY, HarmonicNet

_MAX_FRAMES, _MAX_RECORDINGS = 500, 150  # of the training data that the readout is fitted on


def _describe(
    module: HarmonicNet,
    magnitudes: np.ndarray,
    logits: np.ndarray,
    frames: np.ndarray,
    keys: np.ndarray,
) -> np.ndarray:
    """A row for each onset: the network's estimate, 1, the key, and its partials' levels."""
    bins = module.bins.cpu().numpy()[keys]
    exists = bins < magnitudes.shape[1]

    def partials(lag: int) -> np.ndarray:
        rows = np.minimum(frames + lag, len(magnitudes) - 1)[:, None]
        found = magnitudes[rows.clip(0), bins * exists] * (exists & (rows >= 0))
        return found.reshape(len(keys), bins.shape[1] // 3, 3).max(axis=2)

    before, attack, after = partials(-4), partials(1), partials(3)
    levels = np.log1p(np.hstack([before, attack, after, np.maximum(after - before, 0)]) / 1e-3)
    own = expit(logits[frames, keys, VELOCITY])
    return np.column_stack([own, np.ones(len(keys)), keys / N_KEYS, (levels - 3) / 20])


def read_velocities(
    module: HarmonicNet,
    magnitudes: np.ndarray,
    logits: np.ndarray,
    frames: np.ndarray,
    keys: np.ndarray,
) -> np.ndarray:
    """The MIDI velocities of onsets at those frames and keys."""
    rows = _describe(module, magnitudes, logits, frames, keys)
    return np.clip(np.rint(127 * rows @ module.readout.cpu().numpy()), 1, 127)


@torch.no_grad()
def fit_readout(module: HarmonicNet, examples: Sequence[Example]) -> None:
    """Move ``module.readout`` toward the examples' velocities, by ridge regression."""
    rows, wanted = [], []
    for magnitudes, targets in examples[:: -(-len(examples) // _MAX_RECORDINGS)]:
        magnitudes, targets = magnitudes[:_MAX_FRAMES], targets[:_MAX_FRAMES]
        frames, keys = np.nonzero((targets[..., ONSET] > 0.5) & (targets[..., VELOCITY] > 0))
        if len(keys):
            logits = module(torch.tensor(magnitudes, device=module.readout.device)[None])[0]
            rows.append(_describe(module, magnitudes, logits.cpu().numpy(), frames, keys))
            wanted.append(targets[frames, keys, VELOCITY])
    if rows:
        X = np.vstack(rows)
        missed = np.concatenate(wanted) - X @ module.readout.cpu().numpy()
        module.readout += torch.tensor(ridge_regression(X, missed, 0.2)).to(module.readout)
