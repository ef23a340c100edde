"""Cutting the notes and rests of one voice in one bar into the values that can be written.

A bar is a tree of *cells*: it divides into beats as its metre says, and each cell then into halves.
A symbol may cross the borders of cells only in the ways that leave the metre visible. Times are
whole numbers of some small unit.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..containers import pulse


class Cell(NamedTuple):
    start: int
    length: int
    divisions: tuple[int, ...]  # of this cell and of those below it; after these come halves
    ratio: tuple[int, int] = (1, 1)  # in a tuplet, so many notes take the time of so many

    @property
    def end(self) -> int:
        return self.start + self.length

    @property
    def n_parts(self) -> int:
        return self.divisions[0] if self.divisions else 2

    def part(self, i: int) -> "Cell":
        length = self.length // self.n_parts
        return Cell(self.start + i * length, length, self.divisions[1:], self.ratio)


class Symbol(NamedTuple):
    start: int
    end: int
    level: int  # 0 for a quarter note, 1 for an eighth, -1 for a half
    is_dotted: bool
    cell: Cell  # its tuplet, or else the bar


def _odd(n: int) -> int:
    return n // (n & -n)


class Bar:
    """The cells of a bar of `length`, if a quarter note has `quarter` units."""

    def __init__(self, beats: int, beat_type: int, length: int, quarter: int) -> None:
        n_beats, beat, is_dotted = pulse(beats, beat_type)
        self.quarter, self.beat = quarter, round(beat * quarter)
        n_beats = max(n_beats, -(-length // self.beat))
        divisions = {1: (), 4: (2, 2)}.get(n_beats, (n_beats,)) + (3,) * is_dotted
        self.whole = Cell(0, n_beats * self.beat, divisions)

    def _tuplets(self, cell: Cell, edges: Sequence[int]) -> Iterator[Cell]:
        points = [edge - cell.start for edge in edges if cell.start < edge < cell.end]
        n = cell.length // math.gcd(cell.length, *points)
        actual = _odd(n // math.gcd(n, math.prod(cell.divisions)))
        if actual == 1:
            return
        parts = list(map(cell.part, range(cell.n_parts)))
        if all(part.start in edges for part in parts[1:]):
            is_tuplet = False
        elif cell.length > self.beat:
            is_tuplet = n == 3 and cell.divisions == (2,)
        else:
            is_tuplet = n % 3 > 0 if cell.divisions else n < 12 or actual > 3
        if is_tuplet:
            normal = 3 if cell.divisions == (3,) else 2
            normal <<= max(int(math.log2(actual / normal)), 0)
            yield Cell(cell.start, cell.length, (actual,), (actual, normal))
        else:
            for part in parts:
                yield from self._tuplets(part, edges)

    def _value(self, length: int, cell: Cell) -> tuple[int, bool] | None:
        """Find the level and the dot of the one symbol that has this length, if there is one."""
        written, quarter = length * cell.ratio[0], self.quarter * cell.ratio[1]
        above, below = (n // math.gcd(written, quarter) for n in (written, quarter))
        if _odd(below) > 1 or _odd(above) > 3 or above > 12:
            return None
        return below.bit_length() - above.bit_length(), _odd(above) == 3

    def _may_cross(self, start: int, end: int, cell: Cell, is_rest: bool) -> bool:
        part, first, last = cell.length // cell.n_parts, start - cell.start, end - cell.start
        if last - first == cell.length:
            return True
        if is_rest:
            return first == 0 and cell.length <= self.beat and cell.ratio == (1, 1)
        if first % part == 0 and last % part == 0:
            return True
        if 3 in cell.divisions[1:] or 2 * first % part or 2 * last % part:
            return False
        is_small = cell.n_parts == 2 or cell.length <= self.beat
        return first % part == 0 or (is_small and (last == cell.length or last - first == part))

    def _cut(self, start: int, end: int, cell: Cell, is_rest: bool) -> Iterator[tuple]:
        part = cell.length // cell.n_parts
        first, last = (start - cell.start) // part, (end - 1 - cell.start) // part
        if first == last:
            yield from self._cut(start, end, cell.part(first), is_rest)
        elif (value := self._value(end - start, cell)) and self._may_cross(
            start, end, cell, is_rest
        ):
            yield start, end, *value
        else:
            border = cell.part(first + 1 if (start - cell.start) % part else last).start
            yield from self._cut(start, border, cell, is_rest)
            yield from self._cut(border, end, cell, is_rest)

    def symbols(self, edges: Sequence[int], rests: Sequence[bool]) -> list[list[Symbol]]:
        """Write each event, which lasts from one of the `edges` to the next."""
        tuplets = list(self._tuplets(self.whole, edges))
        borders = sorted({time for cell in tuplets for time in (cell.start, cell.end)})
        events: list[list[Symbol]] = []
        for (start, end), is_rest in zip(pairwise(edges), rests, strict=True):
            events.append([])
            for a, b in pairwise([start, *(t for t in borders if start < t < end), end]):
                cell = next((own for own in tuplets if own.start <= a < own.end), self.whole)
                events[-1] += [Symbol(*row, cell) for row in self._cut(a, b, cell, is_rest)]  # type: ignore[call-arg]
        return events

    def beams(self, symbols: Sequence[Symbol], is_note: Sequence[bool]) -> list[list[str]]:
        """Say for each symbol of a voice how each of its beams goes on, in MusicXML's words."""
        quarter, whole = self.quarter, self.whole
        # Beams show the beats. Plain eighths are joined further, as in each half of 4/4.
        narrow = quarter if self.beat >= 2 * quarter else self.beat
        wide = (
            2 * quarter
            if whole.length % (2 * quarter) == 0
            and self.beat % quarter == 0
            and whole.divisions[:1] != (3,)
            else narrow
        )
        if self.beat < quarter:
            wide = (
                whole.length
                if whole.length <= 3 * quarter // 2
                else narrow * (1 + (whole.n_parts == 2))
            )
            narrow = wide if all(s.level <= 2 for s in symbols) else narrow
        is_mixed = {
            s.start // wide
            for s, note in zip(symbols, is_note, strict=True)
            if not (note and (s.level, s.is_dotted, s.cell.ratio) == (1, False, (1, 1)))
        }
        span = [narrow if s.start // wide in is_mixed else wide for s in symbols]
        counts = [max(s.level, 0) * note for s, note in zip(symbols, is_note, strict=True)]
        shared = [
            min(counts[i], counts[i + 1]) * (a.start // span[i] == b.start // span[i])
            for i, (a, b) in enumerate(pairwise(symbols))
        ]
        words = {(False, True): "begin", (True, True): "continue", (True, False): "end"}
        beams = []
        for count, left, right in zip(counts, [0, *shared], [*shared, 0], strict=True):
            hook = "backward hook" if left >= right else "forward hook"
            levels = range(count if left or right else 0)
            beams.append([words.get((n < left, n < right), hook) for n in levels])
        return beams
