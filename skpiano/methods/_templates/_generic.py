"""Rough spectra of an average piano, from which learning starts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...containers import KEYS, pitch_to_hz

_BETWEEN_PARTIALS = 0.01  # the height of a comb between its peaks; the highest peak is about 1
_N_PARTIALS = 30
# The peak of a partial is a Gaussian. Its standard deviation is the spacing of the bins, but at
# least _LEAST_WIDTH Hz, plus a share of the partial's frequency.
_LEAST_WIDTH, _RELATIVE_WIDTH = 8, 0.003
# Partials below the first of these frequencies, in Hz, and above the second are weakened.
_BASS_CORNER, _TREBLE_CORNER = 90, 2500
_COMB_CORNER = 3000  # Hz above which the whole comb falls off, also between its peaks


def generic_templates(spec: Mapping[str, Any], n_classes: int = len(KEYS)) -> np.ndarray:
    """Make a rough spectrum for each key, which is a comb with a peak at each of its partials.

    The result has the shape (n_classes, n_bins), and each row sums to 1. If `spec` does not give
    the frequencies of the bins, the spectra are flat.
    """
    hz = spec.get("frequencies")
    if hz is None:
        return np.full((n_classes, spec["n_bins"]), 1 / spec["n_bins"], np.float32)
    distinct = np.unique(hz)
    spacing = np.interp(hz, distinct, np.gradient(distinct)) if len(distinct) > 1 else 1.0
    combs = np.full((len(KEYS), len(hz)), _BETWEEN_PARTIALS)
    # The inharmonicity coefficient of each key: stiff strings have sharp partials. Its first term
    # is 3e-4 at middle C, and doubles with every 8.5 semitones.
    stiffness = 3e-4 * 2 ** ((KEYS[:, None] - 60) / 8.5) + 1e-4
    for order in range(1, _N_PARTIALS + 1):
        partial = order * pitch_to_hz(KEYS)[:, None] * np.sqrt(1 + stiffness * (order**2 - 1))
        width = np.maximum(spacing, _LEAST_WIDTH) + _RELATIVE_WIDTH * partial
        treble_loss = 1 + (partial / _TREBLE_CORNER) ** 2
        bass_loss = 1 + (_BASS_CORNER / partial) ** 2
        height = 1 / order / treble_loss / bass_loss
        combs += height * np.exp(-0.5 * ((hz - partial) / width) ** 2)
    combs /= 1 + (hz / _COMB_CORNER) ** 2
    return (combs / combs.sum(axis=1, keepdims=True)).astype(np.float32)
