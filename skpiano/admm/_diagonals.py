"""The activity tensor, stored diagonal by diagonal.

The paper's ``A[k, l, n]`` lies on the diagonal of key ``k`` that starts at frame ``n - l``. A note
is a diagonal or two, so a working set of them holds all that is not zero; all of them together
are the dense tensor. Values are flat arrays with one *entry* per frame of each diagonal.
"""

from functools import cache, cached_property

import joblib
import numpy as np

from ._diagonals_fast import fused_lasso, markov_mask, max_threads

_n_cores = cache(joblib.cpu_count)  # unlike OpenMP, it knows a container's quota


def n_threads() -> int:
    return min(max_threads(), _n_cores())


class Diagonals:
    """Diagonals by key, then by start. Each has the frames from ``max(start, 0)`` up to `stops`."""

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
        keys, starts = np.indices((n_keys, n_frames + length - 1)).reshape(2, -1)
        return cls(keys, starts - length + 1, starts + 1, n_keys, n_frames)

    def spread(self, per_diagonal: np.ndarray) -> np.ndarray:
        """Each diagonal's value at each of its entries."""
        return np.repeat(per_diagonal, self.lengths)

    def total(self, per_entry: np.ndarray) -> np.ndarray:
        """The sum along each diagonal."""
        sums = np.zeros(len(self.keys), per_entry.dtype)
        filled = self.lengths > 0
        sums[filled] = np.add.reduceat(per_entry, self.bounds[:-1][filled])
        return sums

    @cached_property
    def frames(self) -> np.ndarray:
        """The paper's ``n`` of each entry."""
        return np.arange(self.bounds[-1]) + self.spread(self.firsts - self.bounds[:-1])

    @cached_property
    def ages(self) -> np.ndarray:
        """The paper's ``l`` of each entry."""
        return self.frames - self.spread(self.starts)

    @cached_property
    def cells(self) -> np.ndarray:
        """Each entry's place in a flattened (n_frames, n_keys) roll."""
        return self.frames * self.n_keys + self.spread(self.keys)

    def rows(self, length: int) -> np.ndarray:
        """Each entry's template in the flattened patterns. A longer note holds the last one."""
        return self.spread(self.keys) * length + np.minimum(self.ages, length - 1)

    def roll(self, values: np.ndarray) -> np.ndarray:
        """The sum over each key's templates, of shape (n_frames, n_keys)."""
        sums = np.bincount(self.cells, values, self.n_frames * self.n_keys)
        return sums.reshape(self.n_frames, self.n_keys).astype(values.dtype)

    def with_neighbours(self, per_diagonal: np.ndarray, reach: int) -> np.ndarray:
        """The sum over the diagonals of the same key that start within `reach` frames."""
        place = self.keys * 2**32 + self.starts
        sums = np.append(0, np.cumsum(per_diagonal, dtype=float))
        low, high = np.searchsorted(place, [place - reach, place + reach + 1])
        return (sums[high] - sums[low]).astype(per_diagonal.dtype)

    def shortened(self, lengths: np.ndarray) -> tuple["Diagonals", np.ndarray]:
        """The diagonals cut to `lengths` entries, without the empty; and which entries stay."""
        alive, stops = lengths > 0, self.firsts + np.minimum(lengths, self.lengths)
        kept = Diagonals(
            self.keys[alive], self.starts[alive], stops[alive], self.n_keys, self.n_frames
        )
        return kept, self.frames < self.spread(stops)

    def smooth(
        self, values: np.ndarray, weights: np.ndarray, l1: float, rise: float, fall: float
    ) -> np.ndarray:
        """The joint proximal map of non-negativity, the l1 norm and total diagonal variation."""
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
        """The nearest values that encode a valid state sequence for every key (section V-D).

        The costs (14) and, if `binary`, (19) both are the energy of all `values`, less the worth
        of the entries that the state keeps.
        """
        worth = weights * (2 * values - 1 if binary else values**2)
        key_bounds = np.searchsorted(self.keys, np.arange(self.n_keys + 1))
        sizes = self.n_frames, min_length, overlap, n_threads()
        kept = markov_mask(worth, self.starts, self.bounds, key_bounds, *sizes)
        return kept.astype(values.dtype) if binary else values * kept
