"""The frames that the network learns from: real ones, mixtures of single keys, and silence."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from ..._utils import between_knots, pack_rows
from ...base.neural import Example, cut_windows
from ...containers import compress, find_runs
from .._templates import generic_templates, isolate, learn_templates

_PER_KEY = 128  # spectra that are collected of each key
# A frame is normalised by its peak plus this share of the loudest value, so that a nearly silent
# frame is not raised to the full level.
_QUIET = 0.03
_AGE_OFFSET = 3  # frames that are added to a note's ages before they are spaced on a log scale

# How `mix` makes its chords.
_SILENT = 0.04  # the share of the frames that hold no key
_RELATED = (-12, 7, 12, 19, 24)  # semitones from a key to those that share many of its partials
_RELATED_SHARE = 0.12  # the chance that a key is swapped for a relative of the chord's first key
_SOFTEST = -16  # the level of a key is drawn from this many decibels up to 0
_SAME_TONE = 16  # bins between the points at which a key's tone colour is changed at random
_SAME_PHASE = 4  # neighbouring bins that share a random phase, as they hold the same partial
_INTERFERENCE = 1.6  # the weight of the cross term of two keys; it is 2 for two pure sines
_LEAST_NOISE, _MOST_NOISE = -90, -50  # the range of the added noise, in decibels


def prepare(
    frames: np.ndarray, modalities: Sequence[int], floor: float, normalize: bool
) -> np.ndarray:
    """Compress magnitudes of at most about 1 by the paper's equation (22).

    With `normalize`, each modality of each frame is first scaled to a peak of about 1.
    """
    parts = np.split(frames, np.cumsum(modalities)[:-1], axis=-1)
    if normalize:
        parts = [part / (part.max(axis=-1, keepdims=True) + _QUIET) for part in parts]
    return compress(np.concatenate(parts, axis=-1), "log", floor)


def _holds_chords(examples: Sequence[Example]) -> bool:
    return any(roll.sum(axis=1).max() > 1 for _, roll in examples)


def mixture_share(examples: Sequence[Example]) -> float:
    """Return the share of generated training frames that ``mixtures="auto"`` stands for."""
    return 0.4 if _holds_chords(examples) else 0.9


def single_keys(examples: Sequence[Example], spec: Mapping[str, Any], rng: Generator) -> np.ndarray:
    """Collect spectra of each class on its own, in order from its attack to its decay.

    The result has the shape (n_classes, _PER_KEY, n_bins). If the examples hold chords, a key is
    first separated from the others. The spectra of a class that is never played are all zero.
    """
    n_classes = examples[0][1].shape[1]
    templates = None
    if _holds_chords(examples):
        templates = learn_templates(examples, generic_templates(spec, n_classes), 1, 1.0)[0][:, 0]
    # A row for each note: the index of its example, its key, its first frame and its end.
    runs_by_example = []
    for i, (_, roll) in enumerate(examples):
        keys, starts, stops = find_runs(roll)
        runs_by_example.append(np.column_stack([np.full(len(keys), i), keys, starts, stops]))
    runs = np.vstack(runs_by_example)
    out = np.zeros((n_classes, _PER_KEY, spec["n_bins"]), np.float32)
    for key in np.unique(runs[:, 1]):
        source, _, start, stop = rng.choice(runs[runs[:, 1] == key], _PER_KEY).T
        # A note changes fastest when it is young, so ages are spread on a log scale.
        shifted = (stop - start + _AGE_OFFSET) ** np.linspace(0, 1, _PER_KEY)
        ages = shifted * _AGE_OFFSET ** np.linspace(1, 0, _PER_KEY) - _AGE_OFFSET
        row = start + np.minimum(ages, stop - start - 1).astype(int)
        frames = np.array([examples[i][0][t] for i, t in zip(source, row, strict=True)])
        roll = np.array([examples[i][1][t] for i, t in zip(source, row, strict=True)])
        out[key] = frames if templates is None else isolate(frames, roll, key, templates)
    return out


def without_silence(examples: Sequence[Example]) -> list[Example]:
    """Keep only the frames in which a key sounds, with their labels."""
    frames = pack_rows(frames[roll.any(axis=1)] for frames, roll in examples)
    rolls = pack_rows(roll[roll.any(axis=1)] for _, roll in examples)
    return list(zip(frames, rolls, strict=True))


def _tone_colours(n_frames: int, n_bins: int, decibels: float, rng: Generator) -> np.ndarray:
    """Draw a gain for each frame and bin, which changes smoothly from bin to bin."""
    points = rng.standard_normal((n_frames, n_bins // _SAME_TONE + 2), np.float32)
    curves = between_knots(points, np.arange(n_bins) / _SAME_TONE)
    return np.exp(np.float32(np.log(10) * decibels / 20) * curves)


def mix(
    singles: np.ndarray,
    n_frames: int,
    max_polyphony: int,
    silence: bool,
    tone_variation: float,
    rng: Generator,
) -> Example:
    """Mix random chords from the result of `single_keys`, and return their frames and labels.

    The keys of a chord get random levels, tone colours and phases, and a little noise is added.
    With `silence`, a few of the frames hold no key.
    """
    n_classes, n_examples, n_bins = singles.shape
    available = np.flatnonzero(singles.any(axis=(1, 2)))
    width = min(max_polyphony, len(available))
    keys = available[rng.random((n_frames, len(available))).argsort(axis=1)[:, :width]]
    # Keys that share partials are the hard cases, so they come up more often than by chance.
    related = keys[:, :1] + rng.choice(_RELATED, keys.shape)
    swap = (rng.random(keys.shape) < _RELATED_SHARE) & np.isin(related, available)
    swap &= np.arange(width) > 0  # the first key stays
    keys = np.where(swap, related, keys)
    count = rng.integers(1, width + 1, n_frames)
    if silence:
        count[rng.random(n_frames) <= _SILENT] = 0
    # Half the chords are struck together, and so are of about one age.
    together = rng.integers(n_examples, size=(n_frames, 1)) + rng.integers(-4, 5, keys.shape)
    age = np.where(
        rng.random((n_frames, 1)) < 0.5,
        together.clip(0, n_examples - 1),
        rng.integers(n_examples, size=keys.shape),
    )
    is_played = np.arange(width) < count[:, None]
    gain = np.where(is_played, 10 ** (rng.uniform(_SOFTEST, 0, keys.shape) / 20), 0)
    frames = np.zeros((n_frames, n_bins), np.float32)
    for column in range(width):
        part = singles[keys[:, column], age[:, column]] * gain[:, [column]].astype(np.float32)
        if tone_variation:
            part *= _tone_colours(n_frames, n_bins, tone_variation, rng)
        # Add the key as a wave of random phase: |a + b|^2 = |a|^2 + |b|^2 + 2 |a| |b| cos(phase).
        phase = np.pi * rng.random((n_frames, n_bins // _SAME_PHASE + 1), np.float32)
        cosine = np.cos(phase).repeat(_SAME_PHASE, axis=1)[:, :n_bins]
        frames = np.sqrt(frames**2 + part**2 + _INTERFERENCE * frames * part * cosine)
    # The noise gets the spectrum of the average attack.
    attack = singles[:, 0].mean(axis=0)
    noise = attack / (attack.max() + 1e-20)
    level = 10 ** (rng.uniform(_LEAST_NOISE, _MOST_NOISE, (n_frames, 1)) / 20)
    frames += (level * noise * rng.rayleigh(size=frames.shape)).astype(np.float32)
    labels = np.zeros((n_frames, n_classes), bool)
    labels[np.nonzero(gain)[0], keys[gain > 0]] = True
    return frames, labels


def draw_frames(
    examples: Sequence[Example],
    singles: np.ndarray,
    peak: float,
    n_mixed: int,
    n_real: int,
    max_polyphony: int,
    silence: bool,
    tone_variation: float,
    rng: Generator,
) -> Example:
    """Draw a batch of `n_mixed` generated frames and then `n_real` real ones, with their labels.

    `singles` have been divided by `peak`. The frames that are returned are at the examples' level.
    """
    frames, labels = mix(singles, n_mixed, max_polyphony, silence, tone_variation, rng)
    frames *= peak
    if not n_real:
        return frames, labels
    real, real_labels = cut_windows(examples, rng, n_real, 1)
    return np.vstack([frames, real[:, 0]]), np.vstack([labels, real_labels[:, 0]])
