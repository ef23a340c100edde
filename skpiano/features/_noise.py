"""Added noise, for tests of robustness."""

import zlib
from typing import Any, ClassVar

import numpy as np
import scipy.fft
from sklearn.utils import check_random_state

from .._utils import Range, Rule
from ..containers import Audio
from ..io import as_audio
from ._base import AudioTransformer


def coloured_noise(
    n_samples: int, sr: int, rng: np.random.Generator, exponent: float = 1.0
) -> np.ndarray:
    """Make noise of unit power whose power spectrum falls as ``f ** -exponent`` from 20 Hz up."""
    n_fft = scipy.fft.next_fast_len(max(n_samples, 2), real=True)
    hz = np.fft.rfftfreq(n_fft, 1 / sr).astype(np.float32)
    spectrum = rng.standard_normal(2 * len(hz), np.float32).view(np.complex64)
    spectrum *= (hz >= 20) * np.maximum(hz, 20) ** (-exponent / 2)
    noise = scipy.fft.irfft(spectrum, n_fft)[:n_samples]
    return noise / np.sqrt(np.mean(noise**2)) if n_samples else noise


class PinkNoiseTransformer(AudioTransformer):
    """Add pink noise to each recording.

    Use it to test how robust a method is to noise. Its output is `Audio`, so in a Pipeline it comes
    before the front end. It needs no `fit`.

    Parameters
    ----------
    snr : float or None, default=20.0
        The signal-to-noise ratio in dB, which compares the mean power of the whole recording with
        that of the noise. If None, no noise is added.
    sr : int, default=None
        The sampling rate in Hz that recordings are resampled to before the noise is added. If None,
        each recording keeps its own rate, so arrays must be passed as ``(samples, sr)`` pairs.
    random_state : int, RandomState instance or None, default=0
        The seed of the noise. With an integer, a recording always gets the same noise, whichever
        other recordings are transformed with it.
    n_jobs : int, default=None
        The number of recordings to work on at once. None means 1, and -1 means all processors.

    See Also
    --------
    GCoSTransformer : A front end whose paper tests it in pink noise.

    Examples
    --------
    >>> import numpy as np
    >>> from skpiano import PinkNoiseTransformer
    >>> tone = np.sin(np.arange(8000))
    >>> noisy = PinkNoiseTransformer(snr=20).transform([(tone, 8000)])[0]
    >>> round(float(np.std(tone) / np.std(noisy.samples - tone)))  # 20 dB is a factor of 10
    10
    """

    _rules: ClassVar[dict[str, Rule]] = {
        "snr": Range(-100, also=(None,)),
        "sr": Range(1000, 768_000, integer=True, also=(None,)),
    }

    def __init__(
        self,
        snr: float | None = 20.0,
        *,
        sr: int | None = None,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.snr = snr
        self.sr = sr
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _names_out(self, input_features: Any) -> list[str]:
        return []  # its output is audio, which has no columns

    def _transform_one(self, recording: Any) -> Audio:
        audio = as_audio(recording, self.sr)
        if self.snr is None or not len(audio.samples):
            return audio
        seed = check_random_state(self.random_state).randint(2**31)
        rng = np.random.default_rng([seed, zlib.crc32(audio.samples[:: audio.sr // 100].tobytes())])
        level = float(np.sqrt(np.mean(audio.samples**2, dtype=np.float64))) * 10 ** (-self.snr / 20)
        noise = coloured_noise(len(audio.samples), audio.sr, rng)
        return Audio(audio.samples + level * noise, audio.sr)
