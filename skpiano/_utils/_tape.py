"""A sliding window over an array that keeps growing."""

import numpy as np


class Tape:
    """A buffer for rows that arrive in order, of which only the recent ones are kept.

    Rows are numbered from the first that ever arrived, so `forget` does not change their numbers.
    `empty` gives their shape and type: it is an array of length 0 along `axis`.
    """

    def __init__(self, empty: np.ndarray, axis: int = 0) -> None:
        self.values, self.axis = empty, axis
        self.start = 0  # the number of the first row that is still kept

    @property
    def stop(self) -> int:
        """How many rows have arrived."""
        return self.start + self.values.shape[self.axis]

    def append(self, rows: np.ndarray) -> None:
        is_empty = self.stop == self.start
        self.values = rows if is_empty else np.concatenate([self.values, rows], self.axis)

    def _cut(self, start: int, stop: int) -> np.ndarray:
        own = slice(max(start - self.start, 0), max(stop - self.start, 0))
        return self.values[(slice(None),) * self.axis + (own,)]

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the rows from `start` to `stop`, with zeros before row 0 and after the last."""
        if max(start, 0) < self.start:
            raise IndexError(f"Row {start} has been forgotten.")
        rows = self._cut(start, stop)
        missing = stop - start - rows.shape[self.axis]
        if not missing:
            return rows
        before = min(max(-start, 0), missing)
        widths = [(0, 0)] * rows.ndim
        widths[self.axis] = before, missing - before
        return np.pad(rows, widths)

    def forget(self, before: int) -> None:
        """Drop the rows whose numbers are lower than `before`."""
        before = min(max(before, self.start), self.stop)
        kept = self._cut(before, self.stop)
        # A view would hold on to all the rows. Memory that is freed at once is used again, which is
        # far cheaper than new pages from the system.
        self.values = kept.copy() if 2 * kept.size < self.values.size else kept
        self.start = before
