"""The first stage as a torch module: a small network at every key, and one over the whole piano.

Tensors have their channels first, as (channels, keys, clips, steps). Every layer is then one matrix
product, also the one that mixes the keys.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from ...containers import N_KEYS
from ._layout import N_OUTPUTS, PEDAL_LAGS, STEP, block_roles, key_distances, stem_places

_INTERVALS = (1, 2, 5, 7, 12, 19, 24, 28)  # semitones between keys that share or mask partials
# The initial biases of the outputs ONSET, SOUNDING, OFFSET and HELD, for a key and for the pedal.
_KEY_PRIORS, _PEDAL_PRIORS = (-5.0, -3, -5, -3), (-4.0, 0, -4, 0)


def _weight(n_out: int, n_in: int, gain: float = 1.0) -> nn.Parameter:
    return nn.Parameter(torch.randn(n_out, n_in) * (gain / max(n_in, 1) ** 0.5))


def _apply(weight: torch.Tensor, x: torch.Tensor) -> torch.Tensor:
    return (weight @ x.flatten(1)).view(-1, *x.shape[1:])


def _add_applied(to: torch.Tensor, weight: torch.Tensor, x: torch.Tensor) -> torch.Tensor:
    return torch.addmm(to.flatten(1), weight, x.flatten(1)).view(to.shape)


def _delay(x: torch.Tensor, steps: int) -> torch.Tensor:
    """Shift a tensor to later in time by `steps`, or to earlier if negative, filling with zeros."""
    steps = int(np.clip(steps, -x.shape[-1], x.shape[-1]))
    return functional.pad(x, (steps, -steps))


class _Block(nn.Module):
    """A residual block that updates the states of each key and of the whole piano.

    A key's state is updated from its own at other steps, from those of the other keys, and from
    that of the whole piano. The whole piano's is updated from its own at other steps, and from a
    sum over the keys.
    """

    distance: torch.Tensor

    def __init__(self, width: int, dilation: int, index: int) -> None:
        super().__init__()
        self.n_shared, self.back = width // 3, dilation
        self.thirds, self.other = block_roles(index)
        hidden = whole = 2 * width
        # At first, a key listens mainly to the keys at the _INTERVALS from it.
        spread = torch.full((2 * N_KEYS - 1,), 0.01)
        spread[[N_KEYS - 1 + sign * step for step in _INTERVALS for sign in (-1, 1)]] = 0.2
        self.across_keys = nn.Parameter(torch.randn(self.n_shared, len(spread)) * spread)
        self.expand = _weight(hidden, width + 3 * self.n_shared)
        self.from_whole = _weight(hidden, whole, 0.2)
        self.bias = nn.Parameter(torch.zeros(hidden, 1, 1))
        self.reduce = _weight(width, hidden, 0.4)
        self.whole_expand = _weight(whole, 3 * whole + hidden)
        self.whole_bias = nn.Parameter(torch.zeros(whole, 1, 1))
        self.whole_reduce = _weight(whole, whole, 0.4)
        self.register_buffer("distance", torch.tensor(key_distances()), persistent=False)

    def forward(self, x: torch.Tensor, whole: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        thirds = x.split([self.n_shared] * 3 + [len(x) % 3])
        past, other, shared = (thirds[i] for i in self.thirds)
        # A convolution as wide as the keyboard is fastest as a product with Toeplitz matrices.
        heard = torch.bmm(self.across_keys[:, self.distance], shared.flatten(2)).view(shared.shape)
        seen = torch.cat([x, _delay(past, self.back), _delay(other, self.other), heard])
        common = (_apply(self.from_whole, whole) + self.bias).to(x.dtype)
        hidden = (_apply(self.expand, seen) + common[:, None]).relu_()
        pooled = hidden.sum(dim=1) * (2 / N_KEYS)
        around = [whole, _delay(whole, self.back), _delay(whole, self.other), pooled]
        thought = (_apply(self.whole_expand, torch.cat(around)) + self.whole_bias).relu_()
        return _add_applied(x, self.reduce, hidden), _add_applied(whole, self.whole_reduce, thought)


class Scanner(nn.Module):
    """Turns the result of `step_levels` into logits, and into hidden states for the judge."""

    rows: torch.Tensor

    def __init__(
        self, bins: np.ndarray, n_bins: int, width: int, dilations: tuple[int, ...]
    ) -> None:
        super().__init__()
        rows = stem_places(bins, n_bins)
        self.register_buffer("rows", torch.tensor(rows), persistent=False)
        self.stem = _weight(2 * width, len(rows))
        self.keys = nn.Parameter(torch.zeros(2 * width, N_KEYS, 1, 1))
        self.stem_reduce = _weight(width, 2 * width)
        self.whole_stem = _weight(2 * width, 2 * (n_bins + 1), 0.5)
        self.blocks = nn.ModuleList(_Block(width, d, i) for i, d in enumerate(dilations))
        self.key_head = _weight(N_OUTPUTS * STEP, width, 0.1)
        self.pedal_head = _weight(N_OUTPUTS * STEP, 2 * width, 0.1)
        self.key_bias = nn.Parameter(torch.tensor(_KEY_PRIORS).view(-1, 1, 1, 1))
        self.pedal_bias = nn.Parameter(torch.tensor(_PEDAL_PRIORS).view(-1, 1, 1, 1))

    def forward(self, levels: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Return the logits, the states of the keys and the states of the whole piano.

        The logits have the shape (N_OUTPUTS, n_clips, n_frames, 89).
        """
        n_clips, n_steps, _ = levels.shape
        levels = levels.flatten(0, 1).T.contiguous()
        heard = levels.index_select(0, self.rows.flatten()).view(*self.rows.shape, n_clips, n_steps)
        hidden = (_apply(self.stem, heard) + self.keys.to(levels.dtype)).relu_()
        x = _apply(self.stem_reduce, hidden)
        spectra = levels.view(STEP + 1, -1, n_clips, n_steps)
        whole = _apply(self.whole_stem, torch.cat([spectra[0], spectra[1:].sum(dim=0)]))
        for block in self.blocks:
            x, whole = block(x, whole)

        def frames(head: torch.Tensor, states: torch.Tensor, bias: torch.Tensor) -> torch.Tensor:
            logits = _apply(head, states).view(N_OUTPUTS, STEP, -1, n_clips, n_steps)
            return logits.permute(0, 3, 4, 1, 2).flatten(2, 3).float() + bias

        keys = frames(self.key_head, x, self.key_bias)
        pedal = frames(self.pedal_head, whole, self.pedal_bias)
        return torch.cat([keys, pedal], dim=3), x, whole


class Hindsight(nn.Module):
    """Corrects the scanner's logits for the pedal, by what comes up to a second later."""

    def __init__(self, width: int) -> None:
        super().__init__()
        n_kept = (width + 1) // 2
        self.summarise = _weight(n_kept, 2 * width + N_OUTPUTS * STEP, 0.5)
        self.expand = _weight(2 * width, len(PEDAL_LAGS) * n_kept)
        self.bias = nn.Parameter(torch.zeros(2 * width, 1, 1))
        self.head = _weight(N_OUTPUTS * STEP, 2 * width, 0)

    def forward(self, whole: torch.Tensor, totals: torch.Tensor) -> torch.Tensor:
        """Compute what to add to the pedal's logits, of shape (N_OUTPUTS, n_clips, n_frames)."""
        summary = _apply(self.summarise, torch.cat([whole, totals]))
        around = torch.cat([_delay(summary, -lag) for lag in PEDAL_LAGS])
        corrections = _apply(self.head, (_apply(self.expand, around) + self.bias).relu_())
        return corrections.view(N_OUTPUTS, STEP, *whole.shape[1:]).permute(0, 2, 3, 1).flatten(2)
