"""The updates of LR-NMD. Frames are rows here, so the paper's S = DC reads S = C @ D."""

import numpy as np

from .._templates import TINY, gradient_parts

_CHUNK = 2**16  # elements of the spectra that are updated at once, so that they stay in the cache
_CHECK_EVERY = 5  # iterations between two tests for convergence
# After this many iterations, the singular vectors change only slowly. From then on they are
# computed just once in every _CHECK_EVERY iterations.
_SETTLED = 10


def shrinkage(activations: np.ndarray, weight: float) -> np.ndarray:
    """Compute the matrix M such that singular value thresholding subtracts ``activations @ M``.

    That product is also `weight` times a subgradient of the nuclear norm at the thresholded matrix.
    One eigendecomposition of the small Gram matrix therefore serves both the thresholding and the
    next multiplicative update.
    """
    # This is NumPy's eigh, because SciPy has a BLAS of its own, whose threads would compete with
    # NumPy's for the cores.
    squares, v = np.linalg.eigh(activations.T @ activations)
    return (v * (weight / np.sqrt(np.maximum(squares, weight**2)))) @ v.T


def decompose(
    spectra: np.ndarray,
    templates: np.ndarray,
    *,
    beta: float = 0.5,
    weight: float = 0.0,
    floor: np.ndarray | float = TINY,
    max_iter: int = 100,
    tol: float = 0.0,
) -> tuple[np.ndarray, int]:
    """Minimise ``beta_divergence(spectra, floor + C @ templates) + weight * nuclear_norm(C)``.

    This is the algorithm of the paper's Figure 2, computed with the dtype of `spectra`. It stops
    once an iteration changes `C` by less than `tol` times its sum. Returns `C` and the number of
    iterations.
    """
    n_frames, n_bins = spectra.shape
    start = spectra.sum(axis=1, keepdims=True) / templates.sum() + TINY
    activations = np.repeat(start.astype(spectra.dtype), len(templates), axis=1)
    transposed = np.ascontiguousarray(templates.T)
    pull = None  # weight * (M+ + M-) of equation (8)
    step = max(_CHUNK // n_bins, 1)
    for n_iter in range(1, max_iter + 1):
        previous = activations.copy() if tol and n_iter % _CHECK_EVERY == 0 else None
        for rows in (slice(i, i + step) for i in range(0, n_frames, step)):
            parts = gradient_parts(spectra[rows], activations[rows] @ templates, beta, floor)
            up, down = (part @ transposed for part in parts)
            if pull is not None:
                positive = np.maximum(pull[rows], 0)
                down += positive
                up += positive - pull[rows]
            down += TINY
            up /= down
            activations[rows] *= up
        if weight:
            if n_iter <= _SETTLED or n_iter % _CHECK_EVERY == 1:
                mixing = shrinkage(activations, weight)
            pull = activations @ mixing
            activations -= pull
        np.maximum(activations, TINY, out=activations)
        if previous is not None and np.abs(activations - previous).sum() <= tol * previous.sum():
            break
    return activations, n_iter
