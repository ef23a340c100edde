"""The pitch selection of section IV-B, on profiles that reach 24 semitones past the keyboard."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..containers import N_KEYS
from ..features import PROFILE_MARGIN

_SERIES = (0, 12, 19, 24)  # semitones to the first four harmonics, or subharmonics


def select_pitches(
    harmonic: np.ndarray, periodic: np.ndarray, n_harmonics: int, sparsity: float
) -> np.ndarray:
    """The keys that pass rules 1 to 3, given where the two profiles are non-zero."""

    def at(profile: np.ndarray, step: int) -> np.ndarray:
        return profile[:, PROFILE_MARGIN + step :][:, :N_KEYS]

    def is_sparse(profile: np.ndarray, lowest: int) -> np.ndarray:
        counts = np.pad(profile.cumsum(axis=1, dtype=np.int16), ((0, 0), (1, 0)))
        return at(counts, lowest + 25) - at(counts, lowest) < 25 * sparsity

    selected = is_sparse(harmonic, 0) | is_sparse(periodic, -24)
    for step in _SERIES[:n_harmonics]:
        selected &= at(harmonic, step) & at(periodic, -step)
    return selected


def vote(selected: np.ndarray, size: int) -> np.ndarray:
    """The log-odds of selection over `size` frames: positive where their median is 1."""
    count = np.rint(
        size * uniform_filter1d(selected.astype(np.float32), size, axis=0, mode="constant")
    )
    return np.log((count + 0.5) / (size - count + 0.5))
