"""The architectures of sections 3.2 and 3.3. All take patches of shape (batch, frames, bins).

The paper's figure of filter counts is not available; these land near the sizes in its Table 2.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from ..neural import Network

_IMAGE = 6, 24  # of the folded transform
_FOLDED = ("FoldedCQTTransformer", "ModalityUnion", None)  # front ends that can give its images


class _Image(nn.Module):
    """Patches to (batch, channels, *shape)."""

    def __init__(self, folded: bool, with_time: bool) -> None:
        super().__init__()
        self.folded, self.with_time = folded, with_time

    def forward(self, x: Tensor) -> Tensor:
        if not self.folded:
            return x[:, None]
        images = x.unflatten(2, (-1, *_IMAGE))
        return images.transpose(1, 2) if self.with_time else images.flatten(1, 2)


def _block(n_in: int, n_out: int, kernel: Sequence[int], same: bool) -> list[nn.Module]:
    conv, norm, pad = (
        getattr(nn, f"{name}{len(kernel)}d") for name in ("Conv", "BatchNorm", "ZeroPad")
    )
    sides = [side for size in reversed(kernel) for side in ((size - 1) // 2, size // 2)]
    layers = [conv(n_in, n_out, tuple(kernel), bias=False), norm(n_out), nn.ReLU(inplace=True)]
    return [pad(tuple(sides)), *layers] if same else layers


def _pool(size: int, n_dims: int = 2) -> nn.Module:
    """Along the last axis: frequency, or fifths."""
    return (nn.MaxPool3d if n_dims == 3 else nn.MaxPool2d)(
        (*[1] * (n_dims - 1), size), ceil_mode=True
    )


def _convnet(kernel: Sequence[int]) -> list[nn.Module]:
    """Kelz et al. (2016)."""
    return [
        _Image(False, True),
        nn.BatchNorm2d(1),
        *_block(1, 32, kernel, False),
        *_block(32, 32, kernel, False),
        _pool(2),
        nn.Dropout(0.25),
        *_block(32, 64, (1, 3), False),
        _pool(2),
        nn.Dropout(0.25),
    ]


def _cqt(kernel: Sequence[int], n_bins: int) -> list[nn.Module]:
    pool = _pool(3 if n_bins > 132 else 2)
    return [
        _Image(False, True),
        nn.BatchNorm2d(1),
        *[*_block(1, 8, kernel, True), pool],
        *[*_block(8, 16, kernel, True), pool],
        *[*_block(16, 16, (kernel[0], 12), True), pool],
    ]


def _folded(kernel: Sequence[int], n_channels: int) -> list[nn.Module]:
    return [
        _Image(True, False),
        nn.BatchNorm2d(n_channels),
        *_block(n_channels, 16, kernel, True),
        *_block(16, 16, kernel, True),
        *_block(16, 32, kernel, True),
        _pool(8),
    ]


def _folded3d(kernel: Sequence[int], n_channels: int) -> list[nn.Module]:
    return [
        _Image(True, True),
        nn.BatchNorm3d(n_channels),
        *[*_block(n_channels, 8, kernel, True), _pool(2, 3)],
        *[*_block(8, 16, kernel, True), _pool(2, 3)],
        *[*_block(16, 16, kernel, True), _pool(2, 3)],
    ]


KERNELS = {"convnet": (3, 3), "cqt": (3, 24), "folded": (4, 3), "folded3d": (3, 4, 3)}


def check_folded_input(architecture: str, n_bins: int, front_end: str | None) -> None:
    """The folded architectures read their bins as whole images of the folded transform."""
    is_folded = front_end in _FOLDED and n_bins % math.prod(_IMAGE) == 0
    if architecture.startswith("folded") and not is_folded:
        raise ValueError(f"The {architecture!r} model needs the output of FoldedCQTTransformer.")


def _initialise_as_published(network: nn.Module, architecture: str) -> None:
    """Section 5.3: Glorot's uniform weights for the ConvNet, and He's for the other models."""
    draw = nn.init.xavier_uniform_ if architecture == "convnet" else nn.init.kaiming_uniform_
    for layer in network.modules():
        if isinstance(layer, nn.Linear | nn.Conv2d | nn.Conv3d):
            draw(layer.weight)


class PatchNet(Network):
    """Logits of keys, or of classes with `class_weights`, for the middle frame of each patch.

    Unless it is `as_published`, the ConvNet normalises its dense layer, and the output layer has a
    bias. Both let it learn from far fewer steps.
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
                nn.Linear(size, 512, bias=False),
                nn.Identity() if as_published else nn.BatchNorm1d(512),
                nn.ReLU(),
                nn.Dropout(0.5),
            ]
        else:
            hidden = [nn.Dropout(0.25), nn.Linear(size, n_bins, bias=False), nn.Tanh()]
        n_hidden = 512 if architecture == "convnet" else n_bins
        last = nn.Linear(n_hidden, n_outputs, bias=not as_published)
        self.head = nn.Sequential(*hidden, last)
        if as_published:
            _initialise_as_published(self, architecture)
        elif class_weights is None:
            nn.init.constant_(last.bias, -3)  # most keys are silent
        self.register_buffer("class_weights", class_weights, persistent=False)
        self.body.to(
            memory_format=torch.channels_last_3d if len(kernel) == 3 else torch.channels_last
        )  # type: ignore[call-overload]

    def forward(self, patches: Tensor) -> Tensor:
        return self.head(self.body(patches).flatten(1))

    def loss(self, output: Tensor, target: Tensor) -> Tensor:
        if self.class_weights is None:
            return output.shape[1] * functional.binary_cross_entropy_with_logits(
                output, target.float()
            )
        return functional.cross_entropy(output, target.long(), self.class_weights)
