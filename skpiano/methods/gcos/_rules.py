"""The rules of the paper's section IV-B, which select pitches, and our additions to them.

They work on pitch profiles, which have a row for each frame and a column for each semitone from two
octaves below the keyboard to two octaves above it.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...containers import N_KEYS
from ._front_end import PROFILE_MARGIN

_SERIES = (0, 12, 19, 24)  # semitones to the first four harmonics, or subharmonics
_BASS_SERIES = (19, 24, 28, 31, 34)  # semitones to harmonics three to seven
_N_BASS_KEYS = 23  # up to G2
_COARSE = PROFILE_MARGIN + 68  # the column of F6 in a profile
_NEAR_TOP = 0.9  # the share of its frame's highest peak over lag that a bass key's peak must reach
_SPAN = 25  # semitones in which rule 3 counts the peaks: a key, and two octaves to one side of it


def _at(profile: np.ndarray, step: int) -> np.ndarray:
    """Return for each of the 88 keys the profile's column that lies `step` semitones above it."""
    return profile[:, PROFILE_MARGIN + step :][:, :N_KEYS]


def select_pitches(
    harmonic: np.ndarray,
    periodic: np.ndarray,
    n_harmonics: int,
    n_subharmonics: int,
    max_density: float,
    unheard: np.ndarray | bool = False,
) -> np.ndarray:
    """Find the keys that pass the paper's rules 1 to 3.

    `harmonic` and `periodic` tell where the profiles over frequency and over lag are above zero. An
    overtone is not required at a pitch that `unheard` marks as too high for the sampling rate.
    """

    def is_sparse(profile: np.ndarray, lowest: int) -> np.ndarray:
        counts = np.pad(profile.cumsum(axis=1, dtype=np.int16), ((0, 0), (1, 0)))
        return _at(counts, lowest + _SPAN) - _at(counts, lowest) < _SPAN * max_density

    selected = is_sparse(harmonic, 0) | is_sparse(periodic, -24)
    for step in _SERIES[:n_harmonics]:
        selected &= _at(harmonic | unheard if step else harmonic, step)
    for step in _SERIES[:n_subharmonics]:
        selected &= _at(periodic, -step)
    return selected


def allow_sharp(periodic: np.ndarray) -> np.ndarray:
    """Let each peak of a profile over lag also stand for the pitch a semitone below it.

    Stiff strings have sharp partials, which shorten the period, and in the treble two neighbouring
    lags are more than a semitone apart. From F6 up they can be over two apart, so there a peak also
    stands for the pitches one above it and two below it.
    """
    padded = np.pad(periodic, ((0, 0), (1, 2)))
    allowed = periodic | padded[:, 2:-1]
    allowed[:, _COARSE:] |= (padded[:, :-3] | padded[:, 3:])[:, _COARSE:]
    return allowed


def select_bass(harmonic: np.ndarray, periodic: np.ndarray) -> np.ndarray:
    """Find the low keys that have about the highest peak over lag, and whose overtones show.

    No window of a useful length resolves the first two harmonics of such a key, so harmonics three
    to seven are required instead. A chord of higher notes can have the same period as a bass note.
    It is told apart by lacking the third or the seventh harmonic of that note.
    """
    own = _at(periodic, 0)[:, :_N_BASS_KEYS]
    selected = (own > 0) & (own >= _NEAR_TOP * periodic.max(axis=1, keepdims=True))
    for step in _BASS_SERIES:
        selected &= _at(harmonic, step)[:, :_N_BASS_KEYS] > 0
    return np.pad(selected, ((0, 0), (0, N_KEYS - _N_BASS_KEYS)))


def stands_out(profile: np.ndarray, threshold: float, octave_ratio: float) -> np.ndarray:
    """Find the keys whose own peak is high enough.

    It is compared with the highest peak of its frame, and with the peak an octave below it.
    """
    own = _at(profile, 0)
    highest = profile.max(axis=1, keepdims=True)
    return (own >= threshold * highest) & (own >= octave_ratio * _at(profile, -12))


def vote(selected: np.ndarray, size: int, agreement: float) -> np.ndarray:
    """Let the `size` frames around each frame vote on its keys, and return log-odds.

    They are positive where a key is selected in more than the share `agreement` of those frames.
    """
    share = uniform_filter1d(selected.astype(np.float32), size, axis=0, mode="constant")
    count, needed = np.rint(size * share), int(agreement * size) + 0.5
    # The odds of the count, divided by those of the count that is needed. The halves keep both
    # finite.
    return np.log((count + 0.5) / (size - count + 0.5) * ((size - needed + 0.5) / (needed + 0.5)))
