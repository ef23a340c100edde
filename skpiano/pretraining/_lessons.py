"""Invented pieces like those of a first piano book, of which the collections of scores have few."""

from collections.abc import Iterator
from fractions import Fraction

from numpy.random import Generator

from ..containers import Sheet, spelling_of
from ..io import make_sheet
from ._curves import pick

# For each metre: its chance, the rhythms of a bar of the tune, and those that end a phrase. The
# values are quarter notes, and a negative one is a rest.
_METRES = {
    (4, 4): (
        0.46,
        "1 1 1 1, 1 1 1 1, 1 1 2, 2 1 1, 2 2, 3 1, 1.5 .5 1 1, 1.5 .5 2, 1.5 .5 1.5 .5, "
        "1 .5 .5 1 1, "
        ".5 .5 .5 .5 1 1, 1 1 .5 .5 1, 1 1 1 .5 .5, .5 .5 .5 .5 .5 .5 .5 .5, 2 .5 .5 .5 .5, 1 2 1, "
        "1 -1 1 -1, -1 1 1 1, .75 .25 1 1 1, 1 1/3 1/3 1/3 1 1, 1/3 1/3 1/3 1/3 1/3 1/3 2, "
        ".25 .25 .25 .25 .5 .5 1 1, .5 1 .5 1 1",
        "4, 4, 2 2, 1 1 2, 1.5 .5 2, 3 -1, 2 -2",
    ),
    (3, 4): (
        0.28,
        "1 1 1, 1 1 1, 2 1, 2 1, 1.5 .5 1, 1 .5 .5 .5 .5, .5 .5 1 1, 1 1 .5 .5, 2 .5 .5, 3, "
        ".5 .5 .5 .5 .5 .5, .75 .25 1 1, 1 -1 1, 1/3 1/3 1/3 1 1",
        "3, 3, 2 1, 2 -1",
    ),
    (2, 4): (
        0.11,
        ".5 .5 .5 .5, .5 .5 1, 1 .5 .5, 1 1, .5 .25 .25 .5 .5, .25 .25 .25 .25 .5 .5, 1.5 .5, "
        ".75 .25 .5 .5, .25 .25 .25 .25 .25 .25 .25 .25",
        "2, 1 -1, .5 .5 1",
    ),
    (6, 8): (
        0.15,
        "1 .5 1 .5, .5 .5 .5 .5 .5 .5, .5 .5 .5 1 .5, 1 .5 .5 .5 .5, .5 .5 .5 1.5, 1.5 1 .5, "
        ".75 .25 .5 1 .5, 1.5 1.5",
        "3, 1.5 1.5, 1.5 -1.5, 1 .5 1.5",
    ),
}
# Four bars of harmony, as steps of the scale from 0. The first three kinds end on the tonic.
_PHRASES = "0 3 4 0", "0 4 4 0", "0 1 4 0", "0 0 3 4", "0 4 0 4", "0 5 3 4", "0 3 0 4", "3 0 4 0"
# A figure of the left hand is a row of chords. Their notes are steps of the scale above the root.
_FIGURES = {
    "held": ("0", "0", "04", "024", "024", "07"),
    "dance": ("0 24 24 24 24 24", "0 47 47 47 47 47", "0 24 4 24 0 24"),
    "broken": ("0 4 2 4 2 4", "0 2 4 2 4 2", "0 4 7 4 7 4", "0 2 4 7 4 2", "0 4 0 4 0 4"),
}
_FIFTHS = {False: (0, 2, 4, -1, 1, 3, 5), True: (3, 5, 0, 2, 4, -1, 8)}  # in C major and A minor
_SEMITONES = {False: (0, 2, 4, 5, 7, 9, 11), True: (-3, -1, 0, 2, 4, 5, 8)}


def _rhythms(text: str) -> list[list[float]]:
    return [[float(Fraction(value)) for value in bar.split()] for bar in text.split(",")]


