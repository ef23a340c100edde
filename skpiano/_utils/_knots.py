"""Many piecewise linear curves at once, where ``np.interp`` takes one at a time."""

import numpy as np


def between_knots(curves: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Interpolate each row of `curves` at `places`, which count its columns from 0."""
    left = places.astype(int)
    rises = np.diff(curves, append=curves[:, -1:])
    return curves[:, left] + rises[:, left] * (places - left).astype(curves.dtype)
