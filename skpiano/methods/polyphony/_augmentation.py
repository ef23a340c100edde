"""Varying training patches as another key, another room and another microphone would."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from ..._utils import between_knots
from ...containers import Scale, hz_to_pitch

HISTORY = 6  # frames before a patch whose reverberation reaches into it
_MAX_SHIFT = 3  # semitones by which a patch is transposed at most
_ROOM_CHANCE = 0.6  # the share of the patches that get reverberation
_DRIEST, _WETTEST = 0.2, 1.5  # the range of the seconds in which it falls by 60 dB
_LOUDEST_ECHO = 0.6  # the most power that it starts with, relative to the direct sound
_LEAST_GAIN, _MOST_GAIN = -9, 3  # decibels
# Two random curves over pitch, each given by the semitones between its knots and their standard
# deviation in decibels. The first is a tone colour, and the second the resonances of a room.
_COLOURINGS = (18, 4.0), (1.0, 2.5)
_LEAST_NOISE, _MOST_NOISE = -85, -50  # decibels at middle C, relative to the peak of the batch


def _shift(rows: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Move each item's last axis up by its number of steps, filling with zeros."""
    out = np.zeros_like(rows)
    size = rows.shape[-1]
    for step in np.unique(steps):
        kept = rows[steps == step][..., max(-step, 0) : size - max(step, 0)]
        out[steps == step, ..., max(step, 0) : size - max(-step, 0)] = kept
    return out


def augment(
    patches: np.ndarray, rolls: np.ndarray, spec: Mapping[str, Any], rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Vary patches at random, and return them without their history, with their labels.

    `patches` has the shape (batch, HISTORY + frames, bins), and `rolls` the shape (batch, 88).
    Features that are not a spectrum on one stated scale are not varied.
    """
    scale = spec.get("scale")
    if spec.get("frequencies") is None or not isinstance(scale, Scale) or scale.power is None:
        return patches[:, HISTORY:], rolls
    power = scale.to_magnitudes(patches) ** 2
    n, n_frames = len(power), power.shape[1]

    # Reverberation adds the power of earlier frames to each frame, with a weight that decays.
    seconds = np.exp(rng.uniform(np.log(_DRIEST), np.log(_WETTEST), (n, 1, 1)))
    lag = np.arange(HISTORY, n_frames)[:, None] - np.arange(n_frames)
    tail = np.where(lag > 0, 1e-6 ** (np.abs(lag) / (seconds * spec["frame_rate"])), 0)
    tail = tail * rng.uniform(0, _LOUDEST_ECHO, (n, 1, 1))
    has_room = rng.random((n, 1, 1)) < _ROOM_CHANCE
    room = (lag == 0) + np.where(has_room, tail, 0)
    magnitudes = np.sqrt(room.astype(np.float32) @ power)

    pitch = hz_to_pitch(np.maximum(spec["frequencies"], 1))
    decibels = rng.uniform(_LEAST_GAIN, _MOST_GAIN, (n, 1))
    for spacing, spread in _COLOURINGS:
        n_knots = len(np.arange(pitch.min(), pitch.max() + spacing, spacing))
        curves = rng.normal(0, spread, (n, n_knots))
        decibels = decibels + between_knots(curves, (pitch - pitch.min()) / spacing)
    magnitudes *= (10 ** (decibels / 20)).astype(np.float32)[:, None]
    noise = magnitudes.max() * 10 ** (rng.uniform(_LEAST_NOISE, _MOST_NOISE, (n, 1, 1)) / 20)
    noise = noise * 2 ** ((60 - pitch) / 24)  # pink noise, which falls by 3 dB in each octave
    magnitudes += noise.astype(np.float32) * rng.random(magnitudes.shape, np.float32)

    # Shifting the bins is a transposition only if every semitone has the same whole number of them.
    per_semitone = 1 / np.diff(pitch)
    if (
        len(pitch) > 1
        and per_semitone[0] > 0.9
        and np.allclose(per_semitone, round(per_semitone[0]))
    ):
        steps = rng.integers(-_MAX_SHIFT, _MAX_SHIFT + 1, n)
        magnitudes, rolls = _shift(magnitudes, steps * round(per_semitone[0])), _shift(rolls, steps)
    return scale.from_magnitudes(magnitudes), rolls
