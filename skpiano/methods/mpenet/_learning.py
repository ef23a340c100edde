"""The three stages in which MPENet learns: its atoms, its detectors, and then both together."""

import math
from collections.abc import Callable
from functools import partial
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
    sizes = n_mixed, model.batch_size - n_mixed, n_keys, model.silence, model.tone_variation

    def draw(rng: Generator) -> Example:
        frames, labels = draw_frames(examples, singles, model.peak_, *sizes, rng)
        return model._prepare(frames), labels

    return draw


def _batches(model: Any, draw: Draw, n_frames: int, rng: Generator, fixed: bool = False) -> Batches:
    return Batches(draw, math.ceil(n_frames / model.batch_size), int(rng.integers(2**31)), fixed)


def _start(model: Any, examples: list[Example]) -> None:
    """Reset the fitted attributes, for a fit from the beginning on these examples."""
    n_bins = model.n_features_in_
    sizes = model.modalities or model.feature_spec_.get("modalities", n_bins)
    model.modalities_ = tuple(np.ravel(sizes).tolist())
    if sum(model.modalities_) != n_bins:
        raise ValueError(f"modalities={model.modalities} do not add up to {n_bins} bins.")
    model.peak_ = float(max(frames.max() for frames, _ in examples)) or 1.0
    model.played_, model.history_ = np.zeros(len(model.classes_), bool), []


def _coded(
    model: Any, module: MPENet, draw: Draw, n_frames: int, rng: Generator, fixed: bool = False
) -> Batches:
    """Find the codes of `n_frames` frames once, and make batches that are drawn from them."""
    coded = [
        (module.coder.encode(x.to(model._device)).cpu().numpy(), labels.numpy())
        for x, labels in progress(_batches(model, draw, n_frames, rng), "codes")
    ]
    codes, labels = map(np.concatenate, zip(*coded, strict=True))

    def draw_codes(rng: Generator) -> Example:
        rows = rng.integers(len(codes), size=model.batch_size)
        return codes[rows], labels[rows]

    return _batches(model, draw_codes, n_frames, rng, fixed)


def learn(
    model: Any, X: Any, y: Any, examples: list[Example], n_epochs: int, n_frames: int
) -> None:
    """Do the work of an `MSINMFClassifier`'s `fit`, or of one call of its `partial_fit`.

    If any keys are heard for the first time, their atoms are initialised and the detectors are
    trained alone. Then the whole network learns for `n_epochs` epochs of `n_frames` frames.
    """
    if first := not hasattr(model, "weights_"):
        _start(model, examples)
    history = model.history_
    with model._seeded(len(history)) as rng:
        data = model._split(X, y, examples, rng.spawn(1)[0])
        data = data._replace(kept=sorted(data.kept))
        examples = data.examples_of(held=False)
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
        # Validation takes only real frames, and fewer than an epoch does.
        draw_held = _sampler(model, data.examples_of(held=True), singles, 0.0, width)
        n_held = math.ceil(model.validation_fraction * model.epoch_size) if data.held else 0
        train = partial(model._train, data=data, network=module)
        if new.any():
            unset = np.flatnonzero(new | ~model.played_)
            set_atoms(module.coder, model._prepare(singles * model.peak_), unset)
            # The dictionary is learned from generated frames that hold a single key.
            alone = _sampler(model, examples, singles, 1.0, 1)
            steps = _batches(model, alone, model.init_steps * model.batch_size, rng)
            learn_dictionary(module.coder, steps, model.incoherence)
            history = train(
                module.heads,
                torch.optim.Adam(module.heads.parameters(), model.learning_rate),
                training=_coded(model, module, draw, model.epoch_size, rng),
                validation=_coded(model, module, draw_held, n_held, rng, True) if n_held else None,
                past=history,
                max_epochs=model.head_epochs,
            )
        if n_epochs:
            history = train(
                module,
                module.make_optimizer(model.learning_rate),
                training=_batches(model, draw, n_frames, rng),
                validation=_batches(model, draw_held, n_held, rng, True) if n_held else None,
                past=history,
                max_epochs=n_epochs,
            )
        model._keep(module, history)
