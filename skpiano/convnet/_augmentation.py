"""Other keys, rooms and microphones, imitated on the patches themselves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from ..containers import hz_to_pitch
from ..features import compress, expand

HISTORY = 6  # frames before a patch whose reverberation reaches into it
_MAX_SHIFT = 3  # semitones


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
    """Vary (batch, HISTORY + frames, bins) patches and their (batch, 88) rolls; drop the history.

    Features that are not a front end's magnitudes are left as they are.
    """
    if spec.get("frequencies") is None or "compression" not in spec or "framewise" in spec:
        return patches[:, HISTORY:], rolls
    scale = spec["compression"], spec.get("floor", 1.0)
    power = expand(patches, *scale) ** 2
    n, n_frames = len(power), power.shape[1]

    seconds = np.exp(rng.uniform(np.log(0.2), np.log(1.5), (n, 1, 1)))  # to fall by 60 dB
    lag = np.arange(HISTORY, n_frames)[:, None] - np.arange(n_frames)
    tail = (lag > 0) * 1e-6 ** (np.abs(lag) / (seconds * spec["frame_rate"]))
    room = (lag == 0) + tail * rng.uniform(0, 0.6, (n, 1, 1)) * (rng.random((n, 1, 1)) < 0.6)
    magnitudes = np.sqrt(room.astype(np.float32) @ power)

    pitch = hz_to_pitch(np.maximum(spec["frequencies"], 1))
    decibels = rng.uniform(-9, 3, (n, 1))
    for spacing, spread in ((18, 4.0), (1.0, 2.5)):  # a tone colour, and a room's resonances
        knots = np.arange(pitch.min(), pitch.max() + spacing, spacing)
        nearness = np.maximum(1 - np.abs(pitch - knots[:, None]) / spacing, 0)
        decibels = decibels + rng.normal(0, spread, (n, len(knots))) @ nearness
    magnitudes *= (10 ** (decibels / 20)).astype(np.float32)[:, None]
    noise = (
        magnitudes.max() * 10 ** (rng.uniform(-85, -50, (n, 1, 1)) / 20) * 2 ** ((60 - pitch) / 24)
    )
    magnitudes += noise.astype(np.float32) * rng.random(magnitudes.shape, np.float32)

    per_semitone = 1 / np.diff(pitch)
    if (
        len(pitch) > 1
        and per_semitone[0] > 0.9
        and np.allclose(per_semitone, round(per_semitone[0]))
    ):
        steps = rng.integers(-_MAX_SHIFT, _MAX_SHIFT + 1, n)
        magnitudes, rolls = _shift(magnitudes, steps * round(per_semitone[0])), _shift(rolls, steps)
    return compress(magnitudes, *scale), rolls
