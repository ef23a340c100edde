"""Turning a front end's output back into plain magnitudes, for the decoder that hears strikes."""

from typing import Any

import numpy as np

from ..containers import LOWEST_KEY, Features, hz_to_pitch
from ..decoding import N_SEMITONES
from ..features import expand


def _first_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the settings of the front end that computed the first modality.

    A `ModalityUnion` lists the settings of each member with the member's name as a prefix.
    """
    prefixes = [key.removesuffix("front end") for key in settings if key.endswith("__front end")]
    if not prefixes:
        return settings
    first = prefixes[0]
    own = {key.removeprefix(first): settings[key] for key in settings if key.startswith(first)}
    return _first_settings(own)


def why_no_spectrum(features: Features) -> str | None:
    """Return the reason why `semitone_spectrum` cannot take these features, or None if it can."""
    settings, hz = _first_settings(features.settings), features.frequencies
    if hz is None or not (hz[: features.modalities[0]] > 0).any():
        return "the frequencies of their bins are unknown"
    if steps := features.settings.get("framewise") or settings.get("framewise"):
        return f"they have passed through {steps[0]}"
    if features.values.min(initial=0) < 0:
        return "they have negative values"
    if settings.get("norm") in ("frame_max", "frame_l2"):
        return f"norm={settings['norm']!r} gives every frame the same level"
    if "gammas" in settings and settings["output"] not in ("all", "spectrum"):
        return f"output={settings['output']!r} leaves the spectrum out"
    if "gammas" in settings and not np.ravel(settings["gammas"])[0]:
        return "the first of the gammas is 0"
    return None


def semitone_spectrum(features: Features) -> np.ndarray:
    """Compute the uncompressed magnitude of the first modality at each semitone from A0 up.

    The result has the shape (n_frames, N_SEMITONES) and a peak of 1. A semitone gets the largest
    value among its bins, or the value of the nearest bin if it has none. Semitones beyond the range
    of the bins get zero.
    """
    settings = _first_settings(features.settings)
    assert features.frequencies is not None
    bins = np.flatnonzero(features.frequencies[: features.modalities[0]] > 0)
    places = hz_to_pitch(features.frequencies[bins]) - LOWEST_KEY
    spectrum = np.zeros((len(features), N_SEMITONES), np.float32)
    for semitone in range(N_SEMITONES):
        if places.min() - 0.5 <= semitone <= places.max() + 0.5:
            distance = abs(places - semitone)
            nearest = bins[distance <= max(distance.min(), 0.5)]
            spectrum[:, semitone] = features.values[:, nearest].max(axis=1)
    spectrum = expand(spectrum, settings.get("compression"), settings.get("floor", 1.0))
    spectrum /= spectrum.max() or 1
    if "gammas" in settings:  # GCoSTransformer has raised its spectrum to the first of these powers
        spectrum **= 1 / np.ravel(settings["gammas"])[0]
    return spectrum
