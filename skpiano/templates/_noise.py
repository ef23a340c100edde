"""The part of a recording that no key makes."""

import numpy as np


def steady_noise(spectra: np.ndarray) -> np.ndarray:
    """Each bin's level in its quietest moments, if 40 dB below the peak: more is music."""
    sample = spectra[:: 1 + len(spectra) // 2000]
    return np.minimum(np.quantile(sample, 0.05, axis=0), 0.01 * spectra.max()).astype(np.float32)
