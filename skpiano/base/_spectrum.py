"""Turning features back into plain magnitudes, for the decoder that hears strikes."""

import numpy as np

from .._utils import has_negatives, largest, map_rows, row_blocks
from ..containers import LOWEST_KEY, Features, Scale, hz_to_pitch
from ..decoding import N_SEMITONES


def why_no_spectrum(features: Features) -> str | None:
    """Return the reason why `semitone_spectrum` cannot take these features, or None if it can."""
    scale, hz, n_bins = features.scales[0] or Scale(), features.frequencies, features.modalities[0]
    if hz is None or not (hz[:n_bins] > 0).any():
        return "the frequencies of their bins are unknown"
    if scale.power is None:
        return "they are no spectrum"
    if scale.compression != "db" and has_negatives(features.values[:, :n_bins]):
        return "they have negative values"
    return "every frame has been given the same level" if scale.per_frame else None


def semitone_spectrum(features: Features) -> np.ndarray:
    """Compute the magnitude of the first modality at each semitone from A0 up.

    The result has the shape (n_frames, N_SEMITONES) and a peak of 1. A semitone gets the largest
    value among its bins, or the value of the nearest bin if it has none. Semitones beyond the range
    of the bins get zero.
    """
    assert features.frequencies is not None
    scale = features.scales[0] or Scale()
    bins = np.flatnonzero(features.frequencies[: features.modalities[0]] > 0)
    places = hz_to_pitch(features.frequencies[bins]) - LOWEST_KEY
    nearest = {}
    for semitone in range(N_SEMITONES):
        if places.min() - 0.5 <= semitone <= places.max() + 0.5:
            distance = abs(places - semitone)
            nearest[semitone] = bins[distance <= max(distance.min(), 0.5)]

    def gather(frames: np.ndarray) -> np.ndarray:
        block = np.zeros((len(frames), N_SEMITONES), np.float32)
        for semitone, own in nearest.items():
            block[:, semitone] = scale.to_magnitudes(frames[:, own].max(axis=1))
        return block

    spectrum = map_rows(gather, features.values)
    peak = largest(spectrum) or np.float32(1)
    for block in row_blocks(spectrum):
        block /= peak
    return spectrum
