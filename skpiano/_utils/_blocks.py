"""Cutting a long recording into overlapping blocks of frames."""

from collections.abc import Callable, Iterator

import numpy as np

from ._progress import progress


def iter_blocks(n_frames: int, size: int, margin: int = 0) -> Iterator[tuple[slice, slice]]:
    """Yield ``(padded, core)`` frame slices.

    The cores tile the recording, are of nearly equal length and hold at most `size` frames.
    `padded` is its core with up to `margin` frames of context on each side.
    """
    n_blocks = max(1, -(-n_frames // size))
    for i in progress(range(n_blocks), "blocks"):
        start, stop = i * n_frames // n_blocks, (i + 1) * n_frames // n_blocks
        yield slice(max(start - margin, 0), min(stop + margin, n_frames)), slice(start, stop)


def map_blocks(
    function: Callable[[slice], np.ndarray], n_frames: int, size: int, margin: int = 0
) -> np.ndarray:
    """Stitch ``function(frames)``, which gives one row per frame of the slice, over blocks."""
    out = np.empty(0)
    for padded, core in iter_blocks(n_frames, size, margin):
        rows = function(padded)
        if core.start == 0:
            out = np.empty((n_frames, *rows.shape[1:]), rows.dtype)
        out[core] = rows[core.start - padded.start : core.stop - padded.start]
    return out
