"""The beta-divergence between spectra and a model of them."""

import numpy as np
from scipy.special import xlogy

TINY = 1e-10  # keeps powers finite, and products clear of slow subnormal numbers


def beta_divergence(spectra: np.ndarray, model: np.ndarray, beta: float) -> float:
    """Summed over all elements; 0 is Itakura-Saito, 1 Kullback-Leibler and 2 Euclidean."""
    x, y = (np.maximum(a, TINY, dtype=float) for a in (spectra, model))
    if beta == 0:
        return float(np.sum(x / y - np.log(x / y) - 1))
    if beta == 1:
        return float(np.sum(xlogy(x, x / y) - x + y))
    terms = x**beta + (beta - 1) * y**beta - beta * x * y ** (beta - 1)
    return float(terms.sum() / (beta * (beta - 1)))


def gradient_parts(
    spectra: np.ndarray, model: np.ndarray, beta: float, floor: np.ndarray | float = TINY
) -> tuple[np.ndarray, np.ndarray]:
    """``spectra * model ** (beta - 2)`` and ``model ** (beta - 1)``, once `floor` is added.

    Overwrites `model`.
    """
    model += floor
    ratio = spectra / model
    if beta == 0.5:
        np.reciprocal(np.sqrt(model, out=model), out=model)
    else:
        model **= beta - 1
    ratio *= model
    return ratio, model
