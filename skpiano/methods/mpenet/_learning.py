"""The three stages in which MPENet learns: its atoms, its detectors, and then both together."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy.random import Generator

from ..._utils import progress
from ...base.neural import Batches, Example
from .._templates import fill_missing_keys
from ._frames import draw_frames, mixture_share, single_keys, without_silence
from ._initialisation import learn_dictionary, set_atoms
from ._network import MPENet

# One in so many of each key's spectra is kept in `spectra_`. A later `partial_fit` mixes them into
# its training frames, so that a key which its data lacks is not forgotten.
_REMEMBERED = 8

Draw = Callable[[Generator], Example]


def _sampler(
    model: Any, examples: list[Example], singles: np.ndarray, share: float, n_keys: int
) -> Draw:
    """Make a function that draws a batch, of which `share` is chords mixed from `singles`."""
    n_mixed = round(share * model.batch_size)
    sizes = n_mixed, model.batch_size - n_mixed, n_keys, model.silence

    def draw(rng: Generator) -> Example:
        frames, labels = draw_frames(examples, singles, model.peak_, *sizes, rng)
        return model._prepare(frames), labels

    return draw


def _batches(model: Any, draw: Draw, n_frames: int, rng: Generator) -> Batches:
    return Batches(draw, math.ceil(n_frames / model.batch_size), int(rng.integers(2**31)))


def _start(model: Any, examples: list[Example]) -> None:
    """Reset the fitted attributes, for a fit from the beginning on these examples."""
    n_bins = model.n_features_in_
    sizes = model.modalities or model.feature_spec_.get("modalities", n_bins)
    model.modalities_ = tuple(np.ravel(sizes).tolist())
    if sum(model.modalities_) != n_bins:
        raise ValueError(f"modalities={model.modalities} do not add up to {n_bins} bins.")
    model.peak_ = float(max(frames.max() for frames, _ in examples)) or 1.0
    model.played_, model.history_ = np.zeros(len(model.classes_), bool), []


def _fit_heads(model: Any, module: MPENet, draw: Draw, rng: Generator) -> None:
    """Train the detectors alone, on the codes of one epoch's frames, which are found once."""
    coded = [
        (module.coder.encode(x.to(model._device)).cpu().numpy(), labels.numpy())
        for x, labels in progress(_batches(model, draw, model.epoch_size, rng), "codes")
    ]
    codes, labels = map(np.concatenate, zip(*coded, strict=True))

    def draw_codes(rng: Generator) -> Example:
        rows = rng.integers(len(codes), size=model.batch_size)
        return codes[rows], labels[rows]

    optimizer = torch.optim.Adam(module.heads.parameters(), model.learning_rate)
    batches = _batches(model, draw_codes, model.epoch_size, rng)
    model.history_ += model._train(module.heads, optimizer, batches, max_epochs=model.head_epochs)


def learn(model: Any, examples: list[Example], first: bool, n_epochs: int, n_frames: int) -> None:
    """Do the work of an `MSINMFClassifier`'s `fit`, or of one call of its `partial_fit`.

    If any keys are heard for the first time, their atoms are initialised and the detectors are
    trained alone. Then the whole network learns for `n_epochs` epochs of `n_frames` frames.
    """
    if first:
        _start(model, examples)
    with model._seeded(len(model.history_)) as rng:
        singles = single_keys(examples, model.feature_spec_, rng) / model.peak_
        heard = singles.any(axis=(1, 2))
        new, model.played_ = heard & ~model.played_, heard | model.played_
        if not first:
            # For the keys that the new data lacks, use the spectra that were remembered.
            singles[~heard] = model.spectra_[~heard].repeat(_REMEMBERED, axis=1)
        if first or new.any():
            model.filled_keys_ = fill_missing_keys(singles, model.played_, model.feature_spec_)
        model.spectra_ = singles[:, ::_REMEMBERED].astype(np.float16)
        module = model._build_module().to(model._device) if first else model.get_module()
        share = mixture_share(examples) if isinstance(model.mixtures, str) else model.mixtures
        width = model.max_polyphony if model.multilabel_ else 1
        if not model.silence:
            examples = without_silence(examples)
        draw = _sampler(model, examples, singles, share, width)
        if new.any():
            unset = np.flatnonzero(new | ~model.played_)
            set_atoms(module.coder, model._prepare(singles * model.peak_), unset)
            # The dictionary is learned from generated frames that hold a single key.
            alone = _sampler(model, examples, singles, 1.0, 1)
            steps = _batches(model, alone, model.init_steps * model.batch_size, rng)
            learn_dictionary(module.coder, steps, model.incoherence)
            _fit_heads(model, module, draw, rng)
        if n_epochs:
            optimizer = module.make_optimizer(model.learning_rate)
            batches = _batches(model, draw, n_frames, rng)
            model.history_ += model._train(module, optimizer, batches, max_epochs=n_epochs)
        model._keep(module, model.history_)
