"""Training on an endless stream of generated clips, with a checkpoint after each epoch."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from skorch.callbacks import Callback

from ..containers import LOWEST_KEY, Audio, Features
from ..features import LogFrequencyTransformer
from ..harmonic_net import (
    DILATIONS,
    STEP,
    WIDTH,
    HarmonicNet,
    make_targets,
    strike_probabilities,
    strike_times,
)
from ..io import atomic_write
from ..neural import Batches, Example, train
from ._clips import make_clip, make_remix
from ._curves import CONTROL_RATE, wander
from ._materials import Materials
from ._remix import DOUBTFUL, Labelled
from ._samples import STORED_RATE

_WINDOW = 512  # frames in a clip, which is 10.24 s
_REMIXED = 0.14  # the share of the clips that mix real recordings, once those are model-labelled
_FRONT_END = LogFrequencyTransformer()
_FRAME_RATE = _FRONT_END.sr / _FRONT_END.hop_length


class Schedule(NamedTuple):
    epochs: int
    steps: int  # batches in an epoch
    batch_size: int
    learning_rate: float
    label_every: int  # epochs between labellings of the unlabelled recordings
    seed: int


def _candidates(module: HarmonicNet, features: Features) -> np.ndarray:
    """List the candidates that are at least doubtful, as rows of onset, pitch and probability."""
    heard = module.hear(features.values)
    probability = strike_probabilities(heard, len(features))
    rows = np.column_stack([strike_times(heard) / _FRAME_RATE, heard.key + LOWEST_KEY, probability])
    return rows[probability >= DOUBTFUL]


class _Run(Callback):
    """Makes each epoch's batches, and saves all that the next epoch depends on."""

    def __init__(self, materials: Materials, schedule: Schedule, checkpoint: Path) -> None:
        self.materials, self.schedule, self.checkpoint = materials, schedule, checkpoint
        self.candidates: list[np.ndarray] = []  # of each unlabelled recording
        self.batches = Batches(self._make_batch, schedule.steps, schedule.seed, ahead=True)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {}

    def label(self, module: HarmonicNet) -> None:
        """Find the candidate notes of each unlabelled recording with the network as it is now."""
        self.candidates = []
        for samples in self.materials.unlabelled:
            features = _FRONT_END.transform([Audio(samples, STORED_RATE)])[0]
            self.candidates.append(_candidates(module, features))

    def _make_example(self, rng: Generator) -> Example:
        # Making a clip costs half as much as learning from it, so none is used twice.
        # A recording can end anywhere in the scanner's last step, which is then filled with zeros.
        missing = rng.integers(1, round(STEP * CONTROL_RATE / _FRAME_RATE) + 1) / CONTROL_RATE
        duration = _WINDOW / _FRAME_RATE - missing
        if self.candidates and rng.random() < _REMIXED:
            labelled = list(map(Labelled, self.materials.unlabelled, self.candidates))
            audio, labels, start = make_remix(self.materials, labelled, duration, rng)
        else:
            audio, labels, start = make_clip(self.materials, duration, rng)
        features = _FRONT_END.transform([audio])[0]
        # The fine ripple that a microphone's place in the room gives the spectrum.
        colour = np.exp(0.12 * wander(np.log2(features.frequencies), 0.5, rng))
        inputs = features.values * colour.astype(np.float32)
        inputs = np.pad(inputs, ((0, _WINDOW - len(inputs)), (0, 0)))
        return inputs, make_targets(labels, _FRAME_RATE, start, _WINDOW)

    def _make_batch(self, rng: Generator) -> Example:
        examples = [self._make_example(rng) for _ in range(self.schedule.batch_size)]
        inputs, targets = zip(*examples, strict=True)
        return np.stack(inputs), np.stack(targets)

    def on_epoch_end(self, net: Any, **_: Any) -> None:
        if self.batches.epoch % self.schedule.label_every == 0:
            self.label(net.module_)
        state = {
            "module": net.module_.state_dict(),
            "optimizer": net.optimizer_.state_dict(),
            "epoch": self.batches.epoch,
            "candidates": [torch.tensor(rows) for rows in self.candidates],
        }
        with atomic_write(self.checkpoint) as file:
            torch.save(state, file)


def pretrain(
    materials: Materials,
    schedule: Schedule,
    checkpoint: Path,
    *,
    start: dict[str, np.ndarray] | None = None,
    bfloat16: bool = False,
    n_threads: int = 1,
) -> dict[str, np.ndarray]:
    """Train the network, and return its weights.

    Training resumes from `checkpoint` if that file exists. Otherwise it begins with the weights
    `start`, or with random ones. The clips of an epoch depend only on the seed, the epoch and the
    checkpoint, so a run that was stopped and resumed ends with the same weights as an unbroken one.
    """
    torch.manual_seed(schedule.seed)
    module = HarmonicNet(_FRONT_END.transform([np.zeros(0)])[0].spec, WIDTH, DILATIONS)
    module.in_bfloat16 = bfloat16
    optimizer = module.make_optimizer(schedule.learning_rate)
    run = _Run(materials, schedule, checkpoint)
    if checkpoint.exists():
        state = torch.load(checkpoint, weights_only=True)
        module.load_state_dict(state["module"])
        optimizer.load_state_dict(state["optimizer"])
        run.batches.epoch = state["epoch"]
        run.candidates = [rows.numpy() for rows in state["candidates"]]
    elif start is not None:
        module.load_state_dict({name: torch.tensor(weight) for name, weight in start.items()})
        run.label(module)
    train(
        module,
        optimizer,
        run.batches,
        max_epochs=schedule.epochs,
        callbacks=[run],
        verbose=1,
        n_threads=n_threads,
    )
    return {name: weight.numpy() for name, weight in module.state_dict().items()}
