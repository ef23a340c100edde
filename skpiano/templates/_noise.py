"""The part of a recording that no key makes."""

import numpy as np


def steady_noise(spectra: np.ndarray) -> np.ndarray:
    """Each bin's level in its quietest moments, if 40 dB below the peak: more is music.

    Digital silence does not count, as the noise of quantisation and of codecs stops with the sound.
    """
    sample, peak = spectra[:: 1 + len(spectra) // 2000], spectra.max()
    heard = sample.max(axis=1) >= min(1e-4 * peak, sample.max())
    return np.minimum(np.quantile(sample[heard], 0.05, axis=0), 0.01 * peak).astype(np.float32)
