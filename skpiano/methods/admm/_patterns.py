"""Learning each key's pattern from labelled recordings.

The labels say which diagonals of the activity tensor are in use. Multiplicative updates for the
Kullback-Leibler divergence then alternate between the gains, of which each diagonal has one, and
the patterns. A recording with only one note is treated like any other, but has more weight.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array

from ..._utils import iter_blocks, largest, progress
from ...containers import KEYS, LOWEST_KEY, N_KEYS, Features, Notes
from .._templates import generic_templates, steady_noise, transpose
from ._diagonals import Diagonals
from ._operators import bind

REFERENCE_VELOCITY = 75  # the velocity of a note whose gain is 1
_N_ITER, _N_ITER_ISOLATED = 14, 4  # iterations if there are pieces, and for single notes alone
_SLACK = 2  # frames by which the onsets in a piece's labels may be wrong
_SLACK_DECAY = 0.15  # a diagonal's first gain falls by this factor with each frame from the label
_RELEASE = 0.06  # seconds in which a damped note falls to 1/e
_TYPICAL_LENGTH = 20  # the most frames that a note counts for, in the first guess of the level
_BLOCK = 4096  # frames that are worked on at once

# Weights of what is known about a key, in units of one note within a piece.
_ISOLATED = 30.0  # of a note that is recorded on its own
_PRIOR = 1.5  # of the pattern that is expected without any note
_HALF_TRUSTED = 5  # a key with this much evidence has half its full influence on its neighbours
_TYPICAL_DELAY = 10  # of the median delay of all keys, when a key's own delay is estimated

_GENERIC_SHARE = 0.05  # the weight of the generic piano in a prior, where the next key has up to 1
_NEARBY_AGES = 0.2  # ages that are this far apart on the scale of `_shrink` have the weight 1/e

# The noise floor is this quantile of the steady noise within so many bins on each side.
_NOISE_QUANTILE, _NOISE_REACH = 0.3, 7
_LEAST_NOISE = 1e-4  # a share of the recording's peak (-80 dB), which is always added to the floor


class Learned(NamedTuple):
    """The result of `learn_patterns`."""

    patterns: np.ndarray  # (88, length, n_bins); the loudest frame of a typical one sums to 1
    scale: float  # the factor that brings the patterns back to the level of the features
    played: np.ndarray  # (88,): whether the labels have a note of each key
    delays: np.ndarray  # (88,): the frames from the start of each pattern to its onset
    gains: list[np.ndarray]  # for each recording that has notes, the gain of each note
    n_iter: int


def lead_frames(overlap: int) -> int:
    """Return how many frames before its onset a pattern begins.

    `overlap` is the length of the front end's window, in frames.
    """
    return overlap // 2 + 1


def noise_floor(spectra: np.ndarray, factor: float = 1.0) -> np.ndarray:
    """Estimate the magnitude in each bin that no key needs to explain. It is never zero.

    It is `factor` times the recording's steady noise, without the narrow peaks of that noise.
    """
    noise = np.pad(factor * steady_noise(spectra), _NOISE_REACH, "edge")
    nearby = sliding_window_view(noise, 2 * _NOISE_REACH + 1)
    smooth = np.quantile(nearby, _NOISE_QUANTILE, axis=1)
    return (smooth + _LEAST_NOISE * largest(spectra) + 1e-20).astype(np.float32)


class _Recording:
    """One labelled recording, with a few neighbouring diagonals for each note and their gains."""

    def __init__(self, features: Features, notes: Notes, lead: int, length: int) -> None:
        self.spectra, self.rate = features.values, features.frame_rate
        self.floor = noise_floor(self.spectra)
        isolated = len(notes) == 1
        self.weight = _ISOLATED if isolated else 1.0
        self.keys, self.onsets = notes.pitch - LOWEST_KEY, notes.onset * self.rate
        self.offsets = notes.offset * self.rate
        self.expected = (notes.velocity / REFERENCE_VELOCITY) ** 2
        slack = 0 if isolated else _SLACK
        centres = np.floor(self.onsets)[:, None].astype(int) + np.arange(-slack, slack + 2)
        distance = np.abs(centres - self.onsets[:, None])
        # At first, a note's gain is shared between the two frames around its onset. In a piece, the
        # frames further away get a little too, as an update cannot raise a gain from zero.
        shares = np.maximum(1 - distance, 0)
        if not isolated:
            shares += _SLACK_DECAY**distance
        shares /= shares.sum(axis=1, keepdims=True)
        self.gains = (shares * self.expected[:, None]).astype(np.float32)
        self.starts = centres - lead
        self.stops = np.rint(self.offsets + 3 * _RELEASE * self.rate).astype(int)
        if isolated:
            self.stops = np.minimum(np.rint(self.offsets).astype(int), self.starts[:, 0] + length)

    def update(self, patterns: np.ndarray, counts: np.ndarray, exposure: np.ndarray) -> None:
        """Update the gains once, and add this recording's share to the sums for the patterns.

        Both sums have a row for each frame of each pattern. `counts` collects the gains times the
        ratio of the spectra to the model, and `exposure` collects the gains alone.
        """
        up, down = np.zeros((2, *self.gains.shape), np.float32)
        held = []
        sizes, width = patterns.sum(axis=2).ravel(), self.gains.shape[1]
        for _, block in iter_blocks(len(self.spectra), _BLOCK):
            notes = np.flatnonzero((self.starts[:, 0] < block.stop) & (self.stops > block.start))
            diagonals = Diagonals(
                self.keys[notes].repeat(width),
                self.starts[notes].ravel() - block.start,
                self.stops[notes].repeat(width) - block.start,
                N_KEYS,
                block.stop - block.start,
            )
            damped = (
                diagonals.frames + block.start - diagonals.spread(self.offsets[notes].repeat(width))
            )
            envelope = np.exp(-np.maximum(damped, 0) / (_RELEASE * self.rate)).astype(np.float32)
            gains = diagonals.spread(self.gains[notes].ravel()) * envelope
            kernel, rows = bind(patterns, diagonals)
            ratio, pull = kernel.explain(
                np.ascontiguousarray(self.spectra[block]), self.floor, gains
            )
            up[notes] += diagonals.total(pull * envelope).reshape(-1, width)
            down[notes] += diagonals.total(sizes[rows] * envelope).reshape(-1, width)
            # A note that outlasts its pattern reuses the last frame, but must not be learned into
            # it.
            gains *= self.weight * (diagonals.ages < patterns.shape[1])
            used, rows = np.unique(rows, return_inverse=True)
            usage = csr_array((gains, (rows, diagonals.frames)), shape=(len(used), len(ratio)))
            counts[used] += usage @ ratio
            held.append((notes, diagonals, envelope * self.weight))
        self.gains *= (up + 1e-20) / (down + 1e-20)
        for notes, diagonals, envelope in held:
            gains = diagonals.spread(self.gains[notes].ravel()) * envelope
            gains *= diagonals.ages < patterns.shape[1]
            exposure += np.bincount(diagonals.rows(patterns.shape[1]), gains, len(exposure))


def _generic_patterns(spec: Mapping[str, Any], length: int, lead: int) -> np.ndarray:
    """Make rough patterns from the generic templates, which rise at the onset and then decay."""
    time = (np.arange(length) - lead) / spec["frame_rate"]
    rise = 1 / (1 + np.exp(-4 * (np.arange(length) - lead) / max(lead, 1)))
    # How fast each key decays, per second. It doubles with every 20 semitones above middle C.
    rate = 1.5 * 2 ** ((KEYS[:, None] - 60) / 20)
    envelope = rise / (1 + rate * np.maximum(time, 0)) ** 1.5
    return (envelope[:, :, None] * generic_templates(spec)[:, None]).astype(np.float32)


def _shrink(counts: np.ndarray, exposure: np.ndarray, prior: np.ndarray, lead: int) -> np.ndarray:
    """Estimate the patterns as ``counts / exposure``, shrunk toward what is expected of them.

    What is expected at each age is the `prior`, corrected by how the counts at nearby ages differ
    from it. The less exposure a frame of a pattern has, the more it follows that expectation.
    """
    # A note changes ever more slowly, so ages are compared on a log scale. Before the onset, the
    # scale is linear.
    since_onset = np.arange(prior.shape[1]) - lead
    age = np.log(np.maximum(since_onset, 0.5)) + 0.5 * np.minimum(since_onset, 0)
    nearby = np.exp(-np.abs(age[:, None] - age) / _NEARBY_AGES).astype(np.float32)
    nearby /= nearby.sum(axis=1, keepdims=True)
    # Adding the anchor to both sides of the correction keeps it near 1 where there are few counts.
    coverage = nearby @ (exposure / (exposure.max(axis=1, keepdims=True) + 1e-9))
    anchor = 0.3 * _PRIOR * prior * coverage + 1e-12
    expected = prior * (nearby @ counts + anchor) / (nearby @ (exposure * prior) + anchor)
    return (counts + _PRIOR * expected) / (exposure + _PRIOR)


def _neighbours(
    patterns: np.ndarray, trust: np.ndarray, generic: np.ndarray, spec: Mapping[str, Any]
) -> np.ndarray:
    """Make a prior for each key from the transposed patterns of the three keys on each side.

    A neighbour counts the more, the nearer it is and the higher its `trust`.
    """
    if spec["frequencies"] is None:
        return generic
    total, weight = _GENERIC_SHARE * generic, np.full(N_KEYS, _GENERIC_SHARE, np.float32)
    for step in (-3, -2, -1, 1, 2, 3):
        source = np.arange(max(-step, 0), N_KEYS - max(step, 0))
        share = (trust[source] / abs(step)).astype(np.float32)
        total[source + step] += share[:, None, None] * transpose(patterns[source], step, spec)
        weight[source + step] += share
    return total / weight[:, None, None]


def learn_patterns(
    recordings: Sequence[Features], targets: Sequence[Notes], length: int, lead: int
) -> Learned:
    """Learn a pattern of `length` frames for each key, beginning `lead` frames before the onset."""
    spec = recordings[0].spec
    data = [
        _Recording(f, notes, lead, length) for f, notes in zip(recordings, targets, strict=True)
    ]
    data = [recording for recording in data if len(recording.keys)]
    keys = np.concatenate([recording.keys for recording in data])
    weights = np.concatenate([np.full(len(r.keys), r.weight) for r in data])
    expected = np.concatenate([recording.expected for recording in data])
    evidence = np.bincount(keys, weights, N_KEYS)
    trust = evidence / (evidence + _HALF_TRUSTED)

    def per_key(values: np.ndarray, default: float, prior: float) -> np.ndarray:
        """Average a value over each key's notes, with `default` as a note of the weight `prior`."""
        return (np.bincount(keys, weights * values, N_KEYS) + prior * default) / (evidence + prior)

    generic = _generic_patterns(spec, length, lead)
    heard = sum(r.spectra.sum(dtype=float) for r in data)
    if not heard:
        raise ValueError("The recordings are silent wherever the labels have notes.")
    # Bring the generic patterns to about the level of the recordings.
    labelled = sum(r.expected @ np.minimum(r.offsets - r.onsets + 1, _TYPICAL_LENGTH) for r in data)
    generic *= heard / labelled
    patterns = prior = generic
    n_iter = _N_ITER if (weights < _ISOLATED).any() else _N_ITER_ISOLATED
    for i in progress(range(n_iter), "patterns"):
        counts, exposure = np.zeros_like(patterns), np.zeros((N_KEYS, length, 1), np.float32)
        for recording in data:
            recording.update(patterns, counts.reshape(-1, counts.shape[2]), exposure.reshape(-1))
        # Scale each key so that its gains agree with the velocities of its notes.
        gains = np.concatenate([recording.gains.sum(axis=1) for recording in data])
        scale = (per_key(gains, 1, 1e-3) / per_key(expected, 1, 1e-3)).astype(np.float32)
        for recording in data:
            recording.gains /= scale[recording.keys, None]
        patterns = _shrink(counts * patterns, exposure / scale[:, None, None], prior, lead)
        if i % 4 == 1 and i < n_iter - 1:  # renew the prior in every fourth iteration
            prior = _neighbours(patterns, trust, generic, spec)

    # A note's delay is the time from the centroid of its diagonals' starts to its labelled onset.
    shares = [r.gains / (r.gains.sum(axis=1, keepdims=True) + 1e-20) for r in data]
    late = np.concatenate(
        [r.onsets - (s * r.starts).sum(axis=1) for r, s in zip(data, shares, strict=True)]
    )
    typical = float(np.median(late))
    delays = per_key(np.clip(late, typical - 1, typical + 1), typical, _TYPICAL_DELAY)
    unit = float(np.median(patterns[evidence > 0].sum(axis=2).max(axis=1)))
    note_gains = [recording.gains.sum(axis=1) for recording in data]
    return Learned(patterns / unit, unit, evidence > 0, delays, note_gains, n_iter)
