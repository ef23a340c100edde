"""The two stages joined into one torch module, for training and for devices other than the CPU."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch

from ..._utils import iter_blocks
from ...base.neural import Muon, Network
from ...containers import N_KEYS
from ._inputs import (
    N_OPINIONS,
    SILENCE,
    Candidates,
    candidate_reference,
    follow_level,
    key_totals,
    opinions_around,
    pad_magnitudes,
    pad_probabilities,
    propose,
    relate,
    spectra_around,
    step_levels,
    verdict_origins,
)
from ._judge import Judge
from ._layout import (
    JUDGED_MULTIPLES,
    LAGS,
    ONSET,
    PEDAL,
    REACH_AHEAD,
    STEP,
    context,
    harmonic_bins,
    judge_width,
    verdict_scales,
)
from ._listener import Heard
from ._loss import judge_loss, scanner_loss
from ._scanner import Hindsight, Scanner

_BLOCK = 2048  # steps that are predicted at once
_JUDGE_RATE = 0.4  # the judge's layers are wider, and get this share of the scanner's learning rate
_WHITENED_RATE = 2.5  # a whitened step changes a layer's outputs less, and so is this much longer
_JUDGE_DECAY = 0.05  # the weight decay of the judge's matrices
# A parameter with one of these words in its name is trained by Adam, and any other by Muon.
_NOT_MATRICES = "head", "keys", "bias", "relations"


class Output(NamedTuple):
    logits: torch.Tensor  # the scanner's, of shape (N_OUTPUTS, n_clips, n_frames, 89)
    pedal: torch.Tensor  # their last column, corrected by hindsight
    candidates: Candidates
    verdicts: torch.Tensor  # the judge's outputs, with a row for each candidate


class HarmonicNet(Network):
    """Turns magnitudes of shape (n_clips, n_frames, n_bins), at any level, into an `Output`.

    The number of frames must be a multiple of `STEP`. With `in_bfloat16`, the matrix products use
    that type, which is two to three times as fast on processors that have it.
    """

    def __init__(
        self, spec: dict[str, Any], width: int, dilations: tuple[int, ...], judge_depth: int
    ) -> None:
        super().__init__()
        layout = spec["frequencies"], spec["modalities"]
        self.judged_bins = harmonic_bins(*layout, JUDGED_MULTIPLES)
        self.scanner = Scanner(harmonic_bins(*layout), len(spec["frequencies"]), width, dilations)
        n_inputs = len(LAGS) * self.judged_bins.shape[1] + N_OPINIONS + 4 * width
        self.judge = Judge(n_inputs, judge_width(width), judge_depth)
        self.hindsight = Hindsight(width)
        self.in_bfloat16 = False
        self.margin = context(dilations)

    def start_from(self, weights: Mapping[str, np.ndarray]) -> None:
        """Load the weights of a network whose judge may be shallower, and give the same outputs."""
        added = {k: w for k, w in self.state_dict().items() if k.startswith("judge.feed_forward.")}
        self.load_state_dict(added | {name: torch.tensor(w) for name, w in weights.items()})

    def forward(self, magnitudes: torch.Tensor, level: float = SILENCE) -> Output:
        """Run both stages. `level` is what `follow_level` remembered before these frames."""
        with torch.autocast(magnitudes.device.type, torch.bfloat16, enabled=self.in_bfloat16):
            return self._forward(magnitudes.cpu().numpy(), level, magnitudes.device)

    def _scan(self, levels: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Run the scanner. On a CPU it takes one clip at a time, which stays in the cache."""
        n_clips = 1 if levels.device.type == "cpu" else len(levels)
        logits, states, whole = zip(*map(self.scanner, levels.split(n_clips)), strict=True)
        return torch.cat(logits, dim=1), torch.cat(states, dim=2), torch.cat(whole, dim=1)

    def _forward(self, magnitudes: np.ndarray, before: float, device: torch.device) -> Output:
        def tensor(values: np.ndarray) -> torch.Tensor:
            dtype = torch.bfloat16 if self.in_bfloat16 else torch.float32
            return torch.as_tensor(
                values, dtype=dtype if values.dtype.kind == "f" else None, device=device
            )

        reference, _ = follow_level(magnitudes, before)
        levels = step_levels(np.pad(magnitudes, ((0, 0), (1, 0), (0, 0))), reference)
        logits, states, whole = self._scan(tensor(levels))
        probabilities = logits.detach().sigmoid().cpu().numpy()
        pedal = logits[..., PEDAL] + self.hindsight(whole, tensor(key_totals(probabilities)))
        found = propose(probabilities[ONSET, ..., :N_KEYS])
        if not len(found.key):
            return Output(logits, pedal, found, logits.new_zeros((0, len(verdict_scales()))))

        opinions = opinions_around(pad_probabilities(probabilities), found)
        level = candidate_reference(reference, found)
        spectra = spectra_around(pad_magnitudes(magnitudes), level, self.judged_bins, found)
        # The scanner's states at the candidate's step and at the next one.
        n_clips, n_steps = reference.shape
        steps = np.minimum(found.frame[:, None] // STEP + np.arange(2), n_steps - 1)
        steps += found.clip[:, None] * n_steps
        cells = tensor((found.key[:, None] * n_clips * n_steps + steps).ravel())
        own = states.flatten(1).index_select(1, cells).T.reshape(len(steps), -1)
        common = whole.flatten(1).index_select(1, tensor(steps[:, 1].copy())).T
        inputs = torch.cat(
            [tensor(spectra), tensor(opinions), own / 2, common.to(own.dtype) / 2], dim=1
        )
        raw = self.judge(
            inputs, tensor(found.key), [tensor(relate(found, ahead)) for ahead in REACH_AHEAD]
        )
        origins = verdict_origins(opinions, level)
        verdicts = raw * raw.new_tensor(verdict_scales()) + raw.new_tensor(origins)
        return Output(logits, pedal, found, verdicts)

    @torch.no_grad()
    def hear(self, magnitudes: np.ndarray) -> Heard:
        """Run the network on a whole recording, in overlapping blocks.

        The result is the same as that of `Listener.hear`.
        """
        padded = np.pad(magnitudes, ((0, -len(magnitudes) % STEP), (0, 0)))[None]
        levels = np.append(SILENCE, follow_level(padded)[1])
        parts = []
        for block, core in iter_blocks(len(levels) - 1, _BLOCK, self.margin):
            first, start, stop = block.start * STEP, core.start * STEP, core.stop * STEP
            frames = torch.tensor(
                padded[:, first : block.stop * STEP], device=self.judge.keys.device
            )
            logits, pedal, found, verdicts = self(frames, levels[block.start])
            logits[..., PEDAL] = pedal
            own = (first + found.frame >= start) & (first + found.frame < stop)
            logits = logits[:, 0, start - first : min(stop, len(magnitudes)) - first].cpu().numpy()
            parts.append(
                Heard(logits, first + found.frame[own], found.key[own], verdicts.cpu().numpy()[own])
            )
        return Heard.join(parts)

    def loss(self, output: Any, target: torch.Tensor) -> torch.Tensor:
        """Compute the weighted sum of all losses, divided by the number of frames."""
        targets = target.cpu().numpy()
        total = scanner_loss(output.logits, output.pedal, targets)
        total = total + judge_loss(output.verdicts, output.candidates, targets)
        return total / (targets.shape[0] * targets.shape[2])

    def make_optimizer(self, learning_rate: float, fine_tuning: bool = False) -> Muon:
        """Make an optimiser that has slower rates for the judge's matrices and for the heads.

        It whitens the steps of the matrices whose inputs are not normalised. Those steps are
        lengthened, except in `fine_tuning`, where that would make the network forget other pianos.
        """
        longer = 1.0 if fine_tuning else _WHITENED_RATE
        named = dict(self.named_parameters())
        hidden = [name for name in named if not any(word in name for word in _NOT_MATRICES)]
        stem = [named.pop("judge.stem.weight")]
        judged = [named.pop(name) for name in hidden if name.startswith("judge") and name in named]
        scanning = [named.pop(name) for name in hidden if name in named]
        heads = [named.pop(name) for name in list(named) if "head" in name]
        optimizer = Muon(scanning, named.values(), learning_rate, bfloat16=self.in_bfloat16)
        optimizer.param_groups[0].update(whiten=True, lr=longer * learning_rate)
        slower = _JUDGE_RATE * learning_rate
        of_judge = {"matrix": True, "lr": slower, "weight_decay": _JUDGE_DECAY}
        optimizer.add_param_group(of_judge | {"params": judged})
        optimizer.add_param_group(
            of_judge | {"params": stem, "whiten": True, "lr": longer * slower}
        )
        optimizer.add_param_group({"params": heads, "lr": slower / 2})
        return optimizer
