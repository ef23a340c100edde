"""What the solver finds in a recording."""

from typing import NamedTuple

import numpy as np


class Activity(NamedTuple):
    """Matrices of shape (n_frames, 88), whose first `lead_in` frames lie before the recording."""

    onsets: np.ndarray  # the gain of the pattern that starts in each frame
    levels: np.ndarray  # the summed magnitudes that each key explains
    lead_in: int
    n_iter: int  # of all stages, in the block that needed the most
    converged: bool  # whether the convex stage met its tolerance in every block
