"""What 0.1 exported, and nothing in the package uses any more."""

from typing import NamedTuple

import numpy as np

from ..containers import Notes


class Transcription(NamedTuple):
    """The notes of a recording, and decision values of shape (n_frames, 88)."""

    notes: Notes
    decision: np.ndarray
