"""The training targets of the network, laid out on its frames."""

from typing import NamedTuple

import numpy as np

from ...containers import DEFAULT_VELOCITY, LOWEST_KEY, Notes
from ._layout import HELD, HORIZON, N_OUTPUTS, OFFSET, ONSET, PEDAL, SOUNDING

# The first planes of the targets are the scanner's outputs. The others describe each note, in the
# frame that is nearest to its onset:
#   MARK        1, to show that a note starts there
#   FRACTION    the time from that frame to the onset, in frames
#   STRUCK_AT   its velocity, or 0 if that is unknown
#   DECIBELS    its level
#   HELD_FOR    the frames until its key is released
#   SOUNDS_FOR  the frames until its sound ends
#   IS_DAMPED   1 if the sound ends before the key is struck again
MARK, FRACTION, STRUCK_AT, DECIBELS, HELD_FOR, SOUNDS_FOR, IS_DAMPED = range(
    N_OUTPUTS, N_OUTPUTS + 7
)
UNKNOWN = -1  # a target that the loss ignores
_UNSURE = 3  # frames on each side of a doubtful onset in which the target of an onset is unknown


class Labels(NamedTuple):
    """The notes of a recording, and how much of them is known."""

    notes: Notes
    decibels: np.ndarray | None  # the level of each note; None if the velocities are unknown
    knows_lengths: bool = True
    knows_pedal: bool = True  # whether the pedal and the key releases are known
    doubtful: Notes | None = None  # onsets that may or may not be notes


def velocity_to_decibels(velocity: np.ndarray) -> np.ndarray:
    """Compute the level of a note on a typical piano, relative to one at velocity 64."""
    return 0.22 * (velocity - 64) + 24 * np.log10(velocity / 64)


def decibels_to_velocity(decibels: np.ndarray) -> np.ndarray:
    """Invert `velocity_to_decibels`, within the velocities of MIDI."""
    velocities = np.arange(1, 128)
    return np.interp(decibels, velocity_to_decibels(velocities), velocities)


def label(notes: Notes) -> Labels:
    """Make labels from a user's notes, which may lack velocities or the pedal."""
    has_velocities = (notes.velocity != DEFAULT_VELOCITY).any()
    decibels = velocity_to_decibels(notes.velocity) if has_velocities else None
    return Labels(notes, decibels, knows_pedal=len(notes.pedal) > 0)


def _mark_events(plane: np.ndarray, positions: np.ndarray, keys: np.ndarray) -> None:
    """Share each event between the two frames around it, so that the centroid gives its time."""
    below = np.floor(positions).astype(int)
    for frames, weights in (below, below + 1 - positions), (below + 1, positions - below):
        inside = (frames >= 0) & (frames < len(plane))
        np.maximum.at(plane, (frames[inside], keys[inside]), weights[inside])


def _mark_spans(
    plane: np.ndarray, starts: np.ndarray, stops: np.ndarray, keys: np.ndarray, value: int = 1
) -> None:
    spans = np.rint(np.clip([starts, stops], 0, len(plane))).astype(int)
    for start, stop, key in zip(*spans.tolist(), keys.tolist(), strict=True):
        plane[start:stop, key] = value


def make_targets(labels: Labels, frame_rate: float, start: float, n_frames: int) -> np.ndarray:
    """Make the targets of a window that begins at `start` seconds.

    The result has the shape (11, n_frames, 89), with the planes that are listed above.
    """
    notes = labels.notes
    is_near = (notes.offset >= start) & (notes.onset < start + n_frames / frame_rate)
    order = np.flatnonzero(is_near)[np.lexsort((notes.onset[is_near], notes.pitch[is_near]))]
    keys = notes.pitch[order] - LOWEST_KEY
    onset, release, offset = (
        (times[order] - start) * frame_rate for times in (notes.onset, notes.release, notes.offset)
    )
    again = np.where(np.diff(keys, append=-1) == 0, np.roll(onset, -1), np.inf)
    is_damped = offset < again - 0.25  # or else it sounds until its key is struck again
    down, up = (notes.pedal.T - start) * frame_rate
    pedal = np.full(len(down), PEDAL)

    targets = np.zeros((IS_DAMPED + 1, n_frames, PEDAL + 1), np.float32)
    _mark_events(targets[ONSET], np.append(onset, down), np.append(keys, pedal))
    _mark_events(
        targets[OFFSET], np.append(offset[is_damped], up), np.append(keys[is_damped], pedal)
    )
    _mark_spans(
        targets[SOUNDING], np.append(onset, down), np.append(offset, up), np.append(keys, pedal)
    )
    _mark_spans(targets[HELD], onset, release, keys)
    # A note that was struck just before the window may or may not be taken for a new one.
    targets[ONSET, :_UNSURE, keys[(onset < -0.5) & (onset > -_UNSURE)]] = UNKNOWN
    if labels.doubtful is not None:
        doubts = (labels.doubtful.onset - start) * frame_rate
        doubted = labels.doubtful.pitch - LOWEST_KEY
        _mark_spans(targets[ONSET], doubts - _UNSURE, doubts + _UNSURE + 1, doubted, UNKNOWN)

    frames = np.rint(onset).astype(int)
    own = (frames >= 0) & (frames < n_frames)
    facts = {
        MARK: np.ones(len(keys)),
        FRACTION: onset - frames,
        HELD_FOR: np.minimum(release - frames, 2 * HORIZON).clip(0),
        SOUNDS_FOR: np.minimum(offset - frames, 2 * HORIZON).clip(0),
        IS_DAMPED: is_damped,
    }
    if labels.decibels is not None:
        facts |= {STRUCK_AT: notes.velocity[order], DECIBELS: labels.decibels[order]}
    for plane, values in facts.items():
        targets[plane, frames[own], keys[own]] = values[own]
    if not labels.knows_pedal:
        targets[[HELD, HELD_FOR]] = targets[:N_OUTPUTS, :, PEDAL] = UNKNOWN
    if not labels.knows_lengths:
        targets[[SOUNDING, OFFSET, SOUNDS_FOR]] = UNKNOWN
    return targets
