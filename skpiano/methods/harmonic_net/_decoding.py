"""Turning the network's outputs into notes, key releases and presses of the pedal.

The three always agree. A note can end only while the pedal is up, or when its key is struck again,
so a MIDI file that is written from the releases and the pedal sounds exactly these notes. Every
decision looks at most `FORESIGHT` frames ahead, which lets a stream use the same code.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import convolve1d

from ..._utils import map_rows, release_pages
from ...containers import LOWEST_KEY, Evidence, Notes, find_runs, next_lift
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
from ._velocities import estimate_velocities

_PATIENCE = 12  # a note ends at a frame only if none of so many frames after it is a better end
FORESIGHT = _PATIENCE + 8
_SHORTEST = 1.5  # a strike that follows another of its key within so many frames is dropped
# No string sounds for more frames than this, which are a minute. A note that runs into a steady
# tone would never end, and a stream would have to keep all that it has heard since.
_LONGEST = 3000
_LEAST_HOLD = 0.5  # frames for which a key stays down at least
_LARGEST_SHIFT = 2  # frames by which the judge can move an onset
# A release under the pedal is put this many frames later, so that it never falls on the very
# instant at which the pedal goes down.
_JUST_AFTER = 0.25
# The last frames of a recording start no note, because a sound that is cut off looks like an
# attack.
_SPLATTER = 2
_SILENT = -180  # decibels; a candidate below this lies in digital silence
# The probability of an ending is spread over a few frames. These weights sum it up again.
_TOLERANCE = np.array([0.5, 1, 1, 1, 0.5], np.float32)

# These were chosen on generated music and on the software pianos of MAPS.
_TRUST = 0.5  # the weight of the judge against the scanner, in the frames that the judge covers
_ENDING_WEIGHT = 8.0  # a sure ending is worth this many frames of sure sounding
_LIFT_WEIGHT = 0.6  # how far a sure lift lowers the probability that the pedal is down
_LIFT_SPREAD = (0, 0, 1, 1, 1)  # it does so in its own frame and in the two after it
_SLACK = 4  # a note that ends up to so many frames after a lift may have been held by the pedal
_PEDAL_THRESHOLD = 0.4  # the probability above which the pedal is down
_FAINT = -1.0  # the pedal counts as down only while the logit of some key's sounding is above this
_SHORTEST_PRESS = 5  # frames; a shorter press of the pedal is dropped


class Decoded(NamedTuple):
    """The decoder's result, in which all times are frames and the velocities are not yet known."""

    onset: np.ndarray
    release: np.ndarray
    offset: np.ndarray
    key: np.ndarray
    loudness: np.ndarray  # for each note, the judge's guess of its velocity, and its level in dB
    candidate: np.ndarray  # the row of each note in the network's outputs
    confidence: np.ndarray  # the judge's probability that it is a note
    pedal: np.ndarray  # for each press, the frames at which the pedal goes down and up

    def to_notes(self, frame_rate: float, velocity: np.ndarray) -> Notes:
        """Convert to `Notes` with these velocities, and with times rounded to milliseconds."""

        def seconds(frames: np.ndarray) -> np.ndarray:
            return np.round(frames / frame_rate, 3)

        # No two notes of a key start together, so this is the order of `Notes.sorted`.
        order = np.lexsort((self.key, seconds(self.onset)))
        onset, release, offset = (seconds(frames[order]) for frames in self[:3])
        pitch, velocity = self.key[order] + LOWEST_KEY, velocity[order]
        more: dict[str, Any] = {"release": release, "confidence": self.confidence[order]}
        return Notes(onset, offset, pitch, velocity, pedal=seconds(self.pedal), **more)

    def to_whole_notes(self, frame_rate: float) -> Notes:
        """Convert the result for a whole recording to `Notes`.

        The velocity of each note is estimated from the notes before it and after it.
        """
        velocity = estimate_velocities(self.onset / frame_rate, self.key, self.loudness)
        return self.to_notes(frame_rate, velocity)


class Settings(NamedTuple):
    """The decoder's parameters, as the estimator describes them."""

    onset_threshold: float
    frame_threshold: float
    pedal: bool


DEFAULTS = Settings(onset_threshold=0.4, frame_threshold=0.4, pedal=True)


def strike_times(heard: Heard) -> np.ndarray:
    """Compute the onset of each candidate, to a fraction of a frame."""
    shift = heard.verdicts[:, SHIFT].clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)
    return np.maximum(heard.frame + shift.astype(float), 0)


def strike_probabilities(heard: Heard, n_frames: float) -> np.ndarray:
    """Compute the probability that each candidate is a note, in a recording of `n_frames`."""
    is_possible = (heard.frame < n_frames - _SPLATTER) & (heard.verdicts[:, LEVEL] > _SILENT)
    return sigmoid(heard.verdicts[:, IS_NOTE]) * is_possible


