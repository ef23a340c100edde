"""The coding layer with a detector for each key."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...base.neural import Network
from ._layer import MSINMF

_HIDDEN_UNITS = 60, 30  # of each detector, as in the paper
# The variance of a layer's initial weights is this divided by its number of inputs. A value of 1
# would keep the scale of the signal through a linear layer, and 2 through a rectified one.
_INITIAL_VARIANCE = 1.5
# Adam changes all parameters at about the same pace, so multiplying a parameter by a factor sets
# how fast it learns. Saved weights depend on the following four values, which must not change.
_OWN_PACE = 0.3  # of a class's own weights against the common ones, which see far more examples
_BIAS_PACE = 0.1  # of the biases against the weights
_CODE_GAIN = 4  # enlarges the codes, which are mostly well below 1, for the first layer
_PRIOR_LOGIT = -3  # an untrained detector gives about 5 %, as few of the keys sound at once
# In joint learning, the learning rates of the detectors and of the atoms are divided by these
# numbers, so that they keep what they have learned before.
_HEADS_SLOWDOWN, _ATOMS_SLOWDOWN = 3, 10


class _Dense(nn.Module):
    """A layer with one linear map for each class.

    If `shared`, each class's weights are the sum of common weights and its own, so that every class
    learns from the examples of all. Otherwise the common weights stay zero.
    """

    common: Tensor

    def __init__(self, n_classes: int, n_in: int, n_out: int, shared: bool) -> None:
        super().__init__()
        deviation = (_INITIAL_VARIANCE / (n_in + 1)) ** 0.5
        shape = n_in + 1, n_out  # the last row holds the biases
        if shared:
            self.common = nn.Parameter(torch.randn(shape) * deviation)
            self.own = nn.Parameter(torch.zeros(n_classes, *shape))
        else:
            self.register_buffer("common", torch.zeros(shape))
            self.own = nn.Parameter(torch.randn(n_classes, *shape) * (deviation / _OWN_PACE))

    def forward(self, x: Tensor) -> Tensor:
        weights = self.common + _OWN_PACE * self.own
        return torch.baddbmm(_BIAS_PACE * weights[:, -1:], x, weights[:, :-1])


class Heads(Network):
    """The detectors of the paper's section 4.1.

    Each turns the codes of its class into a logit, through two hidden layers.
    """

    def __init__(self, n_classes: int, n_codes: int, shared: bool = True) -> None:
        super().__init__()
        self.n_classes = n_classes
        widths = n_codes, *_HIDDEN_UNITS, 1
        self.layers = nn.ModuleList(
            _Dense(n_classes, n_in, n_out, shared) for n_in, n_out in pairwise(widths)
        )

    def forward(self, codes: Tensor) -> Tensor:
        # From (samples, modalities, atoms) to (classes, samples, the codes of one class).
        x = _CODE_GAIN * codes.unflatten(2, (self.n_classes, -1)).permute(2, 0, 1, 3).flatten(2)
        first, *others = self.layers
        x = first(x)
        for layer in others:
            x = layer(x.relu())
        return x[..., 0].T + _PRIOR_LOGIT

    def loss(self, output: Tensor, target: Tensor) -> Tensor:
        """Compute the cross-entropy, summed over the classes and averaged over the frames."""
        return self.n_classes * functional.binary_cross_entropy_with_logits(output, target.float())


class MPENet(Network):
    """From compressed spectra to logits. The loss adds the incoherence of the dictionaries."""

    def __init__(self, coder: MSINMF, n_classes: int, incoherence: float, shared: bool) -> None:
        super().__init__()
        self.coder, self.incoherence = coder, incoherence
        self.heads = Heads(n_classes, len(coder.modalities) * len(coder.atoms) // n_classes, shared)

    def forward(self, x: Tensor) -> Tensor:
        return self.heads(self.coder(x))

    def loss(self, output: Tensor, target: Tensor) -> Tensor:
        penalty = self.incoherence * self.coder.incoherence() if self.incoherence else 0
        return self.heads.loss(output, target) + penalty

    def make_optimizer(self, learning_rate: float) -> torch.optim.Optimizer:
        """Make an Adam optimiser that is slower on the atoms, and projects them after each step."""
        groups = [
            {"params": self.heads.parameters(), "lr": learning_rate / _HEADS_SLOWDOWN},
            {"params": self.coder.parameters(), "lr": learning_rate / _ATOMS_SLOWDOWN},
        ]
        optimizer = torch.optim.Adam(groups)
        optimizer.register_step_post_hook(lambda *_: self.coder.project())
        return optimizer
