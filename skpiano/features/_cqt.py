"""The constant-Q transform."""

from typing import ClassVar

import numpy as np

from .._imports import forward
from .._utils import Range, Rule, map_blocks
from ..io import PathLike
from ._bands import pitch_centres
from ._base import FrontEnd
from ._grid import padded_slice

# Seconds of audio that librosa transforms at once. A longer recording is cut into blocks of half
# that length, because the memory of one block is not all free again when the next begins.
_BLOCK_SECONDS = 120
_LEAST_LENGTH = 2.1  # of the samples that librosa is given, as a multiple of its longest filter

__getattr__ = forward(__name__)


def cqt_magnitudes(
    samples: np.ndarray,
    n_frames: int,
    *,
    sr: int,
    hop: int,
    fmin: float,
    n_bins: int,
    bins_per_octave: int,
    filter_scale: float = 1.0,
) -> np.ndarray:
    """Compute librosa's constant-Q magnitudes in overlapping blocks, with frames as rows."""
    import librosa  # slow to import

    longest = filter_scale * sr / fmin / (2 ** (1 / bins_per_octave) - 1)  # samples in a filter

    def block(frames: slice) -> np.ndarray:
        start = frames.start * hop
        # librosa pads with zeros too, but warns of a signal that is shorter than its filters.
        stop = max(frames.stop * hop, start + int(_LEAST_LENGTH * longest) + 2 * hop)
        spectrum = librosa.cqt(
            padded_slice(samples, start, stop),
            sr=sr,
            hop_length=hop,
            fmin=fmin,
            n_bins=n_bins,
            bins_per_octave=bins_per_octave,
            filter_scale=filter_scale,
        )
        return np.abs(spectrum).T

    most = _BLOCK_SECONDS * sr // hop + 1
    size = most if n_frames <= most else most // 2 + 1
    return map_blocks(block, n_frames, size, int(longest / hop) + 2)


class CQTTransformer(FrontEnd):
    """Constant-Q magnitudes, as ``abs(librosa.cqt(...))`` gives them, in bounded memory.

    The high-resolution transform of Taenzer et al. (2021) is ``CQTTransformer(sr=44100)``. The
    closest match to their low-resolution transform is
    ``CQTTransformer(n_bins=88, bins_per_octave=12, norm="max", compression="log")``.

    Parameters
    ----------
    sr : int, default=22050
        The sampling rate that recordings are brought to, in Hz.
    hop_length : int, default=512
        The number of samples from one frame to the next. Multiples of 64 are the fastest.
    fmin : float, default=27.5
        The centre frequency of the lowest bin, in Hz.
    n_bins : int, default=264
        The number of bins. The highest must lie below half of `sr`.
    bins_per_octave : int, default=36
        The number of bins in each octave. 12 gives one for each key.
    filter_scale : float, default=1.0
        A factor on the length of the filters. Below 1 they are shorter, and so sharper in time and
        wider in frequency.
    {common}

    See Also
    --------
    LogFrequencyTransformer : The same bins under windows of fixed length, which is far faster.
    FoldedCQTTransformer : This transform, rearranged by the circle of fifths.

    References
    ----------
    M. Taenzer, S. I. Mimilakis and J. Abeßer, "Informing piano multi-pitch estimation with inferred
    local polyphony based on convolutional neural networks", Electronics 10, 851, 2021.

    Examples
    --------
    >>> import numpy as np
    >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
    >>> features = CQTTransformer().transform([tone])[0]
    >>> float(features.frequencies[features[20].argmax()])
    440.0
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "fmin": Range(1),
        "n_bins": Range(1, 4096, integer=True),
        "bins_per_octave": Range(1, 1200, integer=True),
        "filter_scale": Range(0, 16, above=True),
    }

    def __init__(
        self,
        *,
        sr: int = 22050,
        hop_length: int = 512,
        fmin: float = 27.5,
        n_bins: int = 264,
        bins_per_octave: int = 36,
        filter_scale: float = 1.0,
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
        self.fmin = fmin
        self.n_bins = n_bins
        self.bins_per_octave = bins_per_octave
        self.filter_scale = filter_scale
        self.norm = norm
        self.compression = compression
        self.floor = floor
        self.tuning = tuning
        self.noise_gate = noise_gate
        self.cache = cache
        self.n_jobs = n_jobs

    def bin_frequencies(self) -> list[np.ndarray]:
        centres = pitch_centres(self.fmin, self.n_bins, self.bins_per_octave)
        self._check_nyquist(centres[-1])
        return [centres]

    def magnitudes(self, samples: np.ndarray, n_frames: int, stretch: float) -> np.ndarray:
        return cqt_magnitudes(
            samples,
            n_frames,
            sr=self.sr,
            hop=self.hop_length,
            fmin=self.fmin * stretch,
            n_bins=self.n_bins,
            bins_per_octave=self.bins_per_octave,
            filter_scale=self.filter_scale,
        )
