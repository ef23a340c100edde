"""Cutting a long recording into overlapping blocks of frames."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ._progress import progress


def iter_blocks(n_frames: int, size: int, margin: int = 0) -> Iterator[tuple[slice, slice]]:
    """Cut `n_frames` frames into blocks, and yield two slices for each: ``(padded, core)``.

    The cores cover the recording without overlap. They are of nearly equal length, and hold at most
    `size` frames. `padded` is the core with up to `margin` more frames on each side.
    """
    n_blocks = max(1, math.ceil(n_frames / size))
    for i in progress(range(n_blocks), "blocks"):
        start, stop = i * n_frames // n_blocks, (i + 1) * n_frames // n_blocks
        yield slice(max(start - margin, 0), min(stop + margin, n_frames)), slice(start, stop)


def map_blocks(
    function: Callable[[slice], np.ndarray], n_frames: int, size: int, margin: int = 0
) -> np.ndarray:
    """Call `function` on each block of frames, and join the results into one array.

    `function` gets a padded slice from `iter_blocks`, and returns a row for each frame in it. The
    rows that belong to the margins are dropped.
    """
    out = np.empty(0)
    for padded, core in iter_blocks(n_frames, size, margin):
        rows = function(padded)
        if core.start == 0:
            out = np.empty((n_frames, *rows.shape[1:]), rows.dtype)
        out[core] = rows[core.start - padded.start : core.stop - padded.start]
    return out