def _tune(metre: tuple[int, int], roots: list[int], rng: Generator) -> Iterator[tuple]:
    """Yield the bar, the place in it, the value and the step of the scale of each note."""
    rhythms, endings = map(_rhythms, _METRES[metre][1:])
    plain = rhythms[: rng.choice([5, 10, len(rhythms)])]
    motifs = [pick(plain, rng) for _ in range(3)]
    step, strong = int(pick((0, 2, 4, 7), rng)), 1.5 if metre == (6, 8) else 2 + (metre[0] == 3)
    for bar, root in enumerate(roots):
        rhythm = motifs[pick((0, 0, 1, 2), rng)] if rng.random() < 0.8 else pick(plain, rng)
        is_end = bar % 4 == 3 or (bar % 2 == 1 and rng.random() < 0.25)
        rhythm, now = pick(endings, rng) if is_end else rhythm, 0.0
        way = pick((-1, 1), rng)
        for value in rhythm:
            way = -way if rng.random() < 0.25 or not -1 < step + way < 10 else way
            step += way * rng.choice(3, p=[0.2, 0.62, 0.18])
            if now % strong == 0 and rng.random() < 0.92 and (step - root) % 7 not in (0, 2, 4):
                step += way if (step + way - root) % 7 in (0, 2, 4) else -way
            if bar == len(roots) - 1 and value == max(rhythm):
                step = 7 * round(step / 7)
            if value > 0:
                yield bar, now, value, step
            now += abs(value)


def _accompaniment(metre: tuple[int, int], roots: list[int], rng: Generator) -> Iterator[tuple]:
    length, style = 4 * metre[0] / metre[1], pick(("held", "held", "held", "dance", "broken"), rng)
    beat = 0.5 if metre in ((6, 8), (2, 4)) else 1.0
    if style == "held":
        value = pick((length, length, 1.0 if metre[0] == 3 else length / 2), rng)
    else:
        value = beat if style == "dance" or rng.random() < 0.5 else 0.5
    figure = pick(_FIGURES[style], rng).split()
    cycle = 3 if metre == (6, 8) or (metre[0] == 3 and value == 1) else 4 if metre[0] != 3 else 6
    lowest, is_close = rng.integers(-11, -6), rng.random() < 0.4
    for bar, root in enumerate(roots):
        is_last = bar == len(roots) - 1
        for i in range(1 if is_last else round(length / value)):
            root = root + 4 * (i > 0 and style == "held" and value > 1 and rng.random() < 0.3)
            for digit in figure[i % cycle % len(figure)]:
                step = (root - lowest) % 7 + lowest + int(digit)
                step = (step - lowest) % 7 + lowest if is_close and digit != "7" else step
                yield bar, i * value, length if is_last else value, step - 7 * (step > 1)


def lesson(rng: Generator) -> Sheet:
    """Invent a piece of 8 to 24 bars in C major or A minor."""
    metre = list(_METRES)[rng.choice(len(_METRES), p=[row[0] for row in _METRES.values()])]
    phrases = [pick(_PHRASES, rng) for _ in range(pick((1, 1, 3, 3, 5), rng))]
    roots = list(map(int, " ".join([*phrases, pick(_PHRASES[:3], rng)]).split()))
    length, is_minor = 4 * metre[0] / metre[1], bool(rng.random() < 0.2)
    upbeat = (rng.random() < 0.25) * (1.0 if metre in ((3, 4), (4, 4)) else 0.5)
    hands = [list(_tune(metre, roots, rng)), list(_accompaniment(metre, roots, rng))]
    if (texture := rng.random()) < 0.12:  # the tune alone, or in both hands
        hands[1] = [(*row[:3], row[3] - 7) for row in hands[0] if texture < 0.04]
    if upbeat:
        hands[0].insert(0, (-1, length - upbeat, upbeat, int(pick((-3, 0, 4), rng))))
    notes, octave = [], 60 + 12 * (rng.random() < 0.2)
    for staff, rows in enumerate(hands, 1):
        for bar, now, value, step in rows:
            pitch = (
                (octave if staff == 1 else 60) + 12 * (step // 7) + _SEMITONES[is_minor][step % 7]
            )
            onset, name = upbeat + bar * length + now, spelling_of(_FIFTHS[is_minor][step % 7])
            notes.append((onset, value, pitch, name, bar + bool(upbeat), 0, staff, 1, 0, 0, 0, 0))
    bars = [(0.0, upbeat, "0", *metre, 0)] * bool(upbeat)
    bars += [(upbeat + i * length, length, str(i + 1), *metre, 0) for i in range(len(roots))]
    tempo = {(3, 4): 120, (2, 4): 88}.get(metre, 104) * rng.lognormal(0, 0.14)
    return make_sheet(notes, bars, range(len(bars)), [(0, tempo)], [], "")
