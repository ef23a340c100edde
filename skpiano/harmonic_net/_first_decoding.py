"""The decoder of skpiano 0.1's network, so that a model saved with it gives the same notes."""

import numpy as np
from scipy.special import expit

from ..containers import N_KEYS, Features, Notes
from ..decoding import Evidence, decode_events, pick_onsets

_ONSET, _FRAME, _OFFSET, _VELOCITY = range(4)
# The last frames of a recording start no note, because a sound that is cut off looks like an
# attack.
_SPLATTER = 2
_OFFSET_WEIGHT = 4.0  # a sure offset counts as much as about ten frames of sure silence


def first_evidence(
    features: Features, logits: np.ndarray, bins: np.ndarray, readout: np.ndarray
) -> Evidence:
    """Wrap that network's logits, of shape (n_frames, 88, 4), in `Evidence`.

    The `bins` of each key's partials and the weights `readout` are kept for the velocities.
    """
    struck = expit(logits[..., _ONSET])
    if not features.values.any():  # digital silence
        struck[:] = 0
    struck[-_SPLATTER:] = 0
    extras = {"logits": logits, "bins": bins, "readout": readout}
    return Evidence(features.frame_rate, logits[..., _FRAME], struck, features, extras)


def _velocities(evidence: Evidence, frames: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Estimate the velocities of some onsets.

    They are a linear function of the network's own estimate, of the key, and of the levels of the
    key's partials before, at and after the attack. Saved models depend on the scale of each input.
    """
    magnitudes, logits = np.asarray(evidence.features), evidence.extras["logits"]
    bins = evidence.extras["bins"][keys]
    exists = bins < magnitudes.shape[1]

    def partials(lag: int) -> np.ndarray:
        """Read the largest of the three bins at each partial, `lag` frames after each onset."""
        rows = np.minimum(frames + lag, len(magnitudes) - 1)[:, None]
        found = magnitudes[rows.clip(0), bins * exists] * (exists & (rows >= 0))
        return found.reshape(len(keys), bins.shape[1] // 3, 3).max(axis=2)

    before, attack, after = partials(-4), partials(1), partials(3)
    levels = np.log1p(np.hstack([before, attack, after, np.maximum(after - before, 0)]) / 1e-3)
    own = expit(logits[frames, keys, _VELOCITY])
    rows = np.column_stack([own, np.ones(len(keys)), keys / N_KEYS, (levels - 3) / 20])
    return np.clip(np.rint(127 * rows @ evidence.extras["readout"]), 1, 127)


def first_strikes(evidence: Evidence, threshold: float) -> tuple[np.ndarray, ...]:
    """Find the onsets, and return their keys, times in frames, probabilities and velocities."""
    keys, positions, masses = pick_onsets(np.asarray(evidence.struck), threshold)
    return keys, positions, masses, _velocities(evidence, np.rint(positions).astype(int), keys)


def first_notes(evidence: Evidence, onset_threshold: float, frame_threshold: float) -> Notes:
    keys, positions, _, velocities = first_strikes(evidence, onset_threshold)
    return decode_events(
        keys,
        positions,
        velocities,
        expit(evidence.sounding) - np.float32(frame_threshold),
        evidence.frame_rate,
        ending=_OFFSET_WEIGHT * expit(evidence.extras["logits"][..., _OFFSET]),
    )
