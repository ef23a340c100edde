"""Training on an endless stream of clips, with a checkpoint after each epoch."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from skorch.callbacks import Callback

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
from ._examples import FRAME_RATE, FRONT_END, SPEC, BatchMaker
from ._materials import Materials
from ._remix import DOUBTFUL, reconcile
from ._revival import revive
from ._samples import STORED_RATE

_N_PROBES = 48  # clips on which a unit must stay off to count as dead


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


class _Run(Callback):
    """Makes each epoch's batches, and keeps what the network has heard in the real recordings."""

    def __init__(self, materials: Materials, schedule: Schedule) -> None:
        self.materials, self.schedule = materials, schedule
        self.candidates_: list[torch.Tensor] = []  # of each real recording; a checkpoint holds them
        # The clips that wait in it are lost with each epoch's process, so they need no saving.
        self.maker = BatchMaker(materials, schedule.batch_size)
        self.batches = Batches(self.maker, schedule.steps, schedule.seed, ahead=True)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {}

    def listen(self, module: HarmonicNet) -> None:
        """Find the candidate notes of each real recording with the network as it is now."""
        audio = (Audio(recording.samples, STORED_RATE) for recording in self.materials.recordings)
        found = (_candidates(module, FRONT_END.transform([one])[0]) for one in audio)
        self.candidates_ = list(map(torch.tensor, found))

    def on_epoch_begin(self, net: Any, **_: Any) -> None:
        rows = (own.numpy() for own in self.candidates_)
        self.maker.labelled = list(map(reconcile, self.materials.recordings, rows))

    def on_epoch_end(self, net: Any, **_: Any) -> None:
        if self.batches.epoch % self.schedule.label_every == 0:
            self.listen(net.module_)


def pretrain(
    materials: Materials,
    schedule: Schedule,
    checkpoint: Path,
    *,
    start: dict[str, np.ndarray] | None = None,
    revives: bool = False,
    average: float = 0.0,
    bfloat16: bool = False,
    n_threads: int = 1,
) -> dict[str, np.ndarray]:
    """Train the network, and return its weights.

    Training resumes from `checkpoint` if that file exists. Otherwise it begins with the weights
    `start`, or with random ones. With `revives`, the dead units of `start` are renewed first. The
    result is a mean of the first and the last weights, in which the first have the share `average`.

    The clips of an epoch depend only on the seed, the epoch and the checkpoint, so a run that was
    stopped and resumed ends with the same weights as an unbroken one.
    """
    torch.manual_seed(schedule.seed)
    module = HarmonicNet(SPEC, WIDTH, DILATIONS, JUDGE_DEPTH)
    module.in_bfloat16 = bfloat16
    optimizer = module.make_optimizer(schedule.learning_rate)
    run = _Run(materials, schedule)
    if start is not None:
        module.start_from(start)
        if not checkpoint.exists():
            run.listen(module)
        if revives:
            clips, _ = BatchMaker(materials, _N_PROBES)(np.random.default_rng(schedule.seed))
            print(f"Revived {revive(module, clips)} dead units.")
    first = {name: weight.clone() for name, weight in module.state_dict().items()}
    train(
        module,
        optimizer,
        run.batches,
        max_epochs=schedule.epochs,
        callbacks=[run],
        verbose=1,
        n_threads=n_threads,
        checkpoint=checkpoint,
    )
    last = module.state_dict()
    return {name: last[name].lerp(first[name], average).numpy() for name in last}
