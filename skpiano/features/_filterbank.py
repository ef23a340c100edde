"""Fourier spectra gathered into bands on the ERB scale or on the scale of pitch."""

from typing import Any, ClassVar

import numpy as np

from .._utils import Range, Rule, map_in_threads, runs_in_one_process
from ..io import PathLike
from ._bands import PITCH_BANDS, band_magnitudes, pitch_centres
from ._base import FrontEnd
from ._running import RunningFilterbank

_ERB_CORNER = 229  # Hz; the ERB scale is nearly linear below this, and logarithmic above


class Filterbank(FrontEnd):
    """Base class of the front ends that sum the power of a spectrum in triangular bands.

    A band's value is the square root of that sum. Each length of window gives one modality.
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "win_length": Range(16, 2**17, integer=True, many=True),
        "n_bins": Range(2, 4096, integer=True),
        "fmin": Range(0, above=True),
    }
    win_length: int | tuple[int, ...]

    def _centres(self) -> np.ndarray:
        raise NotImplementedError

    def _transform_all(self, recordings: list[Any]) -> np.ndarray:
        if self.cache is None and runs_in_one_process(self.n_jobs):
            return map_in_threads(self._transform_one, recordings, uses_blas=False)
        return super()._transform_all(recordings)

    def bin_frequencies(self) -> list[np.ndarray]:
        self._check_nyquist(self._centres()[-1] - 1e-6)
        return [self._centres()] * np.size(self.win_length)

    def magnitudes(
        self, samples: np.ndarray, n_frames: int, stretch: float, first: int = 0
    ) -> np.ndarray:
        """Compute `n_frames` frames, beginning with the frame whose number is `first`."""
        return band_magnitudes(
            samples,
            range(first, first + n_frames),
            sr=self.sr,
            hop_length=self.hop_length,
            win_length=self.win_length,
            centres=self._centres() * stretch,
        )

    def start_stream(self) -> RunningFilterbank | None:
        # Without the division by the peak, a compression would give other values altogether.
        return None if self.norm == "max" and self.compression else RunningFilterbank(self)


class ERBTransformer(Filterbank):
    """Magnitudes in bands spaced evenly on the equivalent rectangular bandwidth scale.

    The scale is ``9.26 * log(1 + f / 229)``: nearly linear in the bass, logarithmic in the
    treble. All bands share one Hann window, so attacks are as sharp in the bass as above.

    Parameters
    ----------
    sr : int, default=16000
        The sampling rate that recordings are brought to, in Hz.
    hop_length : int, default=320
        The number of samples from one frame to the next.
    win_length : int or tuple of int, default=2048
        The length of the window in samples. With several lengths, the output has one spectrum (a
        modality) for each, side by side.
    n_bins : int, default=250
        The number of bands for each window.
    fmin : float, default=25.0
        The centre frequency of the lowest band, in Hz.
    fmax : float or None, default=None
        The centre frequency of the highest band, in Hz. If None, it is half of `sr`.
    {common}

    See Also
    --------
    LogFrequencyTransformer : Bands that are spaced evenly in pitch.
    LRNMDTranscriber : A method that was published with this front end.

    Examples
    --------
    >>> import numpy as np
    >>> ERBTransformer().transform([np.zeros(16000)])[0]
    Features(51 frames x 250 bins at 50 frames/s)
    """

    _rules: ClassVar[dict[str, Rule]] = {"fmax": Range(0, above=True, also=(None,))}

    def __init__(
        self,
        *,
        sr: int = 16000,
        hop_length: int = 320,
        win_length: int | tuple[int, ...] = 2048,
        n_bins: int = 250,
        fmin: float = 25.0,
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
        self.win_length = win_length
        self.n_bins = n_bins
        self.fmin = fmin
        self.fmax = fmax
        self.norm = norm
        self.compression = compression
        self.floor = floor
        self.tuning = tuning
        self.noise_gate = noise_gate
        self.cache = cache
        self.n_jobs = n_jobs

    def _centres(self) -> np.ndarray:
        fmax = self.fmax or self.sr / 2
        if fmax <= self.fmin:
            raise ValueError(f"fmin={self.fmin} must be below fmax={fmax}.")
        return np.geomspace(self.fmin + _ERB_CORNER, fmax + _ERB_CORNER, self.n_bins) - _ERB_CORNER


class LogFrequencyTransformer(Filterbank):
    """Magnitudes in bands spaced evenly in pitch, under Hann windows of fixed length.

    The bins have the frequencies of a constant-Q transform, but the windows do not grow to several
    seconds in the bass. With ``norm="max"``, the defaults are the input of
    :class:`HarmonicNetTranscriber`: three bins for each semitone, computed once with a long window
    to resolve pitch and once with a short window to resolve attacks.

    Parameters
    ----------
    sr : int, default=16000
        The sampling rate that recordings are brought to, in Hz.
    hop_length : int, default=320
        The number of samples from one frame to the next.
    win_length : int or tuple of int, default=(2560, 768)
        The length of the window in samples. With several lengths, the output has one spectrum (a
        modality) for each, side by side.
    fmin : float, default=27.5
        The centre frequency of the lowest band, in Hz.
    n_bins : int, default=292
        The number of bands for each window. The highest must lie below half of `sr`.
    bins_per_octave : int, default=36
        The number of bands in each octave. 12 gives one for each key.
    {common}

    See Also
    --------
    CQTTransformer : The same bins, under windows that grow longer toward the bass.
    HarmonicNetTranscriber : The pretrained network, which reads these features.

    Examples
    --------
    >>> import numpy as np
    >>> LogFrequencyTransformer().transform([np.zeros(16000)])[0].modalities
    (292, 292)
    """

    _rules: ClassVar[dict[str, Rule]] = {"bins_per_octave": Range(1, integer=True)}

    def __init__(
        self,
        *,
        sr: int = PITCH_BANDS.sr,
        hop_length: int = PITCH_BANDS.hop_length,
        win_length: int | tuple[int, ...] = PITCH_BANDS.win_length,
        fmin: float = PITCH_BANDS.fmin,
        n_bins: int = PITCH_BANDS.n_bins,
        bins_per_octave: int = PITCH_BANDS.bins_per_octave,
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
        self.win_length = win_length
        self.fmin = fmin
        self.n_bins = n_bins
        self.bins_per_octave = bins_per_octave
        self.norm = norm
        self.compression = compression
        self.floor = floor
        self.tuning = tuning
        self.noise_gate = noise_gate
        self.cache = cache
        self.n_jobs = n_jobs

    def _centres(self) -> np.ndarray:
        return pitch_centres(self.fmin, self.n_bins, self.bins_per_octave)
