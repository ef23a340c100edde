"""The activity tensor, stored diagonal by diagonal.

The paper's ``A[k, l, n]`` is the gain of frame ``l`` of the pattern of key ``k`` in frame ``n`` of
the recording. It lies on the diagonal of that key which starts at frame ``n - l``.

A note takes up only one or two diagonals, so a small *working set* of them holds all the gains that
are not zero. The set of all diagonals is the dense tensor. In both cases the values are kept in a
flat array, with one *entry* for each frame of each diagonal.
"""

from functools import cache, cached_property

import joblib
import numpy as np

from ._diagonals_fast import fused_lasso, markov_mask, max_threads

_n_cores = cache(joblib.cpu_count)  # unlike OpenMP, it knows a container's quota


def n_threads() -> int:
    return min(max_threads(), _n_cores())


class Diagonals:
    """A set of diagonals, sorted by key and then by start.

    A diagonal may start before the recording. Its entries cover the frames from ``max(start, 0)``
    up to its stop. Those of diagonal ``d`` are ``values[bounds[d] : bounds[d + 1]]``.
    """

    def __init__(
        self, keys: np.ndarray, starts: np.ndarray, stops: np.ndarray, n_keys: int, n_frames: int
    ) -> None:
        self.keys, self.starts = keys.astype(np.intp), starts.astype(np.intp)
        self.n_keys, self.n_frames = n_keys, n_frames
        self.firsts = np.maximum(self.starts, 0)
        self.lengths = np.maximum(np.minimum(stops, n_frames) - self.firsts, 0)
        self.bounds = np.append(0, np.cumsum(self.lengths)).astype(np.intp)

    @classmethod
    def dense(cls, n_keys: int, length: int, n_frames: int) -> "Diagonals":
        """Make the set of all diagonals, for patterns of `length` frames."""
        keys, starts = np.indices((n_keys, n_frames + length - 1)).reshape(2, -1)
        return cls(keys, starts - length + 1, starts + 1, n_keys, n_frames)

    def spread(self, per_diagonal: np.ndarray) -> np.ndarray:
        """Repeat each diagonal's value for each of its entries."""
        return np.repeat(per_diagonal, self.lengths)

    def total(self, per_entry: np.ndarray) -> np.ndarray:
        """Sum the entries of each diagonal."""
        sums = np.zeros(len(self.keys), per_entry.dtype)
        filled = self.lengths > 0
        sums[filled] = np.add.reduceat(per_entry, self.bounds[:-1][filled])
        return sums

    @cached_property
    def frames(self) -> np.ndarray:
        """The frame of the recording that each entry lies in, which is the paper's ``n``."""
        return np.arange(self.bounds[-1]) + self.spread(self.firsts - self.bounds[:-1])

    @cached_property
    def ages(self) -> np.ndarray:
        """The number of frames since the start of each entry's diagonal: the paper's ``l``."""
        return self.frames - self.spread(self.starts)

    @cached_property
    def cells(self) -> np.ndarray:
        """Each entry's place in a flattened (n_frames, n_keys) roll."""
        return self.frames * self.n_keys + self.spread(self.keys)

    def rows(self, length: int) -> np.ndarray:
        """Find each entry's row in the patterns, once these are reshaped to (-1, n_bins).

        An entry that lies beyond the end of its pattern gets the pattern's last row.
        """
        return self.spread(self.keys) * length + np.minimum(self.ages, length - 1)

    def roll(self, values: np.ndarray) -> np.ndarray:
        """Sum the values by frame and key, into a matrix of shape (n_frames, n_keys)."""
        sums = np.bincount(self.cells, values, self.n_frames * self.n_keys)
        return sums.reshape(self.n_frames, self.n_keys).astype(values.dtype)

    def with_neighbours(self, per_diagonal: np.ndarray, reach: int) -> np.ndarray:
        """Add to each diagonal's value those of its key that start within `reach` frames of it."""
        place = self.keys * 2**32 + self.starts  # one sorted axis, on which the keys lie far apart
        sums = np.append(0, np.cumsum(per_diagonal, dtype=float))
        low, high = np.searchsorted(place, [place - reach, place + reach + 1])
        return (sums[high] - sums[low]).astype(per_diagonal.dtype)

    def shortened(self, lengths: np.ndarray) -> tuple["Diagonals", np.ndarray]:
        """Cut each diagonal to at most `lengths` entries, and drop those that become empty.

        Returns the new diagonals, and a mask of the old entries that they keep.
        """
        alive, stops = lengths > 0, self.firsts + np.minimum(lengths, self.lengths)
        kept = Diagonals(
            self.keys[alive], self.starts[alive], stops[alive], self.n_keys, self.n_frames
        )
        return kept, self.frames < self.spread(stops)

    def smooth(
        self, values: np.ndarray, weights: np.ndarray, l1: float, rise: float, fall: float
    ) -> np.ndarray:
        """Apply the joint proximal map of non-negativity, the l1 norm and the diagonal variation.

        `rise` and `fall` are the weights of an increase and of a decrease along a diagonal.
        """
        return fused_lasso(values, weights, self.bounds, l1, rise, fall, n_threads())

    def project_markov(
        self,
        values: np.ndarray,
        min_length: int,
        overlap: int,
        *,
        binary: bool = False,
        weights: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """Find the nearest values that encode a valid sequence of states for each key.

        This is the projection of the paper's section V-D. Its cost (14), or (19) if `binary`,
        equals the energy of all `values` minus a term for each entry that the state keeps. That
        term is called the entry's worth here, so the best sequence is the one that keeps the most
        worth.
        """
        worth = weights * (2 * values - 1 if binary else values**2)
        key_bounds = np.searchsorted(self.keys, np.arange(self.n_keys + 1))
        sizes = self.n_frames, min_length, overlap, n_threads()
        kept = markov_mask(worth, self.starts, self.bounds, key_bounds, *sizes)
        return kept.astype(values.dtype) if binary else values * kept
