"""Templates from labelled frames. Single notes are simply frames with one label."""

from collections.abc import Sequence

import numpy as np

from ..containers import find_runs
from ._divergence import TINY, gradient_parts

_FRAMES_PER_KEY = 600
_N_ITER = 20
_CHUNK = 512


def _stages(roll: np.ndarray, n_templates: int) -> np.ndarray:
    """Which template starts out in charge: 1 at a note's attack, up to the last. 0 is silence."""
    stages = np.zeros(roll.shape, np.int8)
    for key, start, stop in zip(*find_runs(roll), strict=True):
        age = np.log1p(np.arange(stop - start)) / np.log1p(stop - start)
        stages[start:stop, key] = 1 + (age**2 * n_templates).astype(int)
    return stages


class _Chunk:
    """Some frames of a recording, and the activations of their sounding keys; nothing is copied."""

    def __init__(
        self,
        frames: np.ndarray,
        rows: np.ndarray,
        stages: np.ndarray,
        peak: float,
        n_templates: int,
    ) -> None:
        self.frames, self.rows, self.peak = frames, rows, np.float32(peak)
        in_charge = stages[:, :, None] == np.arange(1, n_templates + 1)
        start = ((stages > 0)[:, :, None] * np.where(in_charge, 1, 0.05)).reshape(len(rows), -1)
        start *= self.spectra().sum(axis=1, keepdims=True) / start.sum(axis=1, keepdims=True)
        self.shape, self.places = start.shape, np.flatnonzero(start).astype(np.int32)
        self.gains = start.take(self.places).astype(np.float32)

    def spectra(self) -> np.ndarray:
        return self.frames[self.rows] / self.peak

    def update(self, templates: np.ndarray, beta: float) -> np.ndarray:
        """Update the activations, and return both parts of the templates' gradient."""
        spectra, activations = self.spectra(), np.zeros(self.shape, np.float32)
        activations.put(self.places, self.gains)
        up, down = gradient_parts(spectra, activations @ templates, beta)
        activations *= (up @ templates.T) / (down @ templates.T + TINY)
        activations[activations < TINY] = 0
        self.gains = activations.take(self.places)
        parts = gradient_parts(spectra, activations @ templates, beta)
        return np.stack([activations.T @ part for part in parts])


def _select(examples: Sequence[tuple[np.ndarray, np.ndarray]], n_templates: int) -> list[_Chunk]:
    """Frames spread evenly over each key's notes, so that the work does not grow with the data."""
    counts = sum(roll.sum(axis=0) for _, roll in examples)
    stride = np.maximum(counts // _FRAMES_PER_KEY, 1)
    seen, chunks = np.zeros_like(counts), []
    for frames, roll in examples:
        kept = np.flatnonzero((roll & ((seen + np.cumsum(roll, axis=0)) % stride == 0)).any(axis=1))
        seen += roll.sum(axis=0)
        stages, peak = _stages(roll, n_templates), max(frames.max(initial=0), TINY)
        for rows in (kept[i : i + _CHUNK] for i in range(0, len(kept), _CHUNK)):
            chunks.append(_Chunk(frames, rows, stages[rows], peak, n_templates))
    return chunks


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
    chunks = _select(examples, n_templates)
    if not any(len(chunk.gains) for chunk in chunks):
        raise ValueError("The recordings are silent wherever the labels have notes.")
    templates = np.repeat(start, n_templates, axis=0)
    for _ in range(_N_ITER):
        gradient = np.full((2, *templates.shape), TINY, np.float32)
        for chunk in chunks:
            gradient += chunk.update(templates, beta)
        templates = templates * gradient[0] / gradient[1] + TINY
        size = templates.sum(axis=1)
        templates /= size[:, None]
        for chunk in chunks:
            chunk.gains *= size[chunk.places % len(size)]
    return templates.reshape(len(start), n_templates, -1), _N_ITER


def isolate(frames: np.ndarray, roll: np.ndarray, key: int, templates: np.ndarray) -> np.ndarray:
    """One key's share of frames in which the keys of `roll` sound, given a template for each."""
    activations = roll * frames.sum(axis=1, keepdims=True)
    for _ in range(10):
        activations *= (frames / (activations @ templates + TINY)) @ templates.T
    return frames * activations[:, [key]] * templates[key] / (activations @ templates + TINY)
