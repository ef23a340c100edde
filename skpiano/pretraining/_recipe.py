"""Training on an endless stream of generated clips, with a checkpoint after each epoch."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from skorch.callbacks import Callback

from ..datasets import Sampler
from ..features import LogFrequencyTransformer
from ..harmonic_net import (
    DILATIONS,
    WIDTH,
    HarmonicNet,
    fit_readout,
    harmonic_bins,
    make_targets,
    vary_level,
)
from ..io import atomic_write
from ..neural import Batches, Example, cut_windows, train
from ._clips import make_clip

_CLIP_SECONDS = 8
_STEPS_PER_CLIP = 2  # making a clip costs a quarter of a step, so each one serves in several
_EPOCHS_PER_CLIP = 3
_FIRST_HARD = 0.41  # the share of the run that has only easy clips
_BATCH_SIZE, _WINDOW, _LEARNING_RATE = 4, 128, 0.008


class _Checkpoint(Callback):
    def __init__(self, path: Path, batches: Batches) -> None:
        self.path, self.batches = path, batches

    def on_epoch_end(self, net: Any, **_: Any) -> None:
        state = {"module": net.module_.state_dict(), "optimizer": net.optimizer_.state_dict()}
        with atomic_write(self.path) as file:
            torch.save({**state, "epoch": self.batches.epoch}, file)


def pretrain(
    samplers: Sequence[Sampler], checkpoint: Path, *, epochs: int, steps: int, seed: int
) -> dict[str, np.ndarray]:
    """Train, going on from `checkpoint` if it exists, and return the weights.

    The clips of an epoch depend on the seed and the epoch alone, so a run that was stopped ends
    as an unbroken one does.
    """
    front_end = LogFrequencyTransformer(norm="max")

    @lru_cache(_EPOCHS_PER_CLIP)
    def clips(epoch: int) -> list[Example]:
        rng = np.random.default_rng([seed, epoch, 1])
        examples = []
        for _ in range(max(steps // _STEPS_PER_CLIP, 1)):
            hard = epoch >= _FIRST_HARD * epochs and rng.random() < 0.85
            audio, notes = make_clip(samplers, _CLIP_SECONDS, rng, hard)
            features = front_end.transform([audio])[0]
            targets = make_targets(notes, features.frame_rate, len(features))
            examples.append((features.values, targets))
        return examples

    def pool() -> list[Example]:
        return [clip for age in range(_EPOCHS_PER_CLIP) for clip in clips(batches.epoch + age)]

    def draw(rng: np.random.Generator) -> Example:
        inputs, targets = cut_windows(pool(), rng, _BATCH_SIZE, _WINDOW)
        return vary_level(inputs, rng), targets

    batches = Batches(draw, steps, seed)
    blank = front_end.transform([np.zeros(0)])[0]
    torch.manual_seed(seed)
    module = HarmonicNet(harmonic_bins(blank.frequencies, blank.modalities), WIDTH, DILATIONS)
    optimizer = module.make_optimizer(_LEARNING_RATE)
    if checkpoint.exists():
        state = torch.load(checkpoint, weights_only=True)
        module.load_state_dict(state["module"])
        optimizer.load_state_dict(state["optimizer"])
        batches.epoch = state["epoch"]
    callbacks = [_Checkpoint(checkpoint, batches)]
    train(module, optimizer, batches, max_epochs=epochs, callbacks=callbacks, verbose=1)
    fit_readout(module, pool())
    return {name: weight.numpy() for name, weight in module.state_dict().items()}
