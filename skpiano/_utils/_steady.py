"""Turning opinions that waver from moment to moment into a few long stretches."""

import numpy as np


def steady_choice(scores: np.ndarray, change_cost: np.ndarray | float) -> np.ndarray:
    """Choose a column for each row, so that the scores less the cost of each change are greatest.

    The cost may differ from row to row, and is paid at the first row of the new choice.
    """
    costs = np.broadcast_to(change_cost, len(scores))
    total, leaders = np.zeros(scores.shape[1]), np.zeros(len(scores), int)
    has_changed = np.zeros(scores.shape, bool)
    for i, row in enumerate(scores):
        leaders[i] = total.argmax()
        changed = total[leaders[i]] - costs[i]
        has_changed[i] = changed > total
        total = np.maximum(total, changed) + row
    choice, now = np.zeros(len(scores), int), total.argmax()
    for i in reversed(range(len(scores))):
        choice[i] = now
        now = leaders[i] if has_changed[i, now] else now
    return choice
