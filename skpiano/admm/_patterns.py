"""Learning each key's pattern from labelled recordings.

The labels fix the diagonals. Kullback-Leibler updates then alternate between one gain for each
diagonal and the patterns. A single note is a recording with one label, and is trusted more.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array

from .._utils import iter_blocks, progress
from ..containers import KEYS, LOWEST_KEY, N_KEYS, Features, Notes
from ..templates import generic_templates, steady_noise, transpose
from ._diagonals import Diagonals
from ._operators import bind

REFERENCE_VELOCITY = 75  # that of a note with a gain of 1
_N_ITER, _N_ITER_ISOLATED = 14, 4
_ISOLATED = 30.0  # a note on its own counts as this many within a piece
_PRIOR = 1.5  # and the prior, as this many
_SLACK = 2  # frames by which a piece's labels may be off
_RELEASE = 0.06  # seconds in which a damped note falls to 1/e
_BLOCK = 4096


class Learned(NamedTuple):
    patterns: np.ndarray  # (88, length, n_bins)
    scale: float  # that they were divided by, so that a typical one's loudest frame sums to 1
    played: np.ndarray  # (88,)
    delays: np.ndarray  # (88,) frames from the start of a pattern to its onset
    gains: list[np.ndarray]  # of each note of each recording
    n_iter: int


def lead_frames(overlap: int) -> int:
    """How long before its onset a pattern begins, if a window spans `overlap` frames."""
    return overlap // 2 + 1


def noise_floor(spectra: np.ndarray, factor: float = 1.0) -> np.ndarray:
    """What is left to no key: the steady noise without its peaks, times `factor`; never zero."""
    nearby = sliding_window_view(np.pad(factor * steady_noise(spectra), 7, "edge"), 15)
    return (np.quantile(nearby, 0.3, axis=1) + 1e-4 * spectra.max() + 1e-20).astype(np.float32)


class _Recording:
    """A recording's notes as diagonals, with a gain for each."""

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
        shares = np.maximum(1 - distance, 0) + 0.15**distance * (not isolated)
        self.gains = (shares / shares.sum(axis=1, keepdims=True) * self.expected[:, None]).astype(
            "f4"
        )
        self.starts = centres - lead
        self.stops = np.rint(self.offsets + 3 * _RELEASE * self.rate).astype(int)
        if isolated:
            self.stops = np.minimum(np.rint(self.offsets).astype(int), self.starts[:, 0] + length)

    def update(self, patterns: np.ndarray, counts: np.ndarray, exposure: np.ndarray) -> None:
        """Update the gains, and add to the flattened sums of gain * ratio and of gain."""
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
            # Past its end a pattern only holds its last template, which says nothing of that one.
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
    time = (np.arange(length) - lead) / spec["frame_rate"]
    rise = 1 / (1 + np.exp(-4 * (np.arange(length) - lead) / max(lead, 1)))
    rate = 1.5 * 2 ** ((KEYS[:, None] - 60) / 20)
    envelope = rise / (1 + rate * np.maximum(time, 0)) ** 1.5
    return (envelope[:, :, None] * generic_templates(spec)[:, None]).astype(np.float32)


def _shrink(counts: np.ndarray, exposure: np.ndarray, prior: np.ndarray, lead: int) -> np.ndarray:
    """The patterns that the counts suggest; where they are thin, those of nearby ages decide."""
    age = np.log(np.maximum(np.arange(prior.shape[1]) - lead, 0.5)) + 0.5 * np.minimum(
        np.arange(prior.shape[1]) - lead, 0
    )
    nearby = np.exp(-np.abs(age[:, None] - age) / 0.2).astype(np.float32)
    nearby /= nearby.sum(axis=1, keepdims=True)
    anchor = (
        0.3 * _PRIOR * prior * (nearby @ (exposure / (exposure.max(axis=1, keepdims=True) + 1e-9)))
        + 1e-12
    )
    expected = prior * (nearby @ counts + anchor) / (nearby @ (exposure * prior) + anchor)
    return (counts + _PRIOR * expected) / (exposure + _PRIOR)


def _neighbours(
    patterns: np.ndarray, trust: np.ndarray, generic: np.ndarray, spec: Mapping[str, Any]
) -> np.ndarray:
    """For each key, what the keys around it suggest."""
    if spec["frequencies"] is None:
        return generic
    total, weight = 0.05 * generic, np.full(N_KEYS, 0.05, np.float32)
    for step in (-3, -2, -1, 1, 2, 3):
        source = np.arange(max(-step, 0), N_KEYS - max(step, 0))
        share = (trust[source] / abs(step)).astype(np.float32)
        total[source + step] += share[:, None, None] * transpose(patterns[source], step, spec)
        weight[source + step] += share
    return total / weight[:, None, None]


def learn_patterns(
    recordings: Sequence[Features], targets: Sequence[Notes], length: int, lead: int
) -> Learned:
    """Patterns of `length` frames that begin `lead` frames before the onset."""
    spec = recordings[0].spec
    data = [
        _Recording(f, notes, lead, length) for f, notes in zip(recordings, targets, strict=True)
    ]
    data = [recording for recording in data if len(recording.keys)]
    keys = np.concatenate([recording.keys for recording in data])
    weights = np.concatenate([np.full(len(r.keys), r.weight) for r in data])
    expected = np.concatenate([recording.expected for recording in data])
    evidence = np.bincount(keys, weights, N_KEYS)
    trust = evidence / (evidence + 5)

    def per_key(values: np.ndarray, default: float, prior: float) -> np.ndarray:
        return (np.bincount(keys, weights * values, N_KEYS) + prior * default) / (evidence + prior)

    generic = _generic_patterns(spec, length, lead)
    heard = sum(r.spectra.sum(dtype=float) for r in data)
    if not heard:
        raise ValueError("The recordings are silent wherever the labels have notes.")
    generic *= heard / sum(r.expected @ np.minimum(r.offsets - r.onsets + 1, 20) for r in data)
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
        if i % 4 == 1 and i < n_iter - 1:
            prior = _neighbours(patterns, trust, generic, spec)

    shares = [r.gains / (r.gains.sum(axis=1, keepdims=True) + 1e-20) for r in data]
    late = np.concatenate(
        [r.onsets - (s * r.starts).sum(axis=1) for r, s in zip(data, shares, strict=True)]
    )
    typical = float(np.median(late))
    delays = per_key(np.clip(late, typical - 1, typical + 1), typical, 10)
    unit = float(np.median(patterns[evidence > 0].sum(axis=2).max(axis=1)))
    note_gains = [recording.gains.sum(axis=1) for recording in data]
    return Learned(patterns / unit, unit, evidence > 0, delays, note_gains, n_iter)
