"""The beta-divergence between spectra and a model of them."""

import numpy as np
from scipy.special import xlogy

# A floor for magnitudes. It keeps their negative powers finite, and keeps their products from
# becoming subnormal numbers, with which processors are slow.
TINY = 1e-10


def beta_divergence(spectra: np.ndarray, model: np.ndarray, beta: float) -> float:
    """Compute the beta-divergence of `model` from `spectra`, summed over all elements.

    A `beta` of 0 gives the Itakura-Saito divergence, 1 that of Kullback and Leibler, and 2 half the
    squared Euclidean distance.
    """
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
    """Compute the negative and the positive part of the divergence's gradient in the model.

    These are ``spectra * model ** (beta - 2)`` and ``model ** (beta - 1)``, after `floor` has been
    added to `model`. They go into the numerator and the denominator of a multiplicative update. The
    array `model` is overwritten.
    """
    model += floor
    ratio = spectra / model
    if beta == 0.5:
        np.reciprocal(np.sqrt(model, out=model), out=model)
    else:
        model **= beta - 1
    ratio *= model
    return ratio, model
