"""Section 5.2: atoms by density peaks, then label-consistent incoherent dictionary learning."""

from collections.abc import Iterable

import numpy as np
import torch
from scipy.spatial.distance import pdist, squareform

from ._layer import MSINMF


def density_peaks(points: np.ndarray, n_peaks: int) -> np.ndarray:
    """The indices of points that are dense and far from any denser (Rodriguez and Laio 2014)."""
    distance = squareform(pdist(points))
    apart = distance[distance > 0]
    cutoff = np.quantile(apart, 0.1) if len(apart) else 1.0
    density = np.exp(-((distance / cutoff) ** 2)).sum(axis=1)
    order = np.argsort(-density, kind="stable")
    denser = np.tri(len(points), k=-1, dtype=bool)
    gap = np.where(denser, distance[np.ix_(order, order)], distance.max() + 1).min(axis=1)
    return np.resize(order[np.argsort(-(density[order] ** 0.25) * gap, kind="stable")], n_peaks)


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
    """Descend (23) in the atoms, with each batch's codes drawn toward its labels."""
    optimizer = torch.optim.Adam(coder.parameters(), 1e-3)
    for batch in batches:
        x, labels = (tensor.to(coder.atoms) for tensor in batch)
        codes = coder.encode(
            x, labels.repeat_interleave(len(coder.atoms) // labels.shape[1], dim=1)
        )
        model = torch.cat([codes[:, i] @ D for i, D in enumerate(coder.split(coder.atoms))], dim=1)
        optimizer.zero_grad()
        ((model - x).square().sum() / (2 * len(x)) + incoherence * coder.incoherence()).backward()
        optimizer.step()
        coder.project()
