"""The steps that every front end takes with one recording. They need no scikit-learn."""

import warnings
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from .._utils import copy_rows, largest, row_blocks, scratch
from ..containers import Audio
from ..io import NO_NOTES, is_audible
from ._partials import find_partials, is_silent
from ._tuning import Stretch, follow_tuning, prefer

_MARGIN = 1.0  # seconds before and after a stretch, which the longest windows reach


def normalise(values: np.ndarray, norm: str | None) -> np.ndarray:
    """Normalise magnitudes in place, and return them."""
    if norm is None:
        return values
    size: Any = largest(values) if norm == "max" else None
    for block in row_blocks(values):
        if norm == "frame_l2":
            size = np.sqrt(np.einsum("ij,ij->i", block, block))[:, None]
        elif norm == "frame_max":
            size = block.max(axis=1, keepdims=True)
        block /= np.maximum(size, np.float32(1e-20))
    return values


def _stretches(
    audio: Audio, tuning: float | str, noise_gate: bool, fitted: float | None, path: str | None
) -> list[Stretch]:
    """Cut a recording into stretches of one tuning. There are none if it is silent or gated."""
    if is_silent(audio):
        return []
    partials = find_partials(audio) if noise_gate or tuning == "auto" else None
    if noise_gate and partials is not None and not len(partials.frame):
        return []
    if partials is not None and tuning == "auto":
        return follow_tuning(partials, fitted, path or "the recording")
    return [Stretch(0, np.inf, float(tuning))]


def analyse(
    audio: Audio,
    magnitudes: Callable[[np.ndarray, int, float], np.ndarray],
    n_bins: int,
    hop_length: int,
    *,
    norm: str | None,
    tuning: float | str,
    noise_gate: bool,
    fitted_tuning: float | None = None,
    prefers_fitted: bool = False,
    path: str | None = None,
) -> tuple[np.ndarray, bool]:
    """Compute a recording's normalised magnitudes at its tuning, or zeros if it is silent.

    `magnitudes` and the options are those of `FrontEnd`. Warnings name the `path` of the
    recording, if it was read from one. Also returns whether they depend on `fitted_tuning`.
    """
    n_frames = 1 + len(audio.samples) // hop_length
    stretches = _stretches(audio, tuning, noise_gate, fitted_tuning, path)
    if not stretches:
        if path and any(map(is_audible, row_blocks(audio.samples))):
            warnings.warn(NO_NOTES.format(path), stacklevel=2)
        return scratch((n_frames, n_bins)), False
    if tuning == "auto" and prefers_fitted and fitted_tuning is not None:
        stretches = prefer(stretches, fitted_tuning)
    depends_on_fit = tuning == "auto" and (prefers_fitted or not stretches[0].is_music)

    def compute(start: int, stop: int, semitones: float) -> np.ndarray:
        """Compute the frames from `start` to `stop`, as if the recording held no others."""
        samples = audio.samples[start * hop_length : stop * hop_length - 1]
        values = magnitudes(samples, stop - start, 2 ** (semitones / 12))
        if np.shape(values) != (stop - start, n_bins) or np.iscomplexobj(values):
            raise ValueError(
                "A front end's magnitudes must be real, with the shape (n_frames, n_bins), which "
                f"here is {(stop - start, n_bins)}; got {np.asarray(values).dtype} of shape "
                f"{np.shape(values)}."
            )
        return np.asarray(values, np.float32)

    if len(stretches) == 1:
        return normalise(compute(0, n_frames, stretches[0].tuning), norm), depends_on_fit
    frame_rate = audio.sr / hop_length
    edges = [min(round(stretch.start * frame_rate), n_frames) for stretch in stretches]
    values, margin = scratch((n_frames, n_bins)), round(_MARGIN * frame_rate) + 1
    for stretch, (start, stop) in zip(stretches, pairwise([*edges, n_frames]), strict=True):
        first = max(start - margin, 0)
        padded = compute(first, min(stop + margin, n_frames), stretch.tuning)
        copy_rows(values[start:stop], padded[start - first : stop - first])
    return normalise(values, norm), depends_on_fit
