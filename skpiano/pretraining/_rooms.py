"""Impulse responses: of measured and invented rooms, and of a piano's own undamped strings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy.fft
import soxr
from numpy.random import Generator

from ..augmentation import echoes_of, invent_echoes, with_direct_sound
from ..containers import KEYS, Audio, pitch_to_hz
from ._curves import SAMPLING_RATE, log_uniform, pick, random_gain

LONGEST_RESPONSE = 3 * SAMPLING_RATE
_TIME = np.arange(LONGEST_RESPONSE, dtype=np.float32) / SAMPLING_RATE


def load_room(path: Path) -> np.ndarray:
    """Read a measured impulse response, and return what follows its direct sound."""
    return echoes_of(Audio.read(path, SAMPLING_RATE), str(path))


def room_response(rooms: Sequence[np.ndarray], rng: Generator) -> np.ndarray:
    """Draw an impulse response, which consists of the direct sound and a room.

    The room is either invented, or a measured one that is made larger or smaller.
    """
    if rooms and rng.random() < 0.42:
        size = log_uniform(rng, 0.7, 1.4)
        tail = soxr.resample(pick(rooms, rng), 1, size, "QQ")[:LONGEST_RESPONSE]
        tail = tail * np.exp(-rng.uniform(0, 2) * _TIME[: len(tail)])
    else:
        is_hall = rng.random() < 0.6
        seconds = rng.uniform(1.2, 2.8) if is_hall else log_uniform(rng, 0.25, 1.2)
        tail = invent_echoes(seconds, SAMPLING_RATE, rng)
    return with_direct_sound(tail, random_gain(rng, -12, 6), SAMPLING_RATE)


def string_response(rng: Generator) -> np.ndarray:
    """Synthesise the ringing of the strings of all 88 keys after a click, with an energy of 1."""
    order = np.arange(1, 13)
    # The inharmonicity coefficient is 3e-4 at middle C, and doubles with every 8.5 semitones.
    stiffness = 3e-4 * 2 ** ((KEYS[:, None] - 60) / 8.5)
    hz = pitch_to_hz(KEYS)[:, None] * order * np.sqrt(1 + stiffness * (order**2 - 1))
    hz = (hz * rng.normal(1, 0.001, hz.shape)).ravel()
    hz = hz[hz < 0.49 * SAMPLING_RATE]
    spectrum = np.zeros(LONGEST_RESPONSE // 2 + 1, np.complex64)
    places = np.rint(hz * LONGEST_RESPONSE / SAMPLING_RATE).astype(int)
    spectrum[places] = np.exp(2j * np.pi * rng.random(len(hz)))
    response = scipy.fft.irfft(spectrum) * np.exp(-rng.uniform(1.5, 3.5) * _TIME)
    return response / np.linalg.norm(response)
