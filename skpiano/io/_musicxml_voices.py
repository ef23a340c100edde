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

    def _voice(
        self, heads: Sequence[Head], voice: int, stem: str, silences: Sequence[tuple[int, int]]
    ) -> Text:
        """Its rests show during the `silences`, and in the beats that it has a note in."""
        chords: dict[int, list[Head]] = {}
        graces: dict[int, list[Head]] = {}
        for head in heads:
            (chords if head.end > head.start else graces).setdefault(
                max(head.start, self.start), []
            ).append(head)
        times = {
            self.start,
            self.end,
            *chords,
            *(min(own[0].end, self.end) for own in chords.values()),
        }
        edges = sorted(times.union(*silences))
        events = [sorted(chords.get(time, ()), key=lambda head: head.pitch) for time in edges[:-1]]
        written = self.bar.symbols(
            [t - self.origin for t in edges], [not chord for chord in events]
        )
        symbols = [(one, chord) for own, chord in zip(written, events, strict=True) for one in own]
        beams = self.bar.beams([s for s, _ in symbols], [bool(chord) for _, chord in symbols])
        busy = {s.start // self.bar.beat for s, chord in symbols if chord}
        waiting = sorted(graces, reverse=True)
        for (symbol, chord), own in zip(symbols, beams, strict=True):
            now = symbol.start + self.origin
            while waiting and waiting[-1] < symbol.end + self.origin:
                yield from self._graces(graces[waiting.pop()], voice)
            is_shown = (
                symbol.start // self.bar.beat in busy and symbol.end - symbol.start < self.bar.beat
            )
            is_shown |= bool(chord) or any(a <= now < b for a, b in silences)
            text = "".join(f'<beam number="{n}">{word}</beam>' for n, word in enumerate(own[:8], 1))
            yield from self._symbol(symbol, chord, voice, (stem, text, not is_shown))
        for time in reversed(waiting):
            yield from self._graces(graces[time], voice)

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
