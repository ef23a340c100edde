"""The weights that come with the package, which a later release may replace.

A model file holds those of the decoder's networks, which are small. Of the pretrained network it
names the version, unless the estimator has weights of its own.
"""

import hashlib
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..base import RollTranscriber
from ..decoding import ending_layers, strike_layers
from ..methods.harmonic_net import HarmonicNetTranscriber, shipped_weights

# The judge of strikes with which those files were written that do not hold one.
FIRST_STRIKES = "32db64887321"


def version_of(weights: Iterable[np.ndarray]) -> str:
    digest = hashlib.sha256()
    for weight in weights:
        digest.update(np.ascontiguousarray(weight, "<f4").tobytes())
    return digest.hexdigest()[:12]


def _hears_strikes(estimator: Any) -> bool:
    return isinstance(estimator, RollTranscriber) and estimator.strike_threshold is not None


def _network_version(estimator: Any) -> str | None:
    """Return the version of the pretrained network, if the estimator predicts with it."""
    if hasattr(estimator, "weights_"):
        return None
    if isinstance(estimator, HarmonicNetTranscriber):
        return version_of(shipped_weights().values()) if estimator.pretrained else None
    find = getattr(estimator, "_shipped_weights", None)  # as a Notator has
    return find and version_of(find().values())


def shipped_state(estimator: Any) -> dict[str, Any]:
    """Collect what a model file must add to the attributes of an estimator."""
    if _hears_strikes(estimator):
        layers = {"_strike_layers": strike_layers}
        if estimator.learned_offsets:
            layers["_ending_layers"] = ending_layers
        return {name: read() for name, read in layers.items() if getattr(estimator, name) is None}
    version = _network_version(estimator)
    return {"_network_version": version} if version else {}


def check_shipped(estimator: Any) -> None:
    """Warn if a loaded estimator will use other weights than it did when it was saved."""
    if named := vars(estimator).pop("_network_version", None):
        what, installed = "the pretrained network", _network_version(estimator)
    elif _hears_strikes(estimator) and estimator._strike_layers is None:
        what, named, installed = "the judge of strikes", FIRST_STRIKES, version_of(strike_layers())
    else:
        return
    if named != installed:
        warnings.warn(
            f"The model was saved with version {named} of {what}, and this release has version "
            f"{installed}. Its notes may differ.",
            stacklevel=2,
        )
