"""Templates from labelled frames. Single notes are simply frames with one label."""

from collections.abc import Sequence

import numpy as np

from ..containers import find_runs
from ._divergence import TINY, gradient_parts

_FRAMES_PER_KEY = 600
_N_ITER = 20


def _stages(roll: np.ndarray, n_templates: int) -> np.ndarray:
    """Which template starts out in charge: 1 at a note's attack, up to the last. 0 is silence."""
    stages = np.zeros(roll.shape, np.int8)
    for key, start, stop in zip(*find_runs(roll), strict=True):
        age = np.log1p(np.arange(stop - start)) / np.log1p(stop - start)
        stages[start:stop, key] = 1 + (age**2 * n_templates).astype(int)
    return stages


def _select(
    examples: Sequence[tuple[np.ndarray, np.ndarray]], n_templates: int
) -> tuple[np.ndarray, np.ndarray]:
    """Frames spread evenly over each key's notes, so that memory does not grow with the data."""
    counts = sum(roll.sum(axis=0) for _, roll in examples)
    stride = np.maximum(counts // _FRAMES_PER_KEY, 1)
    seen = np.zeros_like(counts)
    spectra, stages = [], []
    for frames, roll in examples:
        kept = (roll & ((seen + np.cumsum(roll, axis=0)) % stride == 0)).any(axis=1)
        seen += roll.sum(axis=0)
        spectra.append(frames[kept] / max(frames.max(initial=0), TINY))
        stages.append(_stages(roll, n_templates)[kept])
    return np.concatenate(spectra), np.concatenate(stages)


def learn_templates(
    examples: Sequence[tuple[np.ndarray, np.ndarray]],
    start: np.ndarray,
    n_templates: int,
    beta: float,
) -> tuple[np.ndarray, int]:
    """Factorise ``(frames, roll)`` pairs, with the activations of silent keys held at zero.

    `start` has one spectrum per key. Returns templates of shape (n_keys, n_templates, n_bins)
    that each sum to 1, and the number of iterations.
    """
    spectra, stages = _select(examples, n_templates)
    if not spectra.any():
        raise ValueError("The recordings are silent wherever the labels have notes.")
    in_charge = stages[:, :, None] == np.arange(1, n_templates + 1)
    activations = ((stages > 0)[:, :, None] * np.where(in_charge, 1, 0.05)).astype(np.float32)
    activations = activations.reshape(len(spectra), -1)
    activations *= spectra.sum(axis=1, keepdims=True) / activations.sum(axis=1, keepdims=True)
    templates = np.repeat(start, n_templates, axis=0)
    for _ in range(_N_ITER):
        up, down = gradient_parts(spectra, activations @ templates, beta)
        activations *= (up @ templates.T) / (down @ templates.T + TINY)
        activations[activations < TINY] = 0
        up, down = gradient_parts(spectra, activations @ templates, beta)
        templates = templates * (activations.T @ up + TINY) / (activations.T @ down + TINY) + TINY
        size = templates.sum(axis=1)
        templates /= size[:, None]
        activations *= size
    return templates.reshape(len(start), n_templates, -1), _N_ITER


def isolate(frames: np.ndarray, roll: np.ndarray, key: int, templates: np.ndarray) -> np.ndarray:
    """One key's share of frames in which the keys of `roll` sound, given a template for each."""
    activations = roll * frames.sum(axis=1, keepdims=True)
    for _ in range(10):
        activations *= (frames / (activations @ templates + TINY)) @ templates.T
    return frames * activations[:, [key]] * templates[key] / (activations @ templates + TINY)