def list_strikes(evidence: Evidence, threshold: float) -> tuple[np.ndarray, ...]:
    """List the candidates whose probability is at least `threshold`.

    Returns their keys, their times in frames, their probabilities and their velocities.
    """
    heard = evidence.details
    frames, probabilities = strike_times(heard), strike_probabilities(heard, len(evidence.sounding))
    order = np.lexsort((frames, heard.key))
    order = order[probabilities[order] >= threshold]
    keys, loudness = heard.key[order], heard.verdicts[order][:, [VELOCITY, LEVEL]]
    velocities = estimate_velocities(frames[order] / evidence.frame_rate, keys, loudness)
    return keys, frames[order], probabilities[order], velocities


def _find_pedal(logits: np.ndarray) -> np.ndarray:
    """Find the presses of the pedal, as rows of the frames at which it goes down and up."""
    frames = logits.swapaxes(0, 1)
    pedal = map_rows(lambda rows: sigmoid(rows[..., PEDAL]), frames).T
    # A quick change of pedal makes only a shallow dip in the probability that it is down. But it
    # also makes a peak in the probability of a lift, which is used to deepen the dip.
    lifted = convolve1d(pedal[OFFSET], _LIFT_SPREAD, mode="constant")
    is_down = pedal[SOUNDING] - _LIFT_WEIGHT * lifted > _PEDAL_THRESHOLD
    # In silence it cannot be heard.
    is_down &= map_rows(lambda rows: rows[:, :PEDAL].max(axis=1), logits[SOUNDING]) > _FAINT
    _, downs, ups = find_runs(is_down[:, None])
    return np.column_stack([downs, ups])[ups - downs >= _SHORTEST_PRESS]


def _survival(hazards: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Convert the judge's hazards into two probabilities for each frame from a candidate's on.

    A hazard is the logit that a note ends in a frame, given that it has not ended before. The
    results are the probability that it lasts through each frame, and that it ends near each.
    """
    lasting = np.cumprod(np.pad(1 - sigmoid(hazards), ((0, 0), (1, 0)), constant_values=1), axis=1)
    ending = -np.diff(lasting, prepend=np.float32(1))
    return lasting, convolve1d(ending, _TOLERANCE, mode="constant")


def _choose(heard: Heard, threshold: float, n_frames: float) -> np.ndarray:
    """Find the indices of the candidates that become notes, sorted by key and then by time."""
    onset = strike_times(heard)
    chosen = np.flatnonzero(strike_probabilities(heard, n_frames) >= threshold)
    chosen = chosen[np.lexsort((onset[chosen], heard.key[chosen]))]
    is_new_key = np.diff(heard.key[chosen], prepend=-1) != 0
    return chosen[is_new_key | (np.diff(onset[chosen], prepend=0) > _SHORTEST)]


def decode(heard: Heard, settings: Settings, n_frames: float) -> Decoded:
    """Decode the network's outputs, whose logits must begin at frame 0.

    `n_frames` is the length of the recording, or infinity for a stream that has not yet ended.
    """
    logits, known = heard.logits, heard.logits.shape[1]
    chosen = _choose(heard, settings.onset_threshold, min(n_frames, known + _SPLATTER))
    onset, first = strike_times(heard)[chosen], heard.frame[chosen]
    keys, verdicts = heard.key[chosen], heard.verdicts[chosen]
    # A note lasts at most until its key is struck again, or until the recording ends.
    limits = np.where(np.diff(keys, append=-1) == 0, np.roll(onset, -1), known - 1)
    limits = np.minimum(limits, onset + _LONGEST)
    last = np.clip(limits.astype(int), first, known - 1)

    presses = _find_pedal(logits) if settings.pedal else np.empty((0, 2), int)
    presses = np.minimum(presses, known - 1)
    # For each frame: whether the pedal is up, and where the press began that lasts until about
    # then. Without such a press, that is the frame itself.
    is_up, press_start = np.ones(known, np.uint8), np.arange(known)
    for down, up in presses.tolist():
        is_up[down:up] = False
        press_start[down + 1 : up + _SLACK + 1] = down

    spans = np.column_stack([keys, first, last]).astype(np.intp)
    lasting, ending = _survival(verdicts[:, ENDING])
    options = _TOLERANCE, settings.frame_threshold, _TRUST, _ENDING_WEIGHT, _PATIENCE
    ends = find_ends(logits[SOUNDING], logits[OFFSET], is_up, spans, lasting, ending, *options)
    release_pages()
    spans[:, 2] = ends
    # If the pedal was down just before the end, the key may have come up at any time in that press.
    earliest = np.maximum(press_start[ends], first + 1).astype(np.intp)
    lasting, ending = _survival(verdicts[:, RELEASING])
    in_press = find_releases(logits[HELD], earliest, spans, lasting, ending, _TRUST, _ENDING_WEIGHT)
    without_pedal = np.where(ends < last, ends, limits)
    release = np.where(earliest < ends, in_press + _JUST_AFTER, without_pedal)

    limits = np.maximum(limits, onset + _LEAST_HOLD)
    release = np.clip(release, onset + _LEAST_HOLD, limits)
    offset = np.minimum(next_lift(presses, release), limits)
    loudness, confidence = verdicts[:, [VELOCITY, LEVEL]], sigmoid(verdicts[:, IS_NOTE])
    return Decoded(onset, release, offset, keys, loudness, chosen, confidence, presses)
