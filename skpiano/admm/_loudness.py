"""How strong a gain must be to count as a note, whatever the level of the recording."""

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from ..containers import KEYS
from ..decoding import pick_onsets

DEFAULT_THRESHOLD = 0.085
# Patterns at the ends of the keyboard are mostly knock, which any loud attack resembles.
CAUTION = np.minimum(1 + ((KEYS - 62) / 31) ** 4, 2.5).astype(np.float32)
_NEARBY = 1.5  # seconds within which a loud note raises the threshold
_LOCAL_SHARE = 0.5  # of the squared threshold; the rest follows the whole recording


def reference_level(onsets: np.ndarray) -> float:
    """The gain of a recording's typical loud note: the median, weighed by energy."""
    masses = np.sort(pick_onsets(onsets, 1e-3 * onsets.max())[2].astype(float))
    energy = np.cumsum(masses**2)
    return float(masses[np.searchsorted(energy, energy[-1] / 2)]) if len(masses) else 0.0


def softest_gain(
    onsets: np.ndarray, reference: float, threshold: float, frame_rate: float
) -> np.ndarray:
    """The paper's a_m in each frame.

    False notes come from the misfit of true ones, so they grow with the loudest note nearby. Where
    that is as loud as `reference`, the result is ``threshold * reference``.
    """
    masses = convolve1d(onsets, [1.0, 1.0, 1.0], axis=0, mode="constant").max(axis=1)
    nearby = maximum_filter1d(masses, 2 * round(_NEARBY * frame_rate) + 1)
    return threshold * np.sqrt(_LOCAL_SHARE * nearby**2 + (1 - _LOCAL_SHARE) * reference**2) + 1e-20
