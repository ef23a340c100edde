"""Templates for the keys that the training data never plays."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from ...containers import KEYS, find_runs, pitch_name


class MissingKeysWarning(UserWarning):
    """The training data does not play every key.

    A template method then gives each missing key the transposed template of its nearest neighbour,
    and lists those keys in its attribute ``filled_keys_``. Notes on those keys are found less
    reliably.

    See Also
    --------
    LRNMDTranscriber : One of the methods that give this warning.

    Examples
    --------
    Music seldom plays all 88 keys, so a search on pieces may as well silence the warning.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", MissingKeysWarning)
    """


def transpose(spectra: np.ndarray, semitones: float, spec: Mapping[str, Any]) -> np.ndarray:
    """Shift spectra up by a number of semitones. Their bins must be on the last axis."""
    out = np.empty_like(spectra)
    for bins in np.split(np.arange(spec["n_bins"]), np.cumsum(spec["modalities"])[:-1]):
        hz = spec["frequencies"][bins]
        known, first = np.unique(hz, return_index=True)
        curve = make_interp_spline(
            known, spectra[..., bins[first]], min(len(known) - 1, 1), axis=-1
        )
        out[..., bins] = curve(np.clip(hz / 2 ** (semitones / 12), known[0], known[-1]))
    return out


def _describe(missing: np.ndarray) -> str:
    """Name the keys that are marked as missing, with neighbours as ranges, as in "A0-C1, G7"."""
    _, starts, stops = find_runs(missing[:, None])
    ends = zip(KEYS[starts], KEYS[stops - 1], strict=True)
    return ", ".join("-".join(map(pitch_name, sorted({low, high}))) for low, high in ends)


def fill_missing_keys(
    templates: np.ndarray, played: np.ndarray, spec: Mapping[str, Any]
) -> np.ndarray:
    """Give each unplayed key the transposed templates of the nearest played key, in place.

    `templates` has keys on its first axis and bins on its last. Returns the MIDI pitches that were
    filled, which a `MissingKeysWarning` also names. Without bin frequencies nothing can be
    transposed, and the templates of unplayed keys become zero.
    """
    if not played.any():
        raise ValueError("The labels hold no notes to learn from.")
    if played.all():
        return KEYS[:0]
    if spec.get("frequencies") is None:
        templates[~played] = 0
        warnings.warn(
            f"{np.sum(~played)} of {len(played)} keys are never played in the training data. "
            "Without bin frequencies they cannot be filled in, and will never be predicted.",
            MissingKeysWarning,
            stacklevel=3,
        )
        return KEYS[:0]
    sources = np.flatnonzero(played)
    for key in np.flatnonzero(~played):
        source = sources[np.argmin(abs(sources - key))]
        templates[key] = transpose(templates[source], key - source, spec)
    warnings.warn(
        f"The training data never plays {_describe(~played)}; filled in from neighbouring keys.",
        MissingKeysWarning,
        stacklevel=3,
    )
    return KEYS[~played]
