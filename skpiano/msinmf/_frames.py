"""The frames that the network learns from: real ones, mixtures of single keys, and silence."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from ..containers import find_runs
from ..features import compress
from ..neural import Example, cut_windows
from ..templates import generic_templates, isolate, learn_templates

_PER_KEY = 128
_QUIET = 0.03  # of the loudest frame: what is softer is not raised to full level
_SILENT = 0.04  # the share of the mixtures that hold no key


def prepare(
    frames: np.ndarray, modalities: Sequence[int], floor: float, normalize: bool
) -> np.ndarray:
    """Equation (22) on magnitudes of at most about 1; if `normalize`, on frames of peak 1."""
    parts = np.split(frames, np.cumsum(modalities)[:-1], axis=-1)
    if normalize:
        parts = [part / (part.max(axis=-1, keepdims=True) + _QUIET) for part in parts]
    return compress(np.concatenate(parts, axis=-1), "log", floor)


def _holds_chords(examples: Sequence[Example]) -> bool:
    return any(roll.sum(axis=1).max() > 1 for _, roll in examples)


def mixture_share(examples: Sequence[Example]) -> float:
    """How many of the training frames to mix, unless told."""
    return 0.4 if _holds_chords(examples) else 0.9


def single_keys(examples: Sequence[Example], spec: Mapping[str, Any], rng: Generator) -> np.ndarray:
    """Spectra of each class alone, of shape (n_classes, 128, n_bins), from its attack to its decay.

    Within pieces, a key is first separated from the others. Classes never played are all zero.
    """
    n_classes = examples[0][1].shape[1]
    templates = None
    if _holds_chords(examples):
        templates = learn_templates(examples, generic_templates(spec, n_classes), 1, 1.0)[0][:, 0]
    runs = np.vstack(
        [
            np.c_[np.full(len(r[0]), i), *r]
            for i, r in enumerate(find_runs(roll) for _, roll in examples)
        ]
    )
    out = np.zeros((n_classes, _PER_KEY, spec["n_bins"]), np.float32)
    for key in np.unique(runs[:, 1]):
        source, _, start, stop = rng.choice(runs[runs[:, 1] == key], _PER_KEY).T
        # A note changes fastest when it is young, so ages are spread on a log scale.
        row = start + np.minimum(
            (stop - start + 3) ** np.linspace(0, 1, _PER_KEY) * 3 ** np.linspace(1, 0, _PER_KEY)
            - 3,
            stop - start - 1,
        ).astype(int)
        frames, roll = (
            np.array([examples[i][j][t] for i, t in zip(source, row, strict=True)]) for j in (0, 1)
        )
        out[key] = frames if templates is None else isolate(frames, roll, key, templates)
    return out


def without_silence(examples: Sequence[Example]) -> list[Example]:
    """The frames in which a key sounds, and their labels."""
    kept = [roll.any(axis=1) for _, roll in examples]
    return [(frames[k], roll[k]) for (frames, roll), k in zip(examples, kept, strict=True)]


def mix(
    singles: np.ndarray, n_frames: int, max_polyphony: int, silence: bool, rng: Generator
) -> Example:
    """Random chords of `single_keys`, at random levels and phases, with their indicators.

    With `silence`, a few of them hold no key.
    """
    n_classes, n_examples, n_bins = singles.shape
    available = np.flatnonzero(singles.any(axis=(1, 2)))
    width = min(max_polyphony, len(available))
    keys = available[rng.random((n_frames, len(available))).argsort(axis=1)[:, :width]]
    # Keys that share partials are the hard cases, so they come up more often than by chance.
    related = keys[:, :1] + rng.choice([-12, 7, 12, 19, 24], keys.shape)
    swap = (rng.random(keys.shape) < 0.12) & np.isin(related, available) & (np.arange(width) > 0)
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
    gain = 10 ** (rng.uniform(-16, 0, keys.shape) / 20) * (np.arange(width) < count[:, None])
    frames = np.zeros((n_frames, n_bins), np.float32)
    for column in range(width):
        part = singles[keys[:, column], age[:, column]] * gain[:, [column]].astype(np.float32)
        cosine = np.cos(np.pi * rng.random((n_frames, n_bins // 4 + 1), np.float32)).repeat(
            4, axis=1
        )
        frames = np.sqrt(frames**2 + part**2 + 1.6 * frames * part * cosine[:, :n_bins])
    attack = singles[:, 0].mean(axis=0)
    noise = attack / (attack.max() + 1e-20)
    level = 10 ** (rng.uniform(-90, -50, (n_frames, 1)) / 20)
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
    rng: Generator,
) -> Example:
    """Chords mixed from `singles`, which have been divided by `peak`, and then real frames."""
    frames, labels = mix(singles, n_mixed, max_polyphony, silence, rng)
    frames *= peak
    if not n_real:
        return frames, labels
    real, real_labels = cut_windows(examples, rng, n_real, 1)
    return np.vstack([frames, real[:, 0]]), np.vstack([labels, real_labels[:, 0]])
