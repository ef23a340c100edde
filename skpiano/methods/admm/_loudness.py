"""How strong a gain must be to count as a note, whatever the level of the recording."""

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d

from ..._utils import map_rows
from ...decoding import pick_onsets

DEFAULT_THRESHOLD = 0.06  # as a share of a loud note's gain, if no pieces are there to choose it on
_NEARBY = 1.5  # seconds within which a loud note raises the threshold
# The weight of the loudest note nearby in the squared level that the threshold follows. The rest of
# the weight goes to the typical loud note of the whole recording.
_LOCAL_SHARE = 0.5


def reference_level(onsets: np.ndarray) -> float:
    """Find the gain of a recording's typical loud note.

    Half of the energy of all strikes lies in those that are stronger than this one.
    """
    masses = np.sort(pick_onsets(onsets, 1e-3 * onsets.max())[2].astype(float))
    energy = np.cumsum(masses**2)
    return float(masses[np.searchsorted(energy, energy[-1] / 2)]) if len(masses) else 0.0


def local_level(onsets: np.ndarray, reference: float, frame_rate: float) -> np.ndarray:
    """Compute the level that the threshold follows in each frame.

    It lies between `reference` and the gain of the loudest note nearby, because false notes are
    stronger near a loud one.
    """

    def strongest(rows: np.ndarray) -> np.ndarray:
        return convolve1d(rows, [1.0, 1.0, 1.0], axis=0, mode="constant").max(axis=1)

    masses = map_rows(strongest, onsets, margin=1)
    nearby = maximum_filter1d(masses, 2 * round(_NEARBY * frame_rate) + 1)
    return np.sqrt(_LOCAL_SHARE * nearby**2 + (1 - _LOCAL_SHARE) * reference**2)
