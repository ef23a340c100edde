"""The notes and rests of one staff in one bar, as MusicXML."""

from collections.abc import Iterator, Sequence
from itertools import chain, count
from typing import NamedTuple

from ._symbols import Bar, Symbol

TYPES = "breve whole half quarter eighth 16th 32nd 64th 128th 256th 512th 1024th".split()  # noqa: SIM905
_VOICES = 4  # that editors allow on a staff


class Head(NamedTuple):
    """A note, with its times in the units of `Bar` from the start of the piece."""

    start: int
    end: int
    pitch: int
    voice: int
    name: str  # its <pitch>
    accidental: str
    notations: str  # those of its first symbol


class Duration(int):
    """A length among the pieces of a file's text, whose unit is settled last."""


Text = Iterator[str | Duration]


def type_of(level: int, is_dotted: bool, tag: str = "type", dot: str = "dot") -> str:
    return f"<{tag}>{TYPES[min(level + 3, len(TYPES) - 1)]}</{tag}>" + f"<{dot}/>" * is_dotted


def move(tag: str, length: int) -> Text:
    if length:
        yield from (f"<{tag}><duration>", Duration(length), f"</duration></{tag}>\n")


def number_voices(heads: Sequence[Head], first: int) -> list[Head]:
    """Number the voices of a staff from `first` on, and use no more than four if that can be done.

    A note that overlaps a different chord of its own voice moves to the first voice that is free.
    """
    own = sorted({head.voice for head in heads})
    last: dict[int, Head] = {}
    numbered = []
    for head in heads:
        for voice in chain([first + own.index(head.voice) % _VOICES], count(first)):
            before = last.get(voice, head)
            if head.end == head.start or before.end <= head.start or before[:2] == head[:2]:
                break
        if head.end > head.start:
            last[voice] = head
        numbered.append(head._replace(voice=voice))
    return numbered


def _silences(heads: Sequence[Head], start: int, end: int) -> list[tuple[int, int]]:
    found = []
    for head in sorted(heads):
        if head.start > start:
            found.append((start, head.start))
        start = max(start, head.end)
    return found + [(start, end)] * (start < end)


