"""Compression of magnitudes, and its inverse. `Scale` describes each kind."""

import numpy as np

_SILENCE = 1e-30  # a smaller magnitude has the decibels of this one


def compress(values: np.ndarray, compression: str | None, floor: float) -> np.ndarray:
    """Compress magnitudes in place, and return them."""
    if compression == "sqrt":
        np.sqrt(values, out=values)
    elif compression == "db":
        values[...] = 20 * np.log10(np.maximum(values, _SILENCE))
    elif compression is not None:
        values /= np.float32(floor)
        np.log1p(values, out=values)
        if compression == "log":
            values /= np.float32(np.log1p(1 / floor))
    return values


def expand(values: np.ndarray, compression: str | None, floor: float) -> np.ndarray:
    """Undo `compress`, and return the magnitudes that it was given."""
    if compression in ("log", "log1p"):
        factor = np.log1p(1 / floor) if compression == "log" else 1
        return np.float32(floor) * np.expm1(values * np.float32(factor))
    if compression == "db":
        return 10 ** (values / 20)
    return values**2 if compression == "sqrt" else values
