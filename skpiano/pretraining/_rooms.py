"""Impulse responses: of measured and invented rooms, and of a piano's own undamped strings."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy.fft
import soxr
from numpy.random import Generator
from scipy.signal import lfilter

from ..containers import KEYS, Audio, pitch_to_hz
from ._curves import SAMPLING_RATE, log_uniform, pick, random_gain

LONGEST_RESPONSE = 3 * SAMPLING_RATE
_TIME = np.arange(LONGEST_RESPONSE, dtype=np.float32) / SAMPLING_RATE
_DIRECT = SAMPLING_RATE // 400  # samples of a measured response that count as the direct sound
_NEPERS_IN_60_DB = 6.9


def load_room(path: Path) -> np.ndarray:
    """Read a measured impulse response, and return what follows its direct sound."""
    samples = Audio.read(path, SAMPLING_RATE).samples
    arrival = np.argmax(np.abs(samples) > 0.3 * np.abs(samples).max())
    tail = samples[arrival:].copy()
    tail[:_DIRECT] = 0
    if not tail.any():
        raise ValueError(f"{path} should hold a room's impulse response, but has no echoes.")
    return tail


def _invented_tail(rng: Generator) -> np.ndarray:
    """Synthesise a room's response: a few early reflections, and a tail whose treble dies first."""
    is_hall = rng.random() < 0.6
    seconds = rng.uniform(1.2, 2.8) if is_hall else log_uniform(rng, 0.25, 1.2)  # to fall by 60 dB
    time = _TIME[: int(seconds * SAMPLING_RATE)]
    noise = rng.standard_normal(len(time), np.float32)
    bass = lfilter([0.3], [1, -0.7], noise)  # a one-pole low-pass
    tail = bass * np.exp(-_NEPERS_IN_60_DB / seconds * time)
    tail += (noise - bass) * np.exp(-_NEPERS_IN_60_DB / seconds / rng.uniform(0.4, 0.9) * time)
    # The tail builds up gradually, and eight reflections arrive within the first 2 to 50 ms.
    tail *= 1 - np.exp(-time / rng.uniform(0.002, 0.04))
    early = rng.integers(SAMPLING_RATE // 500, SAMPLING_RATE // 20, 8)
    tail[early] += rng.normal(0, 0.12, 8) * np.linalg.norm(tail)
    return tail


def room_response(rooms: Sequence[np.ndarray], rng: Generator) -> np.ndarray:
    """Draw an impulse response, which consists of the direct sound and a room.

    The room is either invented, or a measured one that is made larger or smaller.
    """
    if rooms and rng.random() < 0.42:
        size = log_uniform(rng, 0.7, 1.4)
        tail = soxr.resample(pick(rooms, rng), 1, size, "QQ")[:LONGEST_RESPONSE]
        tail = tail * np.exp(-rng.uniform(0, 2) * _TIME[: len(tail)])
    else:
        tail = _invented_tail(rng)
    # Set the room's level against the direct sound in the band where a piano has its power, which
    # is below about 1.5 kHz.
    low = lfilter([0.45], [1, -0.55], tail)
    response = (tail * (0.54 * random_gain(rng, -12, 6) / np.linalg.norm(low))).astype(np.float32)
    response[0] += 1
    return response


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
