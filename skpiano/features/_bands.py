"""Gathering the power of Fourier spectra into triangular bands."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.fft import next_fast_len
from scipy.sparse import csr_array

from .._utils import for_each_tile, iter_blocks, scratch, tiles_on_all_cores
from ._grid import spectra

_TILE = 64  # frames that are transformed at once, so that their spectra fit the processor's cache
_BLOCK = 2**12  # frames whose tiles are shared among the cores


class _PitchBands(NamedTuple):
    sr: int = 16000
    hop_length: int = 320
    win_length: tuple[int, ...] = (2560, 768)
    fmin: float = 27.5
    n_bins: int = 292
    bins_per_octave: int = 36


# The defaults of LogFrequencyTransformer. They are here for code that does without scikit-learn.
PITCH_BANDS = _PitchBands()


def pitch_centres(fmin: float, n_bins: int, bins_per_octave: int) -> np.ndarray:
    """Compute the frequencies of bins that are evenly spaced in pitch."""
    return fmin * 2 ** (np.arange(n_bins) / bins_per_octave)


@lru_cache(maxsize=8)
def _triangles(centres: tuple[float, ...], n_fft: int) -> csr_array:
    """Build a sparse matrix with a triangular filter in each row.

    `centres` are given in bins of the Fourier transform. Each filter falls to zero at about the
    centres of its neighbours, but no sooner than one bin from its own.
    """
    middle = np.array(centres)
    reach = np.maximum(np.gradient(middle), 1)
    half = int(min(reach.max(), n_fft)) + 1
    bins = middle.astype(int)[:, None] + np.arange(-half, half + 1)
    weights = 1 - np.abs(bins - middle[:, None]) / reach[:, None]
    inside = (weights > 0) & (bins >= 0) & (bins <= n_fft // 2)
    places = np.nonzero(inside)[0], bins[inside]
    return csr_array((weights[inside].astype(np.float32), places), (len(middle), n_fft // 2 + 1))


def band_magnitudes(
    samples: np.ndarray,
    frames: range,
    *,
    sr: int,
    hop_length: int,
    win_length: int | tuple[int, ...],
    centres: np.ndarray,
) -> np.ndarray:
    """Compute the magnitude of the band at each of the `centres`, which are in Hz.

    The result has a row for each of the `frames`, and a block of columns for each window.
    """
    windows = np.atleast_1d(win_length).tolist()
    lengths = [next_fast_len(2 * window, real=True) for window in windows]
    banks = [_triangles(tuple(centres * n_fft / sr), n_fft) for n_fft in lengths]
    out = scratch((len(frames), len(windows), len(centres)))

    def work(first: int, tile: slice) -> None:
        tile = slice(first + tile.start, first + tile.stop)
        own = slice(frames.start + tile.start, frames.start + tile.stop)
        for i, (window, n_fft) in enumerate(zip(windows, lengths, strict=True)):
            power = spectra(samples, own, hop_length, window, n_fft) ** 2
            # Under a Hann window, a sine of amplitude 1 has a peak of a quarter of its length.
            out[tile, i] = np.sqrt(banks[i] @ power.T).T * np.float32(4 / window)

    with tiles_on_all_cores(uses_blas=False):
        for _, block in iter_blocks(len(frames), _BLOCK):
            for_each_tile(partial(work, block.start), block.stop - block.start, _TILE)
    return out.reshape(len(frames), len(windows) * len(centres))
