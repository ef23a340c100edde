"""Frames: cutting them from samples, and moving them to another frame rate."""

from functools import lru_cache

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .._utils import map_blocks, map_rows
from ..containers import Features

_BLOCK = 2**12  # frames that are interpolated at once


def padded_slice(samples: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Copy ``samples[start:stop]``, with zeros where that range reaches beyond either end."""
    out = np.zeros((stop - start, *samples.shape[1:]), samples.dtype)
    part = samples[max(start, 0) : max(stop, 0)]
    out[max(-start, 0) :][: len(part)] = part
    return out


@lru_cache(maxsize=16)
def _taper(window: str, length: int) -> np.ndarray:
    if window == "hann":  # without scipy.signal, which is slow to import
        return np.hanning(length + 1)[:-1].astype(np.float32)
    from scipy.signal import get_window

    return get_window(window, length).astype(np.float32)


def spectra(
    samples: np.ndarray, frames: slice, hop: int, win_length: int, n_fft: int, window: str = "hann"
) -> np.ndarray:
    """Compute the magnitude spectra of `frames`. Frame ``i`` is centred on sample ``i * hop``."""
    start = frames.start * hop - win_length // 2
    stop = start + (frames.stop - frames.start - 1) * hop + win_length
    cuts = sliding_window_view(padded_slice(samples, start, stop), win_length)[::hop]
    return np.abs(scipy.fft.rfft(cuts * _taper(window, win_length), n_fft))


def regrid(features: Features, frame_rate: float, n_frames: int) -> np.ndarray:
    """Interpolate features linearly in time, to `n_frames` frames at another `frame_rate`."""
    if features.frame_rate == frame_rate and len(features) >= n_frames:
        return features.values[:n_frames]

    def block(rows: slice) -> np.ndarray:
        position = np.arange(rows.start, rows.stop) * features.frame_rate / frame_rate
        position = np.minimum(position, len(features) - 1)
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        weight = (position - below).astype(np.float32)[:, None]
        return features.values[below] * (1 - weight) + features.values[above] * weight

    return map_blocks(block, n_frames, _BLOCK)


def silent_frames(features: Features) -> np.ndarray:
    """Mark the frames of digital silence, whose values are all 0."""
    return map_rows(lambda frames: ~frames.any(axis=1), features.values)
