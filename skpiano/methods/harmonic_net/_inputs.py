"""Computing the inputs of each stage of the network, as NumPy arrays.

All levels are relative to a reference that follows the recent peaks. The level of the recording
therefore does not matter, and a single loud moment does not affect what comes after it.

Levels are natural logarithms of magnitudes. Their unit is the neper, which is 8.7 dB.
"""

from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...containers import DEFAULT_VELOCITY
from ._layout import (
    ENDING,
    HORIZON,
    IS_NOTE,
    LAGS,
    LEVEL,
    NEIGHBOURS,
    OFFSET,
    ONSET,
    PEDAL,
    REACH_BACK,
    SHIFT,
    SOUNDING,
    STEP,
    VELOCITY,
)

_FLOOR = 2e-4  # the magnitude from which levels count, as a share of the reference: -74 dB
_RELEASE = 0.046  # nepers by which the remembered level falls in a step: 5 dB a second
_ATTACK = 0.35  # nepers by which it can rise in a step: 3 dB
_SURPRISE = 4.0  # nepers by which it can lie below a step's peak at most: 35 dB
SILENCE = -30.0  # the logarithm of the lowest reference, which digital silence has
_TYPICAL_LEVEL = 3.0  # nepers above the floor; it is subtracted from levels to centre them

# The mass of an onset is the sum of its probability over three frames. From this mass on, it is a
# candidate for the judge.
CANDIDATE_MASS = 0.01
_MOST_IN_STEP = 20  # the most candidates in one step, so that no sound makes the judge very slow
_SPACING = 2  # a candidate has the highest probability within so many frames on each side

# The relation of two candidates is their interval, clipped to _WIDEST_INTERVAL semitones, together
# with the time between them, binned at the _GAP_EDGES in frames.
_WIDEST_INTERVAL = 40
_GAP_EDGES = np.array([-24, -12, -7, -4, -2, -1, 0, 1, 2, 3, 5])
N_RELATIONS = (2 * _WIDEST_INTERVAL + 1) * (len(_GAP_EDGES) + 1)
_SAME_FRAME = 7  # the bin of a gap of 0 frames

_BEFORE = int(np.flatnonzero(LAGS == -3)[0])  # the index of the lag that lies just before an attack
# The frames, counted from a candidate, at which the judge sees the scanner's outputs.
_OUTLOOK = np.arange(-4, HORIZON, 2)
# The judge gets six outputs at each of those frames, four of the key and two of the pedal. The rest
# are the probabilities of an onset around the candidate, and the logit of its mass.
N_OPINIONS = 6 * len(_OUTLOOK) + 2 * _SPACING + 2


class Candidates(NamedTuple):
    """Possible onsets, sorted by clip, then by frame and then by key."""

    clip: np.ndarray
    frame: np.ndarray
    key: np.ndarray

    def select(self, which: np.ndarray | slice) -> "Candidates":
        return Candidates(self.clip[which], self.frame[which], self.key[which])


def follow_level(magnitudes: np.ndarray, before: float = SILENCE) -> tuple[np.ndarray, np.ndarray]:
    """Compute the logarithm of the reference at each step, and that of the remembered level.

    `magnitudes` has the shape (n_clips, n_frames, n_bins), and both results have the shape
    (n_clips, n_steps). The reference is the step's own peak, or the remembered level if that is
    higher. The remembered level rises so slowly that a thump leaves little trace in it. `before` is
    its value at the step before the first.
    """
    peaks = magnitudes.max(axis=-1).reshape(len(magnitudes), -1, STEP).max(axis=-1)
    peaks = np.log(np.maximum(peaks, np.exp(SILENCE), dtype=float))

    def remember(memory: float, peak: float) -> float:
        return max(memory - _RELEASE, min(memory + _ATTACK, peak), peak - _SURPRISE)

    memories = np.array(
        [list(accumulate(clip, remember, initial=before)) for clip in peaks.tolist()]
    )
    return np.maximum(memories[:, 1:], peaks), memories[:, 1:]


