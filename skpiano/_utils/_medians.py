"""Medians within groups."""

import numpy as np


def medians_by(groups: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct `groups` in order, and the median of the `values` of each."""
    order = np.lexsort((values, groups))
    distinct, first, count = np.unique(groups[order], return_index=True, return_counts=True)
    lower, upper = values[order[first + (count - 1) // 2]], values[order[first + count // 2]]
    return distinct, (lower + upper) / 2
