"""The network as a torch module, for training. `_running.py` computes the same in NumPy."""

from typing import Any

import torch
from torch import nn
from torch.nn import functional

from ..base.neural import Muon, Network
from ._examples import UNKNOWN
from ._layout import CHORD_HEADS, N_CHORD_OUTPUTS, N_NOTE_OUTPUTS, NOTE_HEADS, WINDOW
from ._running import N_CHORD_INPUTS, N_LAYERS, N_NOTE_INPUTS

_NOTE_WIDTH, _WIDTH, _HEAD_WIDTH = 64, 192, 128
_DROPOUT = 0.05
_LOSS_WEIGHTS = {
    "role": 0.7,
    "staff": 1.2,
    "value": 0.4,
    "span": 0.4,
    "spelling": 0.7,
    "pulse": 0.5,
    "key": 0.4,
    "unit": 0.1,
    "step": 1.0,
    "phase": 1.0,
    "beat": 1.0,
}


def _normalise(x: torch.Tensor) -> torch.Tensor:
    return functional.layer_norm(x, x.shape[-1:])


class _Layer(nn.Module):
    """A bidirectional LSTM over the chords. Each of them is also told the mean of the window."""

    def __init__(self) -> None:
        super().__init__()
        self.lstm = nn.LSTM(_WIDTH, _WIDTH // 2, bidirectional=True)
        self.mix, self.whole = nn.Linear(_WIDTH, _WIDTH), nn.Linear(_WIDTH, _WIDTH, bias=False)
        nn.init.zeros_(self.whole.weight)
        with torch.no_grad():  # the gates begin by remembering, each for a time of its own
            for name in "bias_ih_l0", "bias_ih_l0_reverse":
                entry, forget, *_ = self.lstm.get_parameter(name).chunk(4)
                forget.uniform_(0, 3)
                entry.copy_(-forget / 2)

    def forward(self, x: torch.Tensor, share: torch.Tensor) -> torch.Tensor:
        states = self.lstm(_normalise(x))[0]
        change = self.mix(states) + self.whole((states * share).sum(dim=0))
        return x + change * functional.dropout(torch.ones_like(x[0]), _DROPOUT, self.training)


class NotationNet(Network):
    """Turns the rows that `make_batch` gives into the logits of the notes and of the chords."""

    def __init__(self) -> None:
        super().__init__()
        self.note_in = nn.Linear(N_NOTE_INPUTS, _HEAD_WIDTH)
        self.note_out = nn.Linear(_HEAD_WIDTH, _NOTE_WIDTH)
        self.chord_in = nn.Linear(3 * _NOTE_WIDTH + N_CHORD_INPUTS, 2 * _HEAD_WIDTH)
        self.chord_out = nn.Linear(2 * _HEAD_WIDTH, _WIDTH)
        self.layers = nn.ModuleList(_Layer() for _ in range(N_LAYERS))
        self.chord_hidden = nn.Linear(_WIDTH, _WIDTH + _HEAD_WIDTH)
        self.chord_head = nn.Linear(_WIDTH, N_CHORD_OUTPUTS)
        self.note_own = nn.Linear(_HEAD_WIDTH, _HEAD_WIDTH)
        self.note_hidden = nn.Linear(_HEAD_WIDTH, _HEAD_WIDTH)
        self.note_head = nn.Linear(_HEAD_WIDTH, N_NOTE_OUTPUTS)
        self.in_bfloat16 = False

    def forward(self, rows: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Also returns the first note of each chord."""
        with torch.autocast(rows.device.type, torch.bfloat16, enabled=self.in_bfloat16):
            places, chord, size = rows[:, 0].long().unique(return_inverse=True, return_counts=True)
            last = size.cumsum(0) - 1
            first = last + 1 - size
            own = self.note_in(rows[:, 1 : 1 + N_NOTE_INPUTS]).relu()
            notes = self.note_out(own)
            total = notes.new_zeros(len(size), _NOTE_WIDTH).index_add(0, chord, notes)
            parts = (
                total * size[:, None].rsqrt(),
                *(notes.index_select(0, i) for i in (first, last)),
            )
            x = self.chord_in(torch.cat([*parts, rows[first, 1 + N_NOTE_INPUTS :]], dim=1))
            x = self.chord_out(x.relu())
            # The LSTMs take (chords, windows, width), and a short window is filled with zeros.
            n_windows = int(places[-1]) // WINDOW + 1
            cells = places % WINDOW * n_windows + places // WINDOW
            x = x.new_zeros(WINDOW * n_windows, _WIDTH).index_add(0, cells, x)
            share = x.new_zeros(len(x)).index_fill(0, cells, 1).view(WINDOW, n_windows, 1)
            x, share = x.view(WINDOW, n_windows, _WIDTH), share / share.sum(dim=0)
            for layer in self.layers:
                x = layer(x, share)
            hidden = self.chord_hidden(_normalise(x.flatten(0, 1).index_select(0, cells)))
            of_chords, for_notes = hidden.split([_WIDTH, _HEAD_WIDTH], dim=1)
            of_notes = (self.note_own(own) + for_notes.index_select(0, chord)).relu()
            of_notes = self.note_head(self.note_hidden(of_notes).relu())
            return of_notes.float(), self.chord_head(of_chords.relu()).float(), first

    def losses(self, output: Any, target: torch.Tensor) -> dict[str, torch.Tensor]:
        """Compute each head's cross-entropy, for a note or for a chord on average."""
        of_notes, of_chords, first = output
        sides = (NOTE_HEADS, of_notes, target), (CHORD_HEADS, of_chords, target[first])
        found: dict[str, torch.Tensor] = {}
        for heads, logits, rows in sides:
            parts = logits.split([own.stop - own.start for own in heads.values()], dim=1)
            for name, part in zip(heads, parts, strict=True):
                found[name] = functional.cross_entropy(
                    part, rows[:, len(found)], ignore_index=UNKNOWN, reduction="sum"
                ) / len(rows)
        return found

    def loss(self, output: Any, target: torch.Tensor) -> torch.Tensor:
        losses = self.losses(output, target).items()
        return torch.stack([_LOSS_WEIGHTS[name] * loss for name, loss in losses]).sum()

    def make_optimizer(self, learning_rate: float) -> Muon:
        named = dict(self.named_parameters())
        hidden = [name for name, w in named.items() if w.ndim == 2 and "head" not in name]
        matrices = [named.pop(name) for name in hidden]
        return Muon(matrices, named.values(), learning_rate, 0.05, self.in_bfloat16)
