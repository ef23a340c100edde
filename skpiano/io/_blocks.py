"""The blocks of samples that the decoders yield."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

BLOCK_SIZE = 2**14
LIVE_BLOCK_SIZE = 2**11  # for a pipe, where a block has to wait for its last sample


class Block(NamedTuple):
    """Samples of shape (n_samples, n_channels). If `lost`, they are zeros in place of damage.

    A decoder's first block has no samples, and tells what it has found out about the file.
    """

    samples: np.ndarray
    sr: int
    lost: bool = False
    stated_seconds: float = 0.0  # the length that the file states, if it does
    other_track: int | None = None  # the track that is read because the default one has no sound


class CutOffError(Exception):
    """Raised after a decoder's last block, if the file should have gone on."""


def opening(sr: int, stated_seconds: float = 0.0, other_track: int | None = None) -> Block:
    return Block(np.empty((0, 1), np.float32), sr, False, stated_seconds, other_track)


def silence(n_samples: int, n_channels: int, sr: int, lost: bool) -> Iterator[Block]:
    """Yield blocks of zeros."""
    for start in range(0, n_samples, BLOCK_SIZE):
        size = min(BLOCK_SIZE, n_samples - start)
        yield Block(np.zeros((size, n_channels), np.float32), sr, lost)
