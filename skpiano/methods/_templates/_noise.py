"""The part of a recording that no key makes."""

import numpy as np

from ..._utils import every_nth, largest

_MOST_FRAMES = 2000  # a longer recording is thinned out to at most so many frames
_QUIET_QUANTILE = 0.05  # the quantile of a bin's magnitudes that is taken for its noise
# Two levels, as shares of the recording's peak.
_DIGITAL_SILENCE = 1e-4  # -80 dB
_LOUDEST_NOISE = 0.01  # -40 dB


def steady_noise(spectra: np.ndarray) -> np.ndarray:
    """Estimate the noise in each bin from the level that the bin has in its quietest moments.

    The estimate is capped at 40 dB below the recording's peak, because anything louder is taken to
    be music. Frames of digital silence are left out: the noise of quantisation and of codecs stops
    with the sound, so those frames would hide it.
    """
    sample = every_nth(spectra, 1 + len(spectra) // _MOST_FRAMES)
    peak = largest(spectra)
    heard = sample.max(axis=1) >= min(_DIGITAL_SILENCE * peak, sample.max())
    quiet = np.quantile(sample[heard], _QUIET_QUANTILE, axis=0)
    return np.minimum(quiet, _LOUDEST_NOISE * peak).astype(np.float32)
