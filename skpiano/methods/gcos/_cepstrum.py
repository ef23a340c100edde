"""The layers of Su (2017): Fourier transforms, each followed by a high-pass and a power."""

from collections.abc import Sequence

import numpy as np
import scipy.fft


def layers(
    spectrum: np.ndarray,
    gammas: Sequence[float],
    low_bins: int,
    low_lags: int,
    cut_spectrum: bool = True,
) -> list[np.ndarray]:
    """Compute equations (1) to (5) for rows of magnitude spectra with ``n_fft // 2 + 1`` bins.

    The layers are over frequency and over lag in turn. Each is real and symmetric, so its Fourier
    transform is a cosine transform of one half. The first `low_bins` columns of a layer over
    frequency are set to zero, and so are the first `low_lags` of a layer over lag. Without
    `cut_spectrum`, the first layer keeps all its columns, as in equation (1).
    """
    scale = np.float32((2 * (spectrum.shape[1] - 1)) ** -0.5)
    stack: list[np.ndarray] = []
    for depth, gamma in enumerate(gammas):
        layer = (
            np.maximum(scale * scipy.fft.dct(stack[-1], type=1), 0) if stack else spectrum.copy()
        )
        if depth or cut_spectrum:
            layer[:, : low_lags if depth % 2 else low_bins] = 0
        if gamma == 0:
            np.log1p(layer / np.float32(1e-8), out=layer)
        elif gamma != 1:
            # This is layer ** gamma. NumPy vectorises log and exp on more processors than power.
            positive = layer > 0
            layer = np.exp(np.float32(gamma) * np.log(np.maximum(layer, np.float32(1e-30))))
            layer *= positive
        stack.append(layer)
    return stack


def local_maxima(layer: np.ndarray) -> np.ndarray:
    """Keep the peaks of each row, and set all other values to zero."""
    out = np.zeros_like(layer)
    inner = layer[:, 1:-1]
    out[:, 1:-1] = inner * ((inner > layer[:, :-2]) & (inner >= layer[:, 2:]))
    return out


def pool(layer: np.ndarray, pitch: np.ndarray, pitches: np.ndarray) -> np.ndarray:
    """Take the largest value among the columns of each of `pitches`, as in equations (8) and (9).

    `pitch` gives the pitch of each column of the layer, and must be sorted in either direction.
    """
    out = np.zeros((len(layer), len(pitches)), layer.dtype)
    starts = np.flatnonzero(np.diff(pitch, prepend=np.inf))
    wanted = np.isin(pitch[starts], pitches)
    largest = np.maximum.reduceat(layer, starts, axis=1)
    out[:, pitch[starts[wanted]] - pitches[0]] = largest[:, wanted]
    return out
