"""The short-time Fourier transform."""

from typing import Any, ClassVar

import numpy as np

from .._utils import Range, Rule, map_blocks
from ..io import PathLike
from ._base import FrontEnd
from ._grid import spectra


class STFTTransformer(FrontEnd):
    """Compute the magnitudes of the short-time Fourier transform of each recording.

    The window is a Hann window, and the bins are evenly spaced in frequency. With the default
    options, the values are those of ``abs(librosa.stft(...)).T``. It needs no `fit`.

    Parameters
    ----------
    sr : int, default=22050
        The sampling rate in Hz that recordings are resampled to.
    hop_length : int, default=512
        The number of samples from one frame to the next. The frame rate is ``sr / hop_length``.
    n_fft : int, default=2048
        The length of the Fourier transform in samples. The bins are ``sr / n_fft`` Hz apart.
    win_length : int, default=None
        The length of the window in samples, which is at most `n_fft`. If None, it is `n_fft`.
    fmin : float, default=0.0
        The frequency in Hz below which bins are dropped.
    fmax : float, default=None
        The frequency in Hz above which bins are dropped. If None, they run up to ``sr / 2``.
    {common}

    See Also
    --------
    CQTTransformer : A front end whose bins are evenly spaced in pitch.
    ERBTransformer : A front end that gathers these bins into fewer bands.

    Examples
    --------
    >>> import numpy as np
    >>> from skpiano import STFTTransformer
    >>> tone = np.sin(2 * np.pi * 1000 * np.arange(8000) / 8000)
    >>> features = STFTTransformer(sr=8000, n_fft=512).transform([tone])[0]
    >>> float(features.frequencies[features[5].argmax()])
    1000.0
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "n_fft": Range(2, 2**18, integer=True),
        "win_length": Range(2, integer=True, also=(None,)),
        "fmin": Range(0),
        "fmax": Range(0, above=True, also=(None,)),
    }

    def __init__(
        self,
        *,
        sr: int = 22050,
        hop_length: int = 512,
        n_fft: int = 2048,
        win_length: int | None = None,
        fmin: float = 0.0,
        fmax: float | None = None,
        norm: str | None = None,
        compression: str | None = None,
        floor: float = 1e-3,
        tuning: float | str = 0.0,
        noise_gate: bool = False,
        cache: PathLike | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.sr = sr
        self.hop_length = hop_length
        self.n_fft = n_fft
        self.win_length = win_length
        self.fmin = fmin
        self.fmax = fmax
        self.norm = norm
        self.compression = compression
        self.floor = floor
        self.tuning = tuning
        self.noise_gate = noise_gate
        self.cache = cache
        self.n_jobs = n_jobs

    def _bins(self) -> np.ndarray:
        hz = np.fft.rfftfreq(self.n_fft, 1 / self.sr)
        return np.flatnonzero((hz >= self.fmin) & (hz <= (self.fmax or np.inf)))

    def bin_frequencies(self) -> list[np.ndarray]:
        if (self.win_length or 0) > self.n_fft:
            raise ValueError(f"win_length={self.win_length} is longer than n_fft={self.n_fft}.")
        if not len(self._bins()):
            raise ValueError(f"No bin lies between fmin={self.fmin} and fmax={self.fmax}.")
        return [self._bins() * self.sr / self.n_fft]

    def _settings(self) -> dict[str, Any]:
        return {**super()._settings(), "win_length": self.win_length or self.n_fft}

    def magnitudes(self, samples: np.ndarray, n_frames: int, stretch: float) -> np.ndarray:
        position = np.minimum(self._bins() * stretch, self.n_fft // 2)
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        weight = (position - below).astype(np.float32)

        def block(frames: slice) -> np.ndarray:
            rows = spectra(
                samples, frames, self.hop_length, self.win_length or self.n_fft, self.n_fft
            )
            return rows[:, below] * (1 - weight) + rows[:, above] * weight

        return map_blocks(block, n_frames, 256)
