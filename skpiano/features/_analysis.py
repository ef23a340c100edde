"""The steps that every front end takes with one recording. They need no scikit-learn."""

import warnings
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..containers import Audio
from ..io import NO_NOTES, is_audible
from ._partials import find_partials, is_silent
from ._tuning import Stretch, follow_tuning

_MARGIN = 1.0  # seconds before and after a stretch, which the longest windows reach


def normalise(values: np.ndarray, norm: str | None) -> np.ndarray:
    """Normalise magnitudes in place, and return them."""
    if norm is not None:
        if norm == "frame_l2":
            size = np.sqrt(np.einsum("ij,ij->i", values, values))[:, None]
        else:
            size = values.max(axis=1 if norm == "frame_max" else None, keepdims=True)
        values /= np.maximum(size, np.float32(1e-20))
    return values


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
    path: str | None = None,
) -> np.ndarray:
    """Compute a recording's normalised magnitudes at its tuning, or zeros if it is silent.

    `magnitudes` and the options are those of `FrontEnd`. Warnings name the `path` of the
    recording, if it was read from one.
    """
    n_frames = 1 + len(audio.samples) // hop_length
    partials = find_partials(audio) if noise_gate or tuning == "auto" else None
    if is_silent(audio) or (noise_gate and partials is not None and not len(partials.frame)):
        if path and is_audible(audio.samples):
            warnings.warn(NO_NOTES.format(path), stacklevel=2)
        return np.zeros((n_frames, n_bins), np.float32)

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

    if partials is not None and tuning == "auto":
        stretches = follow_tuning(partials, fitted_tuning, path or "the recording")
    else:
        stretches = [Stretch(0, np.inf, float(tuning))]
    if len(stretches) == 1:
        return normalise(compute(0, n_frames, stretches[0].tuning), norm)
    frame_rate = audio.sr / hop_length
    edges = [min(round(stretch.start * frame_rate), n_frames) for stretch in stretches]
    values, margin = np.empty((n_frames, n_bins), np.float32), round(_MARGIN * frame_rate) + 1
    for stretch, (start, stop) in zip(stretches, pairwise([*edges, n_frames]), strict=True):
        first = max(start - margin, 0)
        padded = compute(first, min(stop + margin, n_frames), stretch.tuning)
        values[start:stop] = padded[start - first : stop - first]
    return normalise(values, norm)
