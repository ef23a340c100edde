"""The pitch selection of section IV-B, on profiles that reach 24 semitones past the keyboard."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..containers import N_KEYS
from ..features import PROFILE_MARGIN

_SERIES = (0, 12, 19, 24)  # semitones to the first four harmonics, or subharmonics
_BASS_SERIES = (19, 24, 28, 31, 34)  # semitones to harmonics three to seven
_N_BASS_KEYS = 23  # up to G2
_NEAR_TOP = 0.9


def _at(profile: np.ndarray, step: int) -> np.ndarray:
    """The profile so many semitones above each key."""
    return profile[:, PROFILE_MARGIN + step :][:, :N_KEYS]


def select_pitches(
    harmonic: np.ndarray,
    periodic: np.ndarray,
    n_harmonics: int,
    n_subharmonics: int,
    max_density: float,
    unheard: np.ndarray | bool = False,
) -> np.ndarray:
    """The keys that pass rules 1 to 3, given where the two profiles are non-zero.

    Overtones at the pitches marked `unheard`, which lie above the Nyquist frequency, are excused.
    """

    def is_sparse(profile: np.ndarray, lowest: int) -> np.ndarray:
        counts = np.pad(profile.cumsum(axis=1, dtype=np.int16), ((0, 0), (1, 0)))
        return _at(counts, lowest + 25) - _at(counts, lowest) < 25 * max_density

    selected = is_sparse(harmonic, 0) | is_sparse(periodic, -24)
    for step in _SERIES[:n_harmonics]:
        selected &= _at(harmonic | unheard if step else harmonic, step)
    for step in _SERIES[:n_subharmonics]:
        selected &= _at(periodic, -step)
    return selected


def allow_sharp(periodic: np.ndarray) -> np.ndarray:
    """Let each peak of a profile over lag also stand for the pitch a semitone below it.

    Stiff strings have sharp partials, which shorten the period, and in the treble two neighbouring
    lags are more than a semitone apart.
    """
    return periodic | np.pad(periodic[:, 1:], ((0, 0), (0, 1)))


def select_bass(harmonic: np.ndarray, periodic: np.ndarray) -> np.ndarray:
    """The low keys whose period is the strongest of its frame, and whose overtones show.

    No window of a useful length resolves their first two harmonics. The third and the seventh
    tell such a note from the common root of a chord above it, which has the same period.
    """
    own = _at(periodic, 0)[:, :_N_BASS_KEYS]
    selected = (own > 0) & (own >= _NEAR_TOP * periodic.max(axis=1, keepdims=True))
    for step in _BASS_SERIES:
        selected &= _at(harmonic, step)[:, :_N_BASS_KEYS] > 0
    return np.pad(selected, ((0, 0), (0, N_KEYS - _N_BASS_KEYS)))


def stands_out(profile: np.ndarray, threshold: float, octave_ratio: float) -> np.ndarray:
    """The keys whose own peak is high, against the frame's highest and against the octave below."""
    own = _at(profile, 0)
    highest = profile.max(axis=1, keepdims=True)
    return (own >= threshold * highest) & (own >= octave_ratio * _at(profile, -12))


def vote(selected: np.ndarray, size: int, agreement: float) -> np.ndarray:
    """Log-odds, positive where over `agreement` of the `size` frames around are selected."""
    share = uniform_filter1d(selected.astype(np.float32), size, axis=0, mode="constant")
    count, needed = np.rint(size * share), int(agreement * size) + 0.5
    return np.log((count + 0.5) / (size - count + 0.5) * ((size - needed + 0.5) / (needed + 0.5)))