def _levels(magnitudes: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Convert magnitudes to nepers above the floor, in place."""
    magnitudes *= (np.exp(-reference) / _FLOOR).astype(np.float32)
    magnitudes += 1
    return np.log(magnitudes, out=magnitudes)


def step_levels(magnitudes: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Compute the scanner's input: each bin's mean level in a step, and its change at each frame.

    `magnitudes` has the shape (n_clips, 1 + n_frames, n_bins), as it begins with the frame before
    the first step. The result has the shape (n_clips, n_steps, (STEP + 1) * (n_bins + 1)). Its
    extra bin is silent, and is read for the partials that lie beyond the spectrum.
    """
    n_clips, n_steps, n_bins = *reference.shape, magnitudes.shape[2]
    levels = np.zeros((n_clips, n_steps, STEP + 1, n_bins + 1), np.float32)
    for frame in range(STEP + 1):
        levels[..., frame, :-1] = magnitudes[:, frame::STEP][:, :n_steps]
    _levels(levels, reference[..., None, None])
    mean = levels[..., 1:, :].mean(axis=2)
    np.multiply(np.diff(levels, axis=2), 2, out=levels[..., 1:, :])
    levels[..., 0, :] = (mean - _TYPICAL_LEVEL) / 2
    return levels.reshape(n_clips, n_steps, (STEP + 1) * (n_bins + 1))


def key_totals(probabilities: np.ndarray) -> np.ndarray:
    """Count the keys that are struck, sound, end and are held in each frame, on a log scale.

    `probabilities` has the shape (N_OUTPUTS, n_clips, n_frames, 89), and the result has the shape
    (N_OUTPUTS * STEP, n_clips, n_steps).
    """
    n_outputs, n_clips, n_frames, _ = probabilities.shape
    totals = np.log1p(probabilities[..., :PEDAL].sum(axis=-1))
    by_step = totals.reshape(n_outputs, n_clips, n_frames // STEP, STEP).transpose(0, 3, 1, 2)
    return by_step.reshape(n_outputs * STEP, n_clips, n_frames // STEP)


def propose(onsets: np.ndarray) -> Candidates:
    """Find the candidates, which are the peaks of the scanner's probabilities of an onset.

    `onsets` has the shape (n_clips, n_frames, 88).
    """
    padded = np.pad(onsets, ((0, 0), (_SPACING, _SPACING), (0, 0)))
    clip, frame, key = np.unravel_index(np.flatnonzero(onsets >= CANDIDATE_MASS / 3), onsets.shape)
    near = padded[clip[:, None], frame[:, None] + np.arange(2 * _SPACING + 1), key[:, None]]
    mass = near[:, _SPACING - 1 : _SPACING + 2].sum(axis=1)
    is_peak = (near.argmax(axis=1) == _SPACING) & (mass >= CANDIDATE_MASS)
    found, mass = Candidates(clip, frame, key).select(is_peak), mass[is_peak]
    # Rank the candidates of each step by their mass, and keep the strongest.
    step = found.clip * onsets.shape[1] + found.frame // STEP
    rank = np.empty(len(step), int)
    rank[np.lexsort((-mass, step))] = np.arange(len(step)) - np.searchsorted(step, step)
    return found.select(rank < _MOST_IN_STEP)


def candidate_reference(reference: np.ndarray, found: Candidates) -> np.ndarray:
    """Find the higher reference of each candidate's step and the next, which cover its attack."""
    steps = np.minimum(found.frame[:, None] // STEP + np.arange(2), reference.shape[1] - 1)
    return reference[found.clip[:, None], steps].max(axis=1)


def pad_magnitudes(magnitudes: np.ndarray) -> np.ndarray:
    """Pad (n_clips, n_frames, n_bins) magnitudes with silence, for `spectra_around` to read."""
    return np.pad(magnitudes, ((0, 0), (-LAGS[0], LAGS[-1]), (0, 1)))


def pad_probabilities(probabilities: np.ndarray) -> np.ndarray:
    """Pad the scanner's (N_OUTPUTS, n_clips, n_frames, 89) outputs for `opinions_around`."""
    return np.pad(probabilities, ((0, 0), (0, 0), (-_OUTLOOK[0], HORIZON), (0, 0)))


def spectra_around(
    padded: np.ndarray, reference: np.ndarray, bins: np.ndarray, found: Candidates
) -> np.ndarray:
    """Gather the levels of each candidate's partials, which are the judge's main input.

    A row holds their levels just before the onset, and then their change from each of the `LAGS` to
    the next.
    """
    rows = (found.clip * padded.shape[1] + found.frame)[:, None] + (LAGS - LAGS[0])
    places = (rows * padded.shape[2])[:, :, None] + bins[found.key][:, None]
    levels = _levels(padded.take(places), reference[:, None, None])
    before = levels[:, _BEFORE].copy()
    # The levels at neighbouring lags are nearly equal, so their differences make better inputs.
    levels[:, 1:] -= levels[:, :-1].copy()
    levels[:, 0] = (before - _TYPICAL_LEVEL) / 2
    return levels.reshape(len(levels), len(LAGS) * bins.shape[1])


def opinions_around(padded: np.ndarray, found: Candidates) -> np.ndarray:
    """Gather the scanner's outputs around each candidate, as a row of `N_OPINIONS` inputs.

    The last column is the logit of the candidate's mass.
    """
    lead = -_OUTLOOK[0]
    clip, frame, key = found.clip[:, None], found.frame[:, None] + lead, found.key[:, None]
    frames = frame + _OUTLOOK
    own = padded[:, clip, frames, key] + padded[:, clip, frames + 1, key]
    of_pedal = padded[SOUNDING : OFFSET + 1]  # whether it is down, and whether it is lifted
    pedal = of_pedal[:, clip, frames, PEDAL] + of_pedal[:, clip, frames + 1, PEDAL]
    peak = padded[ONSET, clip, frame + np.arange(-_SPACING, _SPACING + 1), key]
    mass = peak[:, _SPACING - 1 : _SPACING + 2].sum(axis=1, keepdims=True)
    sure = np.clip(mass, 0.01, 0.99)
    return np.hstack([*own, *pedal, 2 * peak / mass, np.log(sure / (1 - sure))])


def verdict_origins(opinions: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Compute the values that the judge's outputs are added to, so that it only has to correct.

    They are the scanner's own logit and time of each onset, a middling velocity, and the reference
    in decibels.
    """
    origins = np.zeros((len(opinions), ENDING.stop), np.float32)
    before, _, after = opinions[:, -_SPACING - 3 : -_SPACING].T
    origins[:, IS_NOTE] = opinions[:, -1]
    origins[:, SHIFT] = (after - before) / 2
    origins[:, VELOCITY] = DEFAULT_VELOCITY
    origins[:, LEVEL] = reference * (20 / np.log(10))
    return origins


def relate(found: Candidates, ahead: int) -> np.ndarray:
    """Find the relation of each candidate to each of those that it may attend to.

    Candidates are taken in groups of `NEIGHBOURS`, each of which sees itself and the groups on both
    sides. The result has the shape (n_groups, NEIGHBOURS, 3 * NEIGHBOURS), and holds for each pair
    a number below `N_RELATIONS` that encodes its interval and its gap in time. A pair that is out
    of reach gets `N_RELATIONS` itself, for example if the other candidate comes more than `ahead`
    frames later.
    """
    far = 2**40  # frames between two clips, and to the padding, which puts them out of reach
    padding = NEIGHBOURS, NEIGHBOURS + -len(found.key) % NEIGHBOURS
    time = np.pad(found.frame + found.clip * far, padding, constant_values=-far)
    key = np.pad(found.key, padding)

    def differences(values: np.ndarray) -> np.ndarray:
        seen = sliding_window_view(values, 3 * NEIGHBOURS)[::NEIGHBOURS]
        return seen[:, None] - values[NEIGHBOURS:-NEIGHBOURS].reshape(-1, NEIGHBOURS, 1)

    later = differences(time)
    apart = np.arange(-NEIGHBOURS, 2 * NEIGHBOURS) - np.arange(NEIGHBOURS)[:, None]
    in_reach = (later >= -REACH_BACK) & (later <= ahead) & (np.abs(apart) <= NEIGHBOURS)
    interval = differences(key).clip(-_WIDEST_INTERVAL, _WIDEST_INTERVAL) + _WIDEST_INTERVAL
    gaps = np.searchsorted(_GAP_EDGES, np.arange(-REACH_BACK, _GAP_EDGES[-1] + 1), side="right")
    gap = gaps.take(later + REACH_BACK, mode="clip")
    return np.where(in_reach, interval * (len(_GAP_EDGES) + 1) + gap, N_RELATIONS)


def relation_prior() -> np.ndarray:
    """Make the initial attention scores of the judge, of shape (N_RELATIONS, N_HEADS).

    Each head starts out by favouring one kind of neighbour.
    """
    interval = np.arange(-_WIDEST_INTERVAL, _WIDEST_INTERVAL + 1)[:, None]
    is_together = np.abs(np.arange(len(_GAP_EDGES) + 1) - _SAME_FRAME) <= 2
    concerns = [
        (interval == 0) & ~is_together,  # other strikes of the same key
        (interval == -12) & is_together,  # the octave below
        np.isin(interval, (-19, -24, -28, -31, -36)) & is_together,  # keys with this as a partial
        np.isin(interval, (12, 19, 24)) & is_together,  # keys on its own partials
        np.isin(interval, (-2, -1, 1, 2)) & is_together,  # the keys beside it
        np.isin(interval, (-7, -5, 5, 7)) & is_together,  # fourths and fifths
        (interval != 0) & is_together,  # the rest of the chord
        (np.abs(interval) <= 5) & ~is_together,  # the melody around it
    ]
    # A head gives a score of -4 to any pair, and adds its strength for those that it favours.
    strengths = np.array([5, 5, 5, 5, 4, 4, 3, 3])
    return (np.stack(concerns, axis=-1) * strengths - 4.0).reshape(N_RELATIONS, -1)
