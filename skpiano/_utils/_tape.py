"""A sliding window over an array that keeps growing."""

import numpy as np


class Tape:
    """A buffer for rows that arrive in order, of which only the recent ones are kept.

    Rows are numbered from the first that ever arrived, so `forget` does not change their numbers.
    `empty` gives their shape and type: it is an array of length 0 along `axis`.
    """

    def __init__(self, empty: np.ndarray, axis: int = 0) -> None:
        self.parts, self.axis = [empty], axis  # they are joined only for a read that spans several
        self.start = 0  # the number of the first row that is still kept
        self.stop = 0  # how many rows have arrived

    def append(self, rows: np.ndarray) -> None:
        self.parts.append(rows)
        self.stop += rows.shape[self.axis]

    def _cut(self, start: int, stop: int) -> np.ndarray:
        cuts, first = [], self.start
        for part in self.parts:
            own = slice(max(start - first, 0), max(stop - first, 0))
            cuts.append(part[(slice(None),) * self.axis + (own,)])
            first += part.shape[self.axis]
        cuts = [cut for cut in cuts if cut.size] or cuts[-1:]
        return cuts[0] if len(cuts) == 1 else np.concatenate(cuts, self.axis)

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
        self.parts = [kept.copy() if 2 * (self.stop - before) < self.stop - self.start else kept]
        self.start = before
