"""The check that a matrix holds only finite values."""

from typing import Any

import numpy as np

_BLOCK = 2**13  # rows


def is_finite(values: np.ndarray) -> bool:
    """Tell whether no value is NaN or infinite.

    The matrix of a long recording lies in a file. It is read in blocks, and the object that maps
    the file is asked to give the memory of each block back.
    """
    owner: Any = values
    while isinstance(owner, np.ndarray):
        owner = owner.base
    for start in range(0, len(values), _BLOCK):
        if start and hasattr(owner, "release_pages"):
            owner.release_pages()
        if not np.isfinite(values[start : start + _BLOCK]).all():
            return False
    return True
