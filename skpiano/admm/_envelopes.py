"""How much sound each key's pattern holds at each age."""

import numpy as np


class Envelopes:
    """Past its end, a pattern is taken to go on fading as it did over its last third."""

    def __init__(self, patterns: np.ndarray) -> None:
        self.sizes = patterns.sum(axis=2) + np.float32(1e-20)
        self.length = self.sizes.shape[1]
        span = max(self.length // 3, 1)
        self.decay = np.clip(np.log(self.sizes[:, -1 - span] / self.sizes[:, -1]) / span, 0, 0.05)

    def held(self, keys: np.ndarray | int, ages: np.ndarray) -> np.ndarray:
        """The sum of the template that a note of that age uses."""
        return self.sizes[keys, np.minimum(ages, self.length - 1)]

    def fading(self, keys: np.ndarray | int, ages: np.ndarray) -> np.ndarray:
        """The gain that is left of 1 at that age; it falls only past the pattern's end."""
        beyond = np.maximum(ages - self.length + 1, 0)
        return np.exp(-np.minimum(self.decay[keys] * beyond, 10)).astype(np.float32)
