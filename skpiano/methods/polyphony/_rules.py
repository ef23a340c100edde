"""The two rules that revise decision values by the number of keys that sound."""

import numpy as np
from scipy.special import expit

from ...decoding import top_keys

# This is added to the probability of every count in both models, so that neither rules one out.
_DOUBT = 1e-3


def hard_rule(decision: np.ndarray, degrees: np.ndarray, n_classes: int) -> np.ndarray:
    """Let as many of the likeliest keys sound as `degrees` says, as in the paper's section 5.4.

    The last class means that many keys or more. A frame of that class stays as it is if it has
    enough keys already.
    """
    enough = (degrees == n_classes - 1) & ((decision > 0).sum(axis=1) >= degrees)
    return np.where(enough[:, None], decision, top_keys(decision, degrees))


def _one_more(counts: np.ndarray) -> np.ndarray:
    """Shift a distribution over counts, which are on the first axis, up by one key.

    The last class means that many keys or more, so it keeps what it had.
    """
    moved = np.roll(counts, 1, axis=0)
    moved[-1] += moved[0]
    moved[0] = 0
    return moved


def soft_rule(logits: np.ndarray, probabilities: np.ndarray, strength: float) -> np.ndarray:
    """Revise the log-odds of each key by the `probabilities` of the number of keys.

    If the keys are taken to be independent, `logits` imply a distribution ``b`` of their number.
    The probability of every combination of keys is multiplied by
    ``(probabilities / b) ** strength``, taken at the number of keys in that combination. A strength
    of 0 therefore changes nothing, and 1 makes the number follow `probabilities`.

    The new probability of each key is computed exactly, by one forward and one backward pass over
    the keys.
    """
    on = expit(logits.T.astype(float))
    # before[key] is the distribution of the number of keys below that one which sound.
    before = np.zeros((len(on) + 1, *probabilities.T.shape))
    before[0, 0] = 1
    for key, p in enumerate(on):
        before[key + 1] = (1 - p) * before[key] + p * _one_more(before[key])
    # For each count among the keys so far, `weight` is the factor that a combination will get on
    # average, over all choices of the keys above. It starts at the top, where there are none.
    weight = ((probabilities.T + _DOUBT) / (before[-1] + _DOUBT)) ** strength
    change = np.empty_like(on)
    for key in reversed(range(len(on))):
        if_on = np.vstack([weight[1:], weight[-1:]])
        change[key] = np.log((before[key] * if_on).sum(axis=0) / (before[key] * weight).sum(axis=0))
        weight = weight + on[key] * (if_on - weight)
    return logits + change.T.astype(np.float32)
