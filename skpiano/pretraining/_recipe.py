"""Training on an endless stream of clips, with a checkpoint after each epoch."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

from ..base.neural import Batches, train
from ..containers import LOWEST_KEY, Audio, Features
from ..methods.harmonic_net import (
    DILATIONS,
    JUDGE_DEPTH,
    LEVEL,
    WIDTH,
    HarmonicNet,
    strike_probabilities,
    strike_times,
)
from ._checkpoints import Checkpoint
from ._examples import FRAME_RATE, FRONT_END, SPEC, BatchMaker
from ._materials import Materials
from ._remix import DOUBTFUL, reconcile
from ._samples import STORED_RATE


class Schedule(NamedTuple):
    epochs: int
    steps: int  # batches in an epoch
    batch_size: int
    learning_rate: float
    label_every: int  # epochs between the times that the network listens to the real recordings
    seed: int


def _candidates(module: HarmonicNet, features: Features) -> np.ndarray:
    """List the candidates that are at least doubtful, as `reconcile` takes them."""
    heard = module.hear(features.values)
    probability = strike_probabilities(heard, len(features))
    onset, pitch = strike_times(heard) / FRAME_RATE, heard.key + LOWEST_KEY
    rows = np.column_stack([onset, pitch, probability, heard.verdicts[:, LEVEL]])
    return rows[probability >= DOUBTFUL]


class _Run(Checkpoint):
    """Makes each epoch's batches, and keeps what the network has heard in the real recordings."""

    def __init__(self, materials: Materials, schedule: Schedule, checkpoint: Path) -> None:
        self.materials, self.schedule = materials, schedule
        self.candidates: list[np.ndarray] = []  # of each real recording
        # The clips that wait in it are lost with each epoch's process, so they need no saving.
        self.maker = BatchMaker(materials, schedule.batch_size)
        super().__init__(checkpoint, Batches(self.maker, schedule.steps, schedule.seed, ahead=True))

    def label(self, module: HarmonicNet) -> None:
        """Find the candidate notes of each real recording with the network as it is now."""
        audio = (Audio(recording.samples, STORED_RATE) for recording in self.materials.recordings)
        self.use([_candidates(module, FRONT_END.transform([one])[0]) for one in audio])

    def use(self, candidates: list[np.ndarray]) -> None:
        self.candidates = candidates
        self.maker.labelled = list(map(reconcile, self.materials.recordings, candidates))

    def on_epoch_end(self, net: Any, **_: Any) -> None:
        if self.batches.epoch % self.schedule.label_every == 0:
            self.label(net.module_)
        self.save(net, candidates=[torch.tensor(rows) for rows in self.candidates])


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
    module = HarmonicNet(SPEC, WIDTH, DILATIONS, JUDGE_DEPTH)
    module.in_bfloat16 = bfloat16
    optimizer = module.make_optimizer(schedule.learning_rate)
    run = _Run(materials, schedule, checkpoint)
    if state := run.resume(module, optimizer):
        run.use([rows.numpy() for rows in state["candidates"]])
    elif start is not None:
        module.start_from(start)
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
