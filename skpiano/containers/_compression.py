"""Compression of magnitudes, and its inverse."""

import numpy as np


def compress(values: np.ndarray, compression: str | None, floor: float) -> np.ndarray:
    """Compress magnitudes in place, and return them. Both kinds keep 0 at 0 and 1 at 1."""
    if compression == "sqrt":
        np.sqrt(values, out=values)
    elif compression == "log":
        values /= np.float32(floor)
        np.log1p(values, out=values)
        values /= np.float32(np.log1p(1 / floor))
    return values


def expand(values: np.ndarray, compression: str | None, floor: float) -> np.ndarray:
    """Undo `compress`, and return the magnitudes that it was given."""
    if compression == "log":
        return np.float32(floor) * np.expm1(values * np.float32(np.log1p(1 / floor)))
    return values**2 if compression == "sqrt" else values
