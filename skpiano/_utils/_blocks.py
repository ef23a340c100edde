"""Working through a long recording in blocks of frames.

The arrays of a long recording lie in temporary files (see `scratch`), and the loops here give their
pages back as they go. Memory therefore stays flat as long as such an array is made, and read, only
through these functions. An expression such as ``values.max()`` or ``values - 1`` is still right,
but brings all of it into memory.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ._mapping import LARGE, release_pages, scratch
from ._progress import progress

_RELEASE_EVERY = 2**11  # frames
_SWEEP = 2**20  # values that `row_blocks` takes at once


def iter_blocks(n_frames: int, size: int, margin: int = 0) -> Iterator[tuple[slice, slice]]:
    """Cut `n_frames` frames into blocks, and yield two slices for each: ``(padded, core)``.

    The cores cover the recording without overlap. They are of nearly equal length, and hold at most
    `size` frames. `padded` is the core with up to `margin` more frames on each side.
    """
    n_blocks = max(1, math.ceil(n_frames / size))
    for i in progress(range(n_blocks), "blocks"):
        start, stop = i * n_frames // n_blocks, (i + 1) * n_frames // n_blocks
        yield slice(max(start - margin, 0), min(stop + margin, n_frames)), slice(start, stop)
        if start // _RELEASE_EVERY != stop // _RELEASE_EVERY:
            release_pages()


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
            out = scratch((n_frames, *rows.shape[1:]), rows.dtype)
        out[core] = rows[core.start - padded.start : core.stop - padded.start]
    return out


def _rows_at_once(array: np.ndarray) -> int:
    return max(_SWEEP // max(math.prod(array.shape[1:]), 1), 1)


def row_blocks(array: np.ndarray) -> Iterator[np.ndarray]:
    """Yield views that together cover the rows of an array. There is at least one."""
    size = _rows_at_once(array)
    for start in range(0, max(len(array), 1), size):
        yield array[start : start + size]
        if len(array) > size:
            release_pages()


def map_rows(
    function: Callable[..., np.ndarray], *arrays: np.ndarray, margin: int = 0
) -> np.ndarray:
    """Compute ``function(*arrays)`` in blocks of rows.

    A row of the result may depend only on the rows of the arrays that are within `margin` of it.
    """
    n_rows, size = len(arrays[0]), min(map(_rows_at_once, arrays))
    if n_rows <= size:
        return function(*arrays)
    return map_blocks(lambda rows: function(*(a[rows] for a in arrays)), n_rows, size, margin)


def largest(array: np.ndarray) -> np.floating:
    """Compute ``array.max(initial=0)`` in blocks."""
    return np.max([block.max(initial=0) for block in row_blocks(array)])


def has_negatives(array: np.ndarray) -> bool:
    """Tell whether any value is negative, reading the array in blocks."""
    return any(block.min(initial=0) < 0 for block in row_blocks(array))


def every_nth(array: np.ndarray, step: int) -> np.ndarray:
    """Copy ``array[::step]`` in blocks."""
    taken, start = [], 0
    for block in row_blocks(array):
        taken.append(block[-start % step :: step].copy())
        start += len(block)
    return np.concatenate(taken)


def copy_rows(target: np.ndarray, source: np.ndarray) -> None:
    """Do ``target[:] = source`` in blocks."""
    for into, rows in zip(row_blocks(target), row_blocks(source), strict=True):
        into[:] = rows


def join_rows(parts: Iterable[np.ndarray]) -> np.ndarray:
    """Concatenate one or more arrays as they arrive, without holding them all in memory."""
    joined, n_joined = np.empty(0), 0
    waiting: list[np.ndarray] = []

    def flush() -> None:
        nonlocal joined, n_joined
        rows = np.concatenate(waiting)
        if (stop := n_joined + len(rows)) > len(joined):
            grown = scratch((2 * stop, *rows.shape[1:]), rows.dtype)
            if n_joined:
                copy_rows(grown[:n_joined], joined[:n_joined])
            joined = grown
        joined[n_joined:stop], n_joined = rows, stop
        waiting.clear()
        release_pages()

    n_bytes = 0
    for part in parts:
        if n_bytes >= LARGE:
            flush()
            n_bytes = 0
        waiting.append(part)
        n_bytes += part.nbytes
    if not n_joined:
        return np.concatenate(waiting)
    flush()
    return joined[:n_joined]


def pack_rows(parts: Iterable[np.ndarray]) -> list[np.ndarray]:
    """List one or more arrays as views of one, which lies in a temporary file if it is large."""
    lengths: list[int] = []

    def counted() -> Iterator[np.ndarray]:
        for part in parts:
            lengths.append(len(part))
            yield part

    joined = join_rows(counted())
    return np.split(joined, np.cumsum(lengths[:-1], dtype=int))
