"""The architectures of the paper's sections 3.2 and 3.3.

All of them take patches of shape (batch, frames, bins). The paper gives the filter counts of its
polyphony networks only in a figure that was not available. Those here are chosen so that the
networks have about the sizes in its Table 2.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...base.neural import Network

_IMAGE = 6, 24  # the rows and columns of one frame of the folded transform
_DENSE_UNITS = 512  # in the hidden dense layer of the ConvNet
_LOW_RESOLUTION = 132  # the most bins that count as the paper's low resolution, 88, rather than 264
_PRIOR_LOGIT = -3  # an untrained network gives each key about 5 %, as most keys are silent
_FOLDED = ("FoldedCQTTransformer", "ModalityUnion", None)  # front ends that can give its images


class _Image(nn.Module):
    """Reshapes patches to what the convolutions take, which is (batch, channels, ...).

    A plain patch becomes one channel. Of a folded patch, each image is a channel, and its frames
    are either an axis of their own (`with_time`) or further channels.
    """

    def __init__(self, folded: bool, with_time: bool) -> None:
        super().__init__()
        self.folded, self.with_time = folded, with_time

    def forward(self, x: Tensor) -> Tensor:
        if not self.folded:
            return x[:, None]
        images = x.unflatten(2, (-1, *_IMAGE))
        return images.transpose(1, 2) if self.with_time else images.flatten(1, 2)


def _block(n_in: int, n_out: int, kernel: Sequence[int], same: bool) -> list[nn.Module]:
    """Make a convolution with batch normalisation and ReLU. With `same`, it keeps the size."""
    conv, norm, pad = (
        getattr(nn, f"{name}{len(kernel)}d") for name in ("Conv", "BatchNorm", "ZeroPad")
    )
    sides = [side for size in reversed(kernel) for side in ((size - 1) // 2, size // 2)]
    layers = [conv(n_in, n_out, tuple(kernel), bias=False), norm(n_out), nn.ReLU(inplace=True)]
    return [pad(tuple(sides)), *layers] if same else layers


def _pool(size: int, n_dims: int = 2) -> nn.Module:
    """Make a max-pooling layer along the last axis, which is frequency or the circle of fifths."""
    if n_dims == 3:
        return nn.MaxPool3d((1, 1, size), ceil_mode=True)
    return nn.MaxPool2d((1, size), ceil_mode=True)


def _convnet(kernel: Sequence[int]) -> list[nn.Module]:
    """Make the convolutional layers of the ConvNet of Kelz et al. (2016)."""
    return [
        _Image(folded=False, with_time=True),
        nn.BatchNorm2d(1),
        *_block(1, 32, kernel, same=False),
        *_block(32, 32, kernel, same=False),
        _pool(2),
        nn.Dropout(0.25),
        *_block(32, 64, (1, 3), same=False),
        _pool(2),
        nn.Dropout(0.25),
    ]


def _cqt(kernel: Sequence[int], n_bins: int) -> list[nn.Module]:
    pool = _pool(3 if n_bins > _LOW_RESOLUTION else 2)
    return [
        _Image(folded=False, with_time=True),
        nn.BatchNorm2d(1),
        *_block(1, 8, kernel, same=True),
        pool,
        *_block(8, 16, kernel, same=True),
        pool,
        *_block(16, 16, (kernel[0], 12), same=True),
        pool,
    ]


def _folded(kernel: Sequence[int], n_channels: int) -> list[nn.Module]:
    return [
        _Image(folded=True, with_time=False),
        nn.BatchNorm2d(n_channels),
        *_block(n_channels, 16, kernel, same=True),
        *_block(16, 16, kernel, same=True),
        *_block(16, 32, kernel, same=True),
        _pool(8),
    ]


def _folded3d(kernel: Sequence[int], n_channels: int) -> list[nn.Module]:
    return [
        _Image(folded=True, with_time=True),
        nn.BatchNorm3d(n_channels),
        *_block(n_channels, 8, kernel, same=True),
        _pool(2, n_dims=3),
        *_block(8, 16, kernel, same=True),
        _pool(2, n_dims=3),
        *_block(16, 16, kernel, same=True),
        _pool(2, n_dims=3),
    ]


KERNELS = {"convnet": (3, 3), "cqt": (3, 24), "folded": (4, 3), "folded3d": (3, 4, 3)}


def check_folded_input(architecture: str, n_bins: int, front_end: str | None) -> None:
    """Raise a ValueError if a folded architecture is given other features than folded images."""
    is_folded = front_end in _FOLDED and n_bins % math.prod(_IMAGE) == 0
    if architecture.startswith("folded") and not is_folded:
        raise ValueError(f"The {architecture!r} model needs the output of FoldedCQTTransformer.")


def _initialise_as_published(network: nn.Module, architecture: str) -> None:
    """Draw uniform weights as in section 5.3: Glorot's for the ConvNet, and He's for the others."""
    draw = nn.init.xavier_uniform_ if architecture == "convnet" else nn.init.kaiming_uniform_
    for layer in network.modules():
        if isinstance(layer, nn.Linear | nn.Conv2d | nn.Conv3d):
            draw(layer.weight)


class PatchNet(Network):
    """A network that gives logits for the middle frame of each patch.

    Without `class_weights`, the outputs are keys, of which any number may sound. With them, the
    outputs are classes of polyphony, of which one is true.

    Unless it is `as_published`, the ConvNet normalises its dense layer, and the output layer of
    every architecture has a bias. Both let the network learn in far fewer steps.
    """

    class_weights: Tensor | None

    def __init__(
        self,
        architecture: str,
        kernel: Sequence[int] | None,
        shape: tuple[int, int],
        n_outputs: int,
        class_weights: Tensor | None = None,
        as_published: bool = False,
    ) -> None:
        super().__init__()
        (n_frames, n_bins), kernel = shape, kernel or KERNELS[architecture]
        if len(kernel) != len(KERNELS[architecture]):
            raise ValueError(
                f"The {architecture!r} model needs a kernel like {KERNELS[architecture]}."
            )
        n_images = n_bins // math.prod(_IMAGE)
        body = {
            "convnet": lambda: _convnet(kernel),
            "cqt": lambda: _cqt(kernel, n_bins),
            "folded": lambda: _folded(kernel, n_frames * n_images),
            "folded3d": lambda: _folded3d(kernel, n_images),
        }[architecture]()
        self.body = nn.Sequential(*body)
        try:
            size = self.body.eval()(torch.zeros(1, *shape)).numel()
        except RuntimeError as error:
            raise ValueError(
                f"Patches of {n_frames} frames x {n_bins} bins are too small for kernels {kernel}."
            ) from error
        if architecture == "convnet":
            hidden: list[nn.Module] = [
                nn.Linear(size, _DENSE_UNITS, bias=False),
                nn.Identity() if as_published else nn.BatchNorm1d(_DENSE_UNITS),
                nn.ReLU(),
                nn.Dropout(0.5),
            ]
        else:
            hidden = [nn.Dropout(0.25), nn.Linear(size, n_bins, bias=False), nn.Tanh()]
        n_hidden = _DENSE_UNITS if architecture == "convnet" else n_bins
        last = nn.Linear(n_hidden, n_outputs, bias=not as_published)
        self.head = nn.Sequential(*hidden, last)
        if as_published:
            _initialise_as_published(self, architecture)
        elif class_weights is None:
            nn.init.constant_(last.bias, _PRIOR_LOGIT)
        self.register_buffer("class_weights", class_weights, persistent=False)
        self.body.to(
            memory_format=torch.channels_last_3d if len(kernel) == 3 else torch.channels_last
        )  # type: ignore[call-overload]

    def forward(self, patches: Tensor) -> Tensor:
        return self.head(self.body(patches).flatten(1))

    def loss(self, output: Tensor, target: Tensor) -> Tensor:
        if self.class_weights is None:  # summed over the keys, and averaged over the frames
            return output.shape[1] * functional.binary_cross_entropy_with_logits(
                output, target.float()
            )
        return functional.cross_entropy(output, target.long(), self.class_weights)
