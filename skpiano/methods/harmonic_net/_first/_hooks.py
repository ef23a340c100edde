"""The methods that stand in for those of `HarmonicNetTranscriber`, if it has weights of 0.1."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from scipy.special import expit

from ....containers import N_KEYS, Evidence, Features, Notes
from ....decoding import decode_events, pick_onsets
from .._layout import harmonic_bins

Method = TypeVar("Method", bound=Callable[..., Any])

ONSET, FRAME, OFFSET, VELOCITY = range(4)
_BLOCK = 640  # frames that are predicted at once
# The last frames of a recording start no note, because a sound that is cut off looks like an
# attack.
_SPLATTER = 2
_OFFSET_WEIGHT = 4.0  # a sure offset counts as much as about ten frames of sure silence


class Outputs(NamedTuple):
    """The details of the evidence."""

    logits: np.ndarray  # of shape (n_frames, 88, 4)
    bins: np.ndarray  # those of each key's partials
    magnitudes: np.ndarray


def describe_onsets(outputs: Outputs, frames: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Compute a row for each onset, of which its velocity is a linear function.

    It holds the network's own estimate, the key, and the levels of the key's partials before, at
    and after the attack. Saved models depend on the scale of each column.
    """
    magnitudes, bins = outputs.magnitudes, outputs.bins[keys]
    exists = bins < magnitudes.shape[1]

    def partials(lag: int) -> np.ndarray:
        """Read the largest of the three bins at each partial, `lag` frames after each onset."""
        rows = np.minimum(frames + lag, len(magnitudes) - 1)[:, None]
        found = magnitudes[rows.clip(0), bins * exists] * (exists & (rows >= 0))
        return found.reshape(len(keys), bins.shape[1] // 3, 3).max(axis=2)

    before, attack, after = partials(-4), partials(1), partials(3)
    levels = np.log1p(np.hstack([before, attack, after, np.maximum(after - before, 0)]) / 1e-3)
    own = expit(outputs.logits[frames, keys, VELOCITY])
    return np.column_stack([own, np.ones(len(keys)), keys / N_KEYS, (levels - 3) / 20])


class _FirstVersion:
    """Each method takes the place of the estimator's method of the same name."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def _build_module(self) -> Any:
        from ._network import FirstNetwork

        spec = self.model.feature_spec_
        bins = harmonic_bins(spec["frequencies"], spec["modalities"])
        return FirstNetwork(bins, self.model.width, self.model._dilations())

    def start_stream(self, features: Features, live: bool = True) -> None:
        return None

    def listen_to(self, features: Features) -> Evidence:
        module = self.model.get_module()
        logits = self.model._run(module.hear, features.values, _BLOCK, module.context + 1)
        outputs = Outputs(logits, module.bins.cpu().numpy(), features.values)
        planes = logits[..., FRAME], logits[..., ONSET]
        return Evidence(features.frame_rate, *planes, is_log_odds=True, details=outputs)

    def _strikes(self, evidence: Evidence, threshold: float) -> tuple[np.ndarray, ...]:
        struck = expit(evidence.striking) * evidence.details.magnitudes.any()  # none in silence
        struck[-_SPLATTER:] = 0
        keys, positions, masses = pick_onsets(struck, threshold)
        rows = describe_onsets(evidence.details, np.rint(positions).astype(int), keys)
        velocities = np.clip(np.rint(127 * rows @ self.model.weights_["readout"]), 1, 127)
        return keys, positions, masses, velocities

    def to_notes(self, evidence: Evidence) -> Notes:
        keys, positions, masses, velocities = self._strikes(evidence, self.model.onset_threshold)
        return decode_events(
            keys,
            positions,
            velocities,
            expit(evidence.sounding) - np.float32(self.model.frame_threshold),
            evidence.frame_rate,
            ending=_OFFSET_WEIGHT * expit(evidence.details.logits[..., OFFSET]),
            confidence=np.minimum(masses, 1),
        )


def has_first_weights(model: Any) -> bool:
    return "readout" in getattr(model, "weights_", ())


def or_first_version(method: Method) -> Method:
    """Let `_FirstVersion` answer in place of this method, if the estimator has weights of 0.1."""

    @wraps(method)
    def choose(model: Any, *args: Any, **kwargs: Any) -> Any:
        if has_first_weights(model):
            return getattr(_FirstVersion(model), method.__name__)(*args, **kwargs)
        return method(model, *args, **kwargs)

    return cast(Method, choose)
