"""From the network's outputs to notes, key releases and the pedal, which all agree.

A note can end only while the pedal is up, or when its key is struck again, so MIDI that is written
from the releases and the pedal sounds exactly these notes. Every decision looks at most
`FORESIGHT` frames ahead, which lets a stream use the same code.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from ..containers import LOWEST_KEY, Notes, find_runs, next_lift
from ..decoding import Evidence
from ._endings_fast import find_ends, find_releases
from ._layout import (
    ENDING,
    HELD,
    IS_NOTE,
    LEVEL,
    OFFSET,
    PEDAL,
    RELEASING,
    SHIFT,
    SOUNDING,
    VELOCITY,
)
from ._listener import Heard, sigmoid
from ._velocities import gain_votes, surrounding_gain, to_velocities

_PATIENCE = 12  # frames for which a note waits to see whether it sounds on
FORESIGHT = _PATIENCE + 8
_SHORTEST = 1.5  # frames between two strikes of a key
_LEAST_HOLD = 0.5  # frames for which a key stays down
_JUST_AFTER = 0.25  # frames, which keep a release from falling on the instant of a press
_SPLATTER = 2  # last frames of a recording, where sound that is cut off looks like an attack
_SILENT = -180  # decibels; a candidate below this lies in digital silence
_TOLERANCE = np.array([0.5, 1, 1, 1, 0.5], np.float32)  # gathers an event that is spread in time

# These were chosen on generated music and on the software pianos of MAPS.
_TRUST = 0.5  # in the judge against the scanner, within its horizon
_ENDING_WEIGHT = 8.0  # a sure ending is worth this many frames of sure sounding
_LIFT_WEIGHT = 0.6  # how far a sure lift lowers the probability that the pedal is down
_LIFT_SPREAD = (0, 0, 1, 1, 1)  # over its own frame and the two after it
_SLACK = 4  # frames after a lift in which a note may still have ended by it
_PEDAL_THRESHOLD = 0.4
_FAINT = -1.0  # the logit of a key that may just be sounding
_SHORTEST_PRESS = 5  # frames


class Decoded(NamedTuple):
    """Notes with all times in frames, before their velocities are settled."""

    onset: np.ndarray
    release: np.ndarray
    offset: np.ndarray
    key: np.ndarray
    loudness: np.ndarray  # rows of the judge's velocity and its level in decibels
    candidate: np.ndarray  # the row of each note in the network's outputs
    pedal: np.ndarray  # rows of down and up

    def to_notes(self, frame_rate: float, gain: np.ndarray) -> Notes:
        """The notes to the millisecond, given the recording's gain at each in decibels."""

        def seconds(frames: np.ndarray) -> np.ndarray:
            return np.round(frames / frame_rate, 3)

        # No two notes of a key start together, so this is the order of `Notes.sorted`.
        order = np.lexsort((self.key, seconds(self.onset)))
        onset, release, offset = (seconds(frames[order]) for frames in self[:3])
        pitch = self.key[order] + LOWEST_KEY
        velocity = to_velocities(self.loudness[:, 1] - gain)[order]
        return Notes(onset, offset, pitch, velocity, release=release, pedal=seconds(self.pedal))

    def to_whole_notes(self, frame_rate: float) -> Notes:
        """The notes of a whole recording, whose gain is taken from both sides of each note."""
        times = self.onset / frame_rate
        return self.to_notes(frame_rate, surrounding_gain(times, times, gain_votes(self.loudness)))


class Settings(NamedTuple):
    """The decoder's parameters, as the estimator describes them."""

    onset_threshold: float
    frame_threshold: float
    pedal: bool


def strike_times(heard: Heard) -> np.ndarray:
    """Each candidate's onset in frames."""
    return np.maximum(heard.frame + heard.verdicts[:, SHIFT].clip(-2, 2).astype(float), 0)


def strike_probabilities(heard: Heard, n_frames: float) -> np.ndarray:
    """Each candidate's probability of being a note, in a recording of that length."""
    is_possible = (heard.frame < n_frames - _SPLATTER) & (heard.verdicts[:, LEVEL] > _SILENT)
    return sigmoid(heard.verdicts[:, IS_NOTE]) * is_possible


