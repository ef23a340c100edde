"""The blocks of samples that the decoders yield."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

BLOCK_SIZE = 2**14
LIVE_BLOCK_SIZE = 2**11  # for a pipe, where a block has to wait for its last sample


class Block(NamedTuple):
    """Samples of shape (n_samples, n_channels). If `lost`, they are zeros in place of damage."""

    samples: np.ndarray
    sr: int
    lost: bool = False


class CutOffError(Exception):
    """Raised by a decoder after its last block, if the file should have gone on."""


def silence(n_samples: int, n_channels: int, sr: int, lost: bool = False) -> Iterator[Block]:
    """Yield blocks of zeros. There is always at least one, so that the caller learns the rate."""
    for start in range(0, max(n_samples, 1), BLOCK_SIZE):
        size = min(BLOCK_SIZE, n_samples - start)
        yield Block(np.zeros((size, n_channels), np.float32), sr, lost)
