"""The 88 keys, and the names and frequencies of MIDI pitches (69 is A4, 440 Hz).

librosa has the same conversions, but loading them compiles its kernels, which takes seconds.
"""

import re

import numpy as np
from numpy.typing import ArrayLike

LOWEST_KEY, HIGHEST_KEY = 21, 108
KEYS = np.arange(LOWEST_KEY, HIGHEST_KEY + 1)
N_KEYS = len(KEYS)

_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "s": 1, "b": -1, "♭": -1}


def pitch_to_hz(pitch: ArrayLike) -> np.ndarray:
    return 440 * 2 ** ((np.asarray(pitch) - 69) / 12)


def hz_to_pitch(frequency: ArrayLike) -> np.ndarray:
    return 69 + 12 * np.log2(np.asarray(frequency) / 440)


def pitch_name(pitch: int) -> str:
    return f"{_NAMES[pitch % 12]}{pitch // 12 - 1}"


def parse_pitch(name: str) -> int | None:
    """Return the MIDI pitch of a name such as ``C4``, ``Db4`` or ``F#2``, or else None."""
    match = re.fullmatch(r"([a-g])([#♯sb♭]?)(-1|[0-9])", name.lower())
    if not match:
        return None
    letter, accidental, octave = match.groups()
    return _NAMES.index(letter.upper()) + _ACCIDENTALS[accidental] + 12 * (int(octave) + 1)
