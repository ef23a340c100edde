"""Learning templates from labelled frames.

Single notes need no code of their own: they are recordings whose frames have at most one label.
"""

from collections.abc import Sequence

import numpy as np

from ...containers import find_runs
from ._divergence import TINY, gradient_parts

_FRAMES_PER_KEY = 600  # a key that sounds in many more frames is thinned out to about so many
_N_ITER = 20  # multiplicative updates of the templates
_N_ITER_ISOLATE = 10  # multiplicative updates of the activations in `isolate`
_CHUNK = 512  # frames that are updated at once
# The first activation of a sounding key's other templates, relative to the one for the note's age.
_OTHER_TEMPLATES = 0.05


def _stages(roll: np.ndarray, n_templates: int) -> np.ndarray:
    """Choose the template that is to explain each frame of each note at first.

    The result has the shape of `roll`. It is 0 where a key is silent, 1 at the attack of a note,
    and rises to at most `n_templates` as the note decays.
    """
    stages = np.zeros(roll.shape, np.int8)
    for key, start, stop in zip(*find_runs(roll), strict=True):
        age = np.log1p(np.arange(stop - start)) / np.log1p(stop - start)
        stages[start:stop, key] = 1 + (age**2 * n_templates).astype(int)
    return stages


class _Chunk:
    """Some frames of one recording, with the activations of the keys that sound in them.

    To save memory, it refers to the recording's frames without copying them, and stores only the
    activations that are not zero: `gains` holds their values, and `places` their flat indices.
    """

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
        is_sounding = (stages > 0)[:, :, None]
        start = (is_sounding * np.where(in_charge, 1, _OTHER_TEMPLATES)).reshape(len(rows), -1)
        start *= self.spectra().sum(axis=1, keepdims=True) / start.sum(axis=1, keepdims=True)
        self.shape, self.places = start.shape, np.flatnonzero(start).astype(np.int32)
        self.gains = start.take(self.places).astype(np.float32)

    def spectra(self) -> np.ndarray:
        return self.frames[self.rows] / self.peak

    def update(self, templates: np.ndarray, beta: float) -> np.ndarray:
        """Update the activations once, and return this chunk's share in the templates' update.

        That share is the numerator and the denominator of the multiplicative update, stacked.
        """
        spectra, activations = self.spectra(), np.zeros(self.shape, np.float32)
        activations.put(self.places, self.gains)
        up, down = gradient_parts(spectra, activations @ templates, beta)
        activations *= (up @ templates.T) / (down @ templates.T + TINY)
        activations[activations < TINY] = 0
        self.gains = activations.take(self.places)
        parts = gradient_parts(spectra, activations @ templates, beta)
        return np.stack([activations.T @ part for part in parts])


def _select(examples: Sequence[tuple[np.ndarray, np.ndarray]], n_templates: int) -> list[_Chunk]:
    """Choose the frames to learn from, and group them into chunks.

    Of the frames in which a key sounds, every n-th is taken, with n chosen for each key so that
    about `_FRAMES_PER_KEY` remain. The work therefore stops growing with the amount of data.
    """
    counts = sum(roll.sum(axis=0) for _, roll in examples)
    stride = np.maximum(counts // _FRAMES_PER_KEY, 1)
    seen, chunks = np.zeros_like(counts), []
    for frames, roll in examples:
        is_due = (seen + np.cumsum(roll, axis=0)) % stride == 0
        kept = np.flatnonzero((roll & is_due).any(axis=1))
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
        # Scale each template to a sum of 1, and its activations the other way.
        size = templates.sum(axis=1)
        templates /= size[:, None]
        for chunk in chunks:
            chunk.gains *= size[chunk.places % len(size)]
    return templates.reshape(len(start), n_templates, -1), _N_ITER


def isolate(frames: np.ndarray, roll: np.ndarray, key: int, templates: np.ndarray) -> np.ndarray:
    """Separate the sound of one key from frames in which other keys sound too.

    `roll` tells which keys sound in each frame, and `templates` has one spectrum for each key. Each
    bin is shared out among those keys in proportion to how much of it they explain.
    """
    activations = roll * frames.sum(axis=1, keepdims=True)
    for _ in range(_N_ITER_ISOLATE):
        activations *= (frames / (activations @ templates + TINY)) @ templates.T
    return frames * activations[:, [key]] * templates[key] / (activations @ templates + TINY)
