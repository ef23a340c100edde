"""What the readers of sheets share: choosing the piano's part, and following the repeats."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ..containers import SHEET_BAR, SHEET_NOTE, Sheet
from ._limits import check_note_count, check_played_bars

Choice = int | str | Sequence[int | str] | None
SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_PIANO = re.compile(
    r"piano|\bpno\b|\bpf(te)?\b|[ck]lavier|klav\b|fl(ü|ue)gel|fortepian|keyboard|cembalo"
    r"|harpsi|clavecin|clavi|фортепиано|ピアノ|钢琴",
    re.IGNORECASE,
)


class Part(NamedTuple):
    name: str
    n_staves: int
    instrument: str = ""  # whatever else the file says of it


def _find_part(parts: Sequence[Part], wanted: int | str) -> list[int]:
    if isinstance(wanted, Integral):
        found = [int(wanted)] if 0 <= int(wanted) < len(parts) else []
    else:
        found = [i for i, part in enumerate(parts) if part.name.lower() == str(wanted).lower()]
    if not found:
        known = ", ".join(f"{i} {part.name!r}" for i, part in enumerate(parts))
        raise ValueError(f"it has no part {wanted!r}; its parts are {known}")
    return found


def choose_parts(parts: Sequence[Part], choice: Choice) -> list[int]:
    """Find the places of the parts that `choice` names, or else of those that a piano plays.

    Editors often leave a singer's part with the sound of a piano. The names of the parts therefore
    count first, then their having two staves, and only then their instruments.
    """
    if choice is None:
        named = [i for i, part in enumerate(parts) if _PIANO.search(part.name)]
        wide = [i for i, part in enumerate(parts) if part.n_staves > 1]
        sounding = [i for i, part in enumerate(parts) if _PIANO.search(part.instrument)]
        groups = [i for i in named if i in wide], named, [i for i in wide if i in sounding]
        found = next(filter(None, [*groups, wide, sounding]), list(range(len(parts))))
        if len(found) == 1 and not wide:  # the other hand may be a part of which nothing is said
            blank = [
                i
                for i, part in enumerate(parts)
                if not part.name and (i in sounding or not part.instrument)
            ]
            found += [i for i in blank[::-1] if abs(i - found[0]) == 1][:1]
        return sorted(found)
    if isinstance(choice, str) and choice == "all":
        return list(range(len(parts)))
    names = (
        list(choice) if isinstance(choice, Sequence) and not isinstance(choice, str) else [choice]
    )
    return sorted({i for wanted in names for i in _find_part(parts, wanted)})


@dataclass
class Signs:
    """The signs of one bar that tell where to go on."""

    opens: bool = False  # a repeat begins with it
    times: int = 0  # how often the repeat that ends with it is played, or 0 if none does
    passes: set[int] = field(default_factory=set)  # if it is in an ending, the passes that play it
    is_at: set[str] = field(default_factory=set)  # "segno" and "coda", if it begins at those
    then: set[str] = field(default_factory=set)  # "fine", "tocoda", "dacapo" and "dalsegno"


def _last_passes(signs: Sequence[Signs]) -> list[int]:
    """Find, for each bar in an ending, the highest pass of its group of endings."""
    last = [max(bar.passes, default=0) for bar in signs]
    for i in reversed(range(len(signs) - 1)):
        here, after = signs[i], signs[i + 1]
        if (
            here.passes
            and after.passes
            and not after.opens
            and min(after.passes) >= min(here.passes)
        ):
            last[i] = max(last[i], last[i + 1])
    return last


def playing_order(signs: Sequence[Signs]) -> list[int]:
    """List the bars as they are played. After a da capo or a dal segno, nothing is repeated."""
    last, order = _last_passes(signs), []
    jumped: set[int] = set()  # the bars whose da capo or dal segno has been followed
    now, start, count, returned_from = 0, 0, 1, -1
    while now < len(signs):
        bar, is_again = signs[now], now <= returned_from
        # A repeat that does not say where it begins does so after the one before it.
        is_past_endings = now > 0 and signs[now - 1].passes and not bar.passes
        if (bar.opens or is_past_endings) and now != start:
            start, count = now, 1
        is_skipped = bar.passes and (max(last[now], 2) if is_again else count) not in bar.passes
        if is_skipped and (bar.times or last[now] > max(bar.passes) or max(bar.passes) == 1):
            now += 1
            continue
        order.append(now)
        check_played_bars(len(order))
        codas = (
            [i for i in range(now + 1, len(signs)) if "coda" in signs[i].is_at] if bar.then else []
        )
        if bar.times and not is_again and count < max(bar.times, last[now], 2 * bool(bar.passes)):
            now, count = start, count + 1
        elif is_again and "fine" in bar.then:
            break
        elif is_again and "tocoda" in bar.then and codas:
            now = next((i for i in codas if i > returned_from), codas[-1])
            start, count = now, 1
        elif bar.then & {"dacapo", "dalsegno"} and now not in jumped:
            segni = [i for i in range(now + 1) if "segno" in signs[i].is_at]
            jumped.add(now)
            returned_from, now = now, segni[-1] if segni and "dalsegno" in bar.then else 0
        else:
            now += 1
            if bar.times and not bar.passes:
                start, count = now, 1
    return order


def make_sheet(
    notes: list[tuple],
    bars: list[tuple],
    order: Sequence[int],
    tempi: Sequence[Sequence[float]],
    pedal: Sequence[Sequence[float]],
    title: str,
) -> Sheet:
    """Make a sheet from the rows of its tables.

    Parts that all have one staff, as the two hands often do, become the staves of one part.
    """
    table, played = np.array(notes, SHEET_NOTE), np.array(order, int)
    check_note_count(np.bincount(table["bar"], minlength=len(bars))[played].sum())
    if ((table["pitch"] < 0) | (table["pitch"] > 127)).any():
        raise ValueError("it has a note outside the pitches of MIDI")
    if (table["staff"] == 1).all():
        table["staff"], table["part"] = 1 + np.unique(table["part"], return_inverse=True)[1], 0
    marks = np.reshape(pedal, (-1, 2)).astype(float)
    return Sheet(
        table[np.argsort(table["onset"], kind="stable")],
        np.array(bars, SHEET_BAR),
        played,
        tempi=np.reshape(sorted({t: q for t, q in tempi if 0 < q < np.inf}.items()), (-1, 2)),
        pedal=np.unique(marks[np.isfinite(marks[:, 1]) & (marks[:, 1] > marks[:, 0])], axis=0),
        title=" ".join(title.split()),
    )


def spell(step: str, alter: int) -> str:
    return step + "#" * alter + "b" * -alter
