"""Rough spectra of an average piano, from which learning starts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..containers import KEYS, pitch_to_hz

_BETWEEN_PARTIALS = 0.01


def generic_templates(spec: Mapping[str, Any], n_classes: int = len(KEYS)) -> np.ndarray:
    """A comb of partials for each key, of shape (n_classes, n_bins) and with rows that sum to 1.

    They are flat where the features do not tell their frequencies.
    """
    hz = spec.get("frequencies")
    if hz is None:
        return np.full((n_classes, spec["n_bins"]), 1 / spec["n_bins"], np.float32)
    distinct = np.unique(hz)
    spacing = np.interp(hz, distinct, np.gradient(distinct)) if len(distinct) > 1 else 1.0
    combs = np.full((len(KEYS), len(hz)), _BETWEEN_PARTIALS)
    stiffness = 3e-4 * 2 ** ((KEYS[:, None] - 60) / 8.5) + 1e-4
    for order in range(1, 31):
        partial = order * pitch_to_hz(KEYS)[:, None] * np.sqrt(1 + stiffness * (order**2 - 1))
        width = np.maximum(spacing, 8) + 0.003 * partial
        height = 1 / order / (1 + (partial / 2500) ** 2) / (1 + (90 / partial) ** 2)
        combs += height * np.exp(-0.5 * ((hz - partial) / width) ** 2)
    combs /= 1 + (hz / 3000) ** 2
    return (combs / combs.sum(axis=1, keepdims=True)).astype(np.float32)