class StaffInBar:
    """Writes a bar whose cells begin at `origin`, and which is played from `start` to `end`."""

    def __init__(self, bar: Bar, origin: int, start: int, end: int, staff: int) -> None:
        self.bar, self.origin, self.start, self.end, self.staff = bar, origin, start, end, staff

    def _graces(self, graces: Sequence[Head], voice: int) -> Text:
        for i, head in enumerate(graces):
            place = "begin" if i == 0 else "end" if i == len(graces) - 1 else "continue"
            is_alone = len(graces) == 1
            beams = (
                "" if is_alone else "".join(f'<beam number="{n}">{place}</beam>' for n in (1, 2))
            )
            slash = ' slash="yes"' * is_alone
            yield f"<note><grace{slash}/>{head.name}<voice>{voice}</voice>"
            yield type_of(2 - is_alone, False)
            yield f"{head.accidental}<staff>{self.staff}</staff>{beams}</note>\n"

    def _symbol(
        self, symbol: Symbol, chord: Sequence[Head], voice: int, more: tuple[str, str, bool]
    ) -> Text:
        stem, beams, is_hidden = more
        start, end, (actual, normal) = (
            symbol.start + self.origin,
            symbol.end + self.origin,
            symbol.cell.ratio,
        )
        ratio = tuplet = ""
        if actual > 1:
            ratio = f"<actual-notes>{actual}</actual-notes><normal-notes>{normal}</normal-notes>"
            ratio = f"<time-modification>{ratio}</time-modification>"
            tuplet = '<tuplet type="start"/>' * (
                symbol.start == symbol.cell.start or start == self.start
            )
            tuplet += '<tuplet type="stop"/>' * (symbol.end == symbol.cell.end or end == self.end)
        for i, head in enumerate(chord or [Head(start, end, 0, voice, "<rest/>", "", "")]):
            is_first = head.start == start
            ties = ["stop"] * (not is_first) + ["start"] * (head.end > end)
            notations = "".join(f'<tied type="{tie}"/>' for tie in ties)
            notations += tuplet * (i == 0) + head.notations * is_first
            yield '<note print-object="no">' if is_hidden else "<note>"
            yield from ("<chord/>" * (i > 0) + head.name + "<duration>", Duration(end - start))
            yield "</duration>" + "".join(f'<tie type="{tie}"/>' for tie in ties)
            yield f"<voice>{voice}</voice>{type_of(symbol.level, symbol.is_dotted)}"
            yield f"{head.accidental * is_first}{ratio}{stem * bool(chord)}"
            yield f"<staff>{self.staff}</staff>"
            yield (
                beams * (i == 0)
                + f"<notations>{notations}</notations>" * bool(notations)
                + "</note>\n"
            )

    def _cut(self, heads: Sequence[Head], edges: set[int]) -> list[tuple[Symbol, list[Head]]]:
        """List the symbols of a voice, each with its chord. None of them crosses the `edges`."""
        chords: dict[int, list[Head]] = {}
        for head in sorted(heads, key=lambda head: head.pitch):
            chords.setdefault(max(head.start, self.start), []).append(head)
            edges = edges | {max(head.start, self.start), min(head.end, self.end)}
        times = sorted(edges | {self.start, self.end})
        events = [chords.get(time, []) for time in times[:-1]]
        written = self.bar.symbols([t - self.origin for t in times], [not e for e in events])
        return [(one, chord) for own, chord in zip(written, events, strict=True) for one in own]

    def _voice(
        self, heads: Sequence[Head], voice: int, stem: str, silences: Sequence[tuple[int, int]]
    ) -> Text:
        """Its rests show during the `silences`, and before a note of its own in the same beat."""
        graces = [head for head in heads if head.end == head.start]
        symbols = self._cut(
            [head for head in heads if head.end > head.start], set(chain(*silences))
        )
        beams = self.bar.beams([s for s, _ in symbols], [bool(chord) for _, chord in symbols])
        last_in_beat = {s.start // self.bar.beat: s.start for s, chord in symbols if chord}
        for (symbol, chord), words in zip(symbols, beams, strict=True):
            is_last = symbol.end + self.origin == self.end
            due = [head for head in graces if head.start < symbol.end + self.origin + is_last]
            yield from self._graces(due, voice)
            graces = [head for head in graces if head not in due]
            is_shown = symbol.start <= last_in_beat.get(symbol.start // self.bar.beat, -1)
            is_shown |= any(a <= symbol.start + self.origin < b for a, b in silences)
            text = "".join(f'<beam number="{n}">{w}</beam>' for n, w in enumerate(words[:8], 1))
            yield from self._symbol(symbol, chord, voice, (stem, text, not is_shown))

    def write(self, heads: Sequence[Head], first_voice: int) -> Text:
        """Write each voice, and go back to the start of the bar between them."""
        if not heads and self.end - self.start == self.bar.whole.length:
            yield from ('<note><rest measure="yes"/><duration>', Duration(self.end - self.start))
            yield f"</duration><voice>{first_voice}</voice><staff>{self.staff}</staff></note>\n"
            return
        voices: dict[int, list[Head]] = {first_voice: []}
        for head in heads:
            voices.setdefault(head.voice, []).append(head)
        sounding = [voice for voice in sorted(voices) if voices[voice]]
        silences = _silences(
            [head for head in heads if head.end > head.start], self.start, self.end
        )
        for i, voice in enumerate(sorted(voices)):
            way = ("up", "down")[sounding.index(voice) % 2] if voices[voice] else ""
            stem = f"<stem>{way}</stem>" if len(sounding) > 1 else ""
            yield from move("backup", self.end - self.start if i else 0)
            yield from self._voice(voices[voice], voice, stem, () if i else silences)
