"""How far the network's outputs are from their targets."""

import numpy as np
import torch
from torch.nn import functional

from ._inputs import Candidates
from ._layout import (
    ENDING,
    HORIZON,
    IS_NOTE,
    LEVEL,
    N_OUTPUTS,
    ONSET,
    PEDAL,
    RELEASING,
    SHIFT,
    VELOCITY,
)
from ._targets import DECIBELS, FRACTION, HELD_FOR, IS_DAMPED, MARK, SOUNDS_FOR, STRUCK_AT

_TOLERANCE = 2.6  # a candidate matches a true note of its key that starts within so many frames
_SMALL_ERROR = 2.0  # decibels up to which an error of a level is squared; labels are no surer
# The weights of the scanner's outputs (onset, sounding, offset, held) for a key and for the pedal.
_KEY_WEIGHTS, _PEDAL_WEIGHTS = (1.2, 0.12, 0.3, 0.03), (0.5, 0.5, 1.5, 0.0)
_JUDGE_WEIGHTS = {
    "note": 6.0,
    "shift": 0.6,
    "velocity": 0.03,
    "level": 0.8,
    "release": 0.12,
    "ending": 0.3,
}


def _entropy(logits: torch.Tensor, wanted: np.ndarray, weights: np.ndarray) -> torch.Tensor:
    """Compute the weighted sum of the binary cross-entropies."""
    return functional.binary_cross_entropy_with_logits(
        logits, _like(logits, wanted), _like(logits, weights), reduction="sum"
    )


def _like(tensor: torch.Tensor, values: np.ndarray) -> torch.Tensor:
    """Convert values to a float32 tensor on the device of `tensor`."""
    return torch.as_tensor(values, dtype=torch.float32, device=tensor.device)


def scanner_loss(logits: torch.Tensor, pedal: torch.Tensor, targets: np.ndarray) -> torch.Tensor:
    """Compute the cross-entropy of the scanner's logits, and of the pedal's corrected ones.

    Targets that are unknown, and therefore negative, do not count.
    """
    wanted = targets[:, :N_OUTPUTS].swapaxes(0, 1)
    weights = np.array([_KEY_WEIGHTS] * PEDAL + [_PEDAL_WEIGHTS], np.float32).T[:, None, None]
    wanted, weights = np.maximum(wanted, 0), weights * (wanted >= 0)
    return _entropy(logits, wanted, weights) + _entropy(
        pedal, wanted[..., PEDAL], weights[..., PEDAL]
    )


def _match(found: Candidates, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Match each true note with the nearest candidate of its key, if that is near enough.

    Returns the indices of the matched candidates. For each it also returns the frame of its note,
    and the values that the targets hold there.
    """
    clip, frame, key = np.nonzero(targets[:, MARK] > 0)
    facts = targets[clip, :, frame, key]
    # Lay all clips and keys end to end on one time axis, so that one search serves them all.
    stride = 2 * targets.shape[2] + 10
    places = (found.clip * PEDAL + found.key) * stride + found.frame
    wanted = (clip * PEDAL + key) * stride + frame + facts[:, FRACTION].astype(float)
    order = np.argsort(places)
    after = np.searchsorted(places[order], wanted)
    pairs = order[np.clip([after - 1, after], 0, len(order) - 1)]
    nearest = np.take_along_axis(pairs, np.abs(places[pairs] - wanted).argmin(axis=0)[None], 0)[0]
    close = np.flatnonzero(np.abs(places[nearest] - wanted) <= _TOLERANCE)
    matched, first = np.unique(nearest[close], return_index=True)
    return matched, frame[close[first]], facts[close[first]]


def _survival_loss(
    hazards: torch.Tensor, length: np.ndarray, has_ended: np.ndarray, n_seen: np.ndarray
) -> torch.Tensor:
    """Compute the negative log-likelihood of the notes' lengths under the judge's hazards.

    A note lasts for `length` frames. If it `has_ended`, it ends there, and otherwise it is only
    known to last at least so long. Only the first `n_seen` frames of each note count.
    """
    frames = np.arange(1, HORIZON + 1)
    ended = np.clip(frames + 1 - np.maximum(length, 1)[:, None], 0, 1)
    at_risk = 1 - np.pad(ended, ((0, 0), (1, 0)))[:, :-1]
    hazard = (ended - (1 - at_risk)) / np.maximum(at_risk, 1e-6)
    weights = np.where(has_ended[:, None], at_risk, ended == 0) * (frames < n_seen[:, None])
    return _entropy(hazards, hazard.clip(0, 1), weights)


def judge_loss(verdicts: torch.Tensor, found: Candidates, targets: np.ndarray) -> torch.Tensor:
    """Compute the loss of the judge's outputs.

    Every candidate learns whether it is a note. Those that match a true note also learn its time,
    its velocity, its level and its length.
    """
    if not len(found.key):
        return verdicts.sum()  # zero, as a tensor on the right device
    matched, frame, facts = _match(found, targets)
    is_note = np.isin(np.arange(len(found.key)), matched)
    is_known = is_note | (targets[found.clip, ONSET, found.frame, found.key] >= 0)
    losses = {"note": _entropy(verdicts[:, IS_NOTE], is_note, is_known)}

    notes, true = verdicts[torch.as_tensor(matched)], found.select(matched)
    late = frame - true.frame
    shift = _like(notes, late + facts[:, FRACTION])
    losses["shift"] = functional.smooth_l1_loss(notes[:, SHIFT], shift, reduction="sum", beta=0.2)

    has_velocity = _like(notes, facts[:, STRUCK_AT] > 0)
    velocity_error = notes[:, VELOCITY] - _like(notes, facts[:, STRUCK_AT])
    losses["velocity"] = velocity_error.abs() @ has_velocity
    # The gain of a recording is unknown, so the mean error of each clip's levels is forgiven.
    missed = notes[:, LEVEL] - _like(notes, facts[:, DECIBELS])
    members = _like(notes, true.clip == np.arange(len(targets))[:, None]) * has_velocity
    gain = members @ missed / members.sum(dim=1).clamp(min=1)
    errors = functional.smooth_l1_loss(missed, gain @ members, reduction="none", beta=_SMALL_ERROR)
    losses["level"] = errors @ has_velocity

    n_seen = targets.shape[2] - true.frame
    for name, outputs, length, has_ended in (
        ("release", RELEASING, facts[:, HELD_FOR], np.ones(len(facts), bool)),
        ("ending", ENDING, facts[:, SOUNDS_FOR], facts[:, IS_DAMPED] > 0),
    ):
        n_known = np.where(length >= 0, n_seen, 0)
        losses[name] = _survival_loss(notes[:, outputs], length + late, has_ended, n_known)
    return torch.stack([_JUDGE_WEIGHTS[name] * loss for name, loss in losses.items()]).sum()
