"""From decision values and the number of keys to new decision values."""

import numpy as np
from scipy.special import expit

from ..decoding import top_keys

_DOUBT = 1e-3  # no count is taken to be less likely than this, by either model


def hard_rule(decision: np.ndarray, degrees: np.ndarray, n_classes: int) -> np.ndarray:
    """Section 5.4: the likeliest keys, as many as `degrees`; for the top class, at least."""
    enough = (degrees == n_classes - 1) & ((decision > 0).sum(axis=1) >= degrees)
    return np.where(enough[:, None], decision, top_keys(decision, degrees))


def _one_more(counts: np.ndarray) -> np.ndarray:
    """A distribution over counts, on the first axis, after one more key; the top class is open."""
    moved = np.roll(counts, 1, axis=0)
    moved[-1] += moved[0]
    moved[0] = 0
    return moved


def soft_rule(logits: np.ndarray, probabilities: np.ndarray, strength: float) -> np.ndarray:
    """Each key's log-odds once the count's `probabilities` have had their say.

    Taken as independent, the keys imply a distribution `b` of their number. Every combination of
    keys is reweighed by ``(probabilities / b) ** strength`` at its size, so that 0 changes nothing
    and 1 adopts the count's distribution. The marginals follow exactly, by a forward and a
    backward pass over the keys.
    """
    on = expit(logits.T.astype(float))
    before = np.zeros((len(on) + 1, *probabilities.T.shape))  # counts among the keys below
    before[0, 0] = 1
    for key, p in enumerate(on):
        before[key + 1] = (1 - p) * before[key] + p * _one_more(before[key])
    # The mean final weight, given the count so far, over all choices of the keys above.
    weight = ((probabilities.T + _DOUBT) / (before[-1] + _DOUBT)) ** strength
    change = np.empty_like(on)
    for key in reversed(range(len(on))):
        if_on = np.vstack([weight[1:], weight[-1:]])
        change[key] = np.log((before[key] * if_on).sum(axis=0) / (before[key] * weight).sum(axis=0))
        weight = weight + on[key] * (if_on - weight)
    return logits + change.T.astype(np.float32)
