"""Initialising the atoms, as in the paper's section 5.2.

They are first chosen among a key's spectra by density peaks, and then improved by label-consistent
incoherent dictionary learning.
"""

from collections.abc import Iterable

import numpy as np
import torch
from scipy.spatial.distance import pdist, squareform

from ._layer import MSINMF

_CUTOFF_QUANTILE = 0.1  # of the distances between points; it gives the radius of the density
_DENSITY_POWER = 0.25  # below 1, a peak's density counts for less than its distance from the others
_LEARNING_RATE = 1e-3


def density_peaks(points: np.ndarray, n_peaks: int) -> np.ndarray:
    """Find the indices of `n_peaks` cluster centres, by the method of Rodriguez and Laio (2014).

    A centre is a point that has many close neighbours, and lies far from any point that has more.
    """
    distance = squareform(pdist(points))
    apart = distance[distance > 0]
    cutoff = np.quantile(apart, _CUTOFF_QUANTILE) if len(apart) else 1.0
    density = np.exp(-((distance / cutoff) ** 2)).sum(axis=1)
    order = np.argsort(-density, kind="stable")
    denser = np.tri(len(points), k=-1, dtype=bool)
    gap = np.where(denser, distance[np.ix_(order, order)], distance.max() + 1).min(axis=1)
    best = order[np.argsort(-(density[order] ** _DENSITY_POWER) * gap, kind="stable")]
    return np.resize(best, n_peaks)  # if there are too few points, some are repeated


@torch.no_grad()
def set_atoms(coder: MSINMF, examples: np.ndarray, classes: np.ndarray) -> None:
    """Give some classes new atoms, from `examples` of shape (n_classes, n_examples, n_features)."""
    atoms = coder.atoms.view(len(examples), -1, examples.shape[2])
    for k in classes:
        parts = coder.split(torch.from_numpy(examples[k]))
        unit = torch.cat([torch.nn.functional.normalize(part, dim=1) for part in parts], dim=1)
        atoms[k] = unit[density_peaks(unit.numpy(), atoms.shape[1])]


def learn_dictionary(
    coder: MSINMF, batches: Iterable[tuple[torch.Tensor, ...]], incoherence: float
) -> None:
    """Take a gradient step on the paper's objective (23) for each batch, in the atoms alone.

    The ridge term of that objective pulls the codes toward the labels instead of toward zero.
    """
    optimizer = torch.optim.Adam(coder.parameters(), _LEARNING_RATE)
    for batch in batches:
        x, labels = (tensor.to(coder.atoms) for tensor in batch)
        codes = coder.encode(
            x, labels.repeat_interleave(len(coder.atoms) // labels.shape[1], dim=1)
        )
        model = torch.cat([codes[:, i] @ D for i, D in enumerate(coder.split(coder.atoms))], dim=1)
        optimizer.zero_grad()
        loss = (model - x).square().sum() / (2 * len(x)) + incoherence * coder.incoherence()
        loss.backward()
        optimizer.step()
        coder.project()
