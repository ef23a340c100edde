"""What the solver finds in a recording."""

from typing import NamedTuple

import numpy as np


class Activity(NamedTuple):
    """The solver's result for one recording.

    Both matrices have the shape (lead_in + n_frames, 88). Their first `lead_in` rows lie before the
    start of the recording.
    """

    onsets: np.ndarray  # the gain of the pattern that starts in each frame
    levels: np.ndarray  # the summed magnitudes that each key explains
    lead_in: int
    n_iter: int  # the iterations of all stages together, in the block that needed the most
    converged: bool  # whether the convex stage met its tolerance in every block