def list_strikes(evidence: Evidence, threshold: float) -> tuple[np.ndarray, ...]:
    """The key, time in frames, probability and velocity of the candidates from a threshold up."""
    heard = evidence.extras["heard"]
    frames, probabilities = strike_times(heard), strike_probabilities(heard, len(evidence.sounding))
    order = np.lexsort((frames, heard.key))
    order = order[probabilities[order] >= threshold]
    loudness, times = (
        heard.verdicts[order][:, [VELOCITY, LEVEL]],
        frames[order] / evidence.frame_rate,
    )
    gain = surrounding_gain(times, times, gain_votes(loudness))
    return (
        heard.key[order],
        frames[order],
        probabilities[order],
        to_velocities(loudness[:, 1] - gain),
    )


def _find_pedal(logits: np.ndarray) -> np.ndarray:
    """Rows of the frames at which the pedal goes down and up."""
    pedal = sigmoid(logits[..., PEDAL])
    # A quick change leaves only a shallow dip, but also a peak in the probability of a lift.
    lifted = convolve1d(pedal[OFFSET], _LIFT_SPREAD, mode="constant")
    is_down = pedal[SOUNDING] - _LIFT_WEIGHT * lifted > _PEDAL_THRESHOLD
    is_down &= logits[SOUNDING, :, :PEDAL].max(axis=1) > _FAINT  # in silence it cannot be heard
    _, downs, ups = find_runs(is_down[:, None])
    return np.column_stack([downs, ups])[ups - downs >= _SHORTEST_PRESS]


def _survival(hazards: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chances of lasting through each frame from a candidate's own on, and of ending in it."""
    lasting = np.cumprod(np.pad(1 - sigmoid(hazards), ((0, 0), (1, 0)), constant_values=1), axis=1)
    return lasting, convolve1d(
        -np.diff(lasting, prepend=np.float32(1)), _TOLERANCE, mode="constant"
    )


def _choose(heard: Heard, threshold: float, n_frames: float) -> np.ndarray:
    """The candidates that become notes, in the order of key and time."""
    onset = strike_times(heard)
    chosen = np.flatnonzero(strike_probabilities(heard, n_frames) >= threshold)
    chosen = chosen[np.lexsort((onset[chosen], heard.key[chosen]))]
    is_new_key = np.diff(heard.key[chosen], prepend=-1) != 0
    return chosen[is_new_key | (np.diff(onset[chosen], prepend=0) > _SHORTEST)]


def decode(heard: Heard, settings: Settings, n_frames: float) -> Decoded:
    """Decode outputs whose logits begin at frame 0. `n_frames` is infinite until a stream ends."""
    logits, known = heard.logits, heard.logits.shape[1]
    chosen = _choose(heard, settings.onset_threshold, min(n_frames, known + _SPLATTER))
    onset, first = strike_times(heard)[chosen], heard.frame[chosen]
    keys, verdicts = heard.key[chosen], heard.verdicts[chosen]
    # A note lasts at most until its key is struck again, or until the recording ends.
    limits = np.where(np.diff(keys, append=-1) == 0, np.roll(onset, -1), known - 1)
    last = np.clip(limits.astype(int), first, known - 1)

    presses = _find_pedal(logits) if settings.pedal else np.empty((0, 2), int)
    presses = np.minimum(presses, known - 1)
    is_up, press_start = np.ones(known, np.uint8), np.arange(known)
    for down, up in presses.tolist():
        is_up[down:up] = False
        press_start[down + 1 : up + _SLACK + 1] = down

    spans = np.column_stack([keys, first, last]).astype(np.intp)
    lasting, ending = _survival(verdicts[:, ENDING])
    options = _TOLERANCE, settings.frame_threshold, _TRUST, _ENDING_WEIGHT, _PATIENCE
    ends = spans[:, 2] = find_ends(
        logits[SOUNDING], logits[OFFSET], is_up, spans, lasting, ending, *options
    )
    # If the pedal was down just before the end, the key may have come up at any time in that press.
    earliest = np.maximum(press_start[ends], first + 1).astype(np.intp)
    lasting, ending = _survival(verdicts[:, RELEASING])
    in_press = find_releases(logits[HELD], earliest, spans, lasting, ending, _TRUST, _ENDING_WEIGHT)
    release = np.where(earliest < ends, in_press + _JUST_AFTER, np.where(ends < last, ends, limits))

    limits = np.maximum(limits, onset + _LEAST_HOLD)
    release = np.clip(release, onset + _LEAST_HOLD, limits)
    offset = np.minimum(next_lift(presses, release), limits)
    return Decoded(onset, release, offset, keys, verdicts[:, [VELOCITY, LEVEL]], chosen, presses)
