"""How much sound each key's pattern holds at each age."""

import numpy as np

_FASTEST_DECAY = 0.05  # nepers in a frame, by which a note fades at most after its pattern's end
_DEEPEST_FADE = 10  # nepers by which it fades at most in all


class Envelopes:
    """The summed magnitude of each key's pattern at each age.

    After its end, a pattern is taken to go on fading at the rate that it had in its last third.
    """

    def __init__(self, patterns: np.ndarray) -> None:
        self.sizes = patterns.sum(axis=2) + np.float32(1e-20)
        self.length = self.sizes.shape[1]
        span = max(self.length // 3, 1)
        fall = np.log(self.sizes[:, -1 - span] / self.sizes[:, -1])
        self.decay = np.clip(fall / span, 0, _FASTEST_DECAY)

    def held(self, keys: np.ndarray | int, ages: np.ndarray) -> np.ndarray:
        """Return the sum of the pattern's frame at each age, or of its last frame after its end."""
        return self.sizes[keys, np.minimum(ages, self.length - 1)]

    def fading(self, keys: np.ndarray | int, ages: np.ndarray) -> np.ndarray:
        """Return the share of a note's gain that is left at each age: 1 within the pattern."""
        beyond = np.maximum(ages - self.length + 1, 0)
        return np.exp(-np.minimum(self.decay[keys] * beyond, _DEEPEST_FADE)).astype(np.float32)
