"""Sheets that the tests write themselves."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

NAMES = ["C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B"]


def note(name, duration=1, before="", after=""):
    """A note such as "F#4" in MusicXML."""
    alter = name.count("#") - name.count("b")
    pitch = f"<step>{name[0]}</step><alter>{alter}</alter><octave>{name[-1]}</octave>"
    length = "" if "grace" in before else f"<duration>{duration}</duration>"
    return f"<note>{before}<pitch>{pitch}</pitch>{length}{after}</note>"


def attributes(metre="1/4", divisions=1, key=0, more=""):
    beats, unit = metre.split("/")
    time = f"<time><beats>{beats}</beats><beat-type>{unit}</beat-type></time>"
    inside = f"<divisions>{divisions}</divisions><key><fifths>{key}</fifths></key>{time}{more}"
    return f"<attributes>{inside}</attributes>"


def score(**parts):
    """A file of MusicXML, from a list of the contents of the bars of each part."""
    names = (f'<score-part id="{n}"><part-name>{n}</part-name></score-part>' for n in parts)
    text = f"<score-partwise><part-list>{''.join(names)}</part-list>"
    for name, bars in parts.items():
        numbered = (f'<measure number="{i + 1}">{bar}</measure>' for i, bar in enumerate(bars))
        text += f'<part id="{name}">{"".join(numbered)}</part>'
    return text + "</score-partwise>"


def piece(seed, n_bars=16):
    """A tune in eighth notes over a bass in half notes, in 4/4. Its first half is repeated."""
    rng, scale = np.random.default_rng(seed), np.array([0, 2, 4, 5, 7, 9, 11])
    steps = np.abs(np.cumsum(rng.choice([-3, -2, -1, 1, 2, 3], 8 * n_bars)) % 24 - 12)
    tune = (60 + 12 * (steps // 7) + scale[steps % 7]).reshape(n_bars, 8)
    bars = []
    for i, pitches in enumerate(tune):
        bass = 43 + rng.choice(scale, 2, replace=False)
        bar = (
            attributes("4/4", 2, more="<staves>2</staves>") + '<sound tempo="100"/>'
            if not i
            else ""
        )
        bar += "".join(note(f"{NAMES[p % 12]}{p // 12 - 1}") for p in pitches)
        bar += "<backup><duration>8</duration></backup>"
        bar += "".join(
            note(f"{NAMES[p % 12]}{p // 12 - 1}", 4, after="<staff>2</staff>") for p in bass
        )
        bars.append(
            bar + '<barline><repeat direction="backward"/></barline>' * (i + 1 == n_bars // 2)
        )
    return score(Piano=bars)


def kern(metre, key, right, left):
    """A file of kern, from the notes of each hand, in which "|" is a bar line."""

    def timed(text):
        now, found = Fraction(0), {}
        for token in text.split():
            found[now, token != "|"] = token.replace("+", " ") if token != "|" else "="
            if token != "|":
                value = token.split("+")[0].lstrip("[")
                plain = Fraction(4, int("".join(filter(str.isdigit, value))))
                now += plain * Fraction(3, 2) if "." in value else plain
        return found

    low, high = timed(left), timed(right)
    lines = [f"{low.get(at, '.')}\t{high.get(at, '.')}" for at in sorted(low | high)]
    header = [f"{token}\t{token}" for token in ("**kern", f"*k[{key}]", f"*M{metre}")]
    return "\n".join([*header, *lines, "*-\t*-"])


# Simple pieces in the manner of a first piano book, each with its quarter notes in a minute.
SIMPLE = {
    "march": (
        108,
        kern(
            "4/4",
            "",
            "4c 4e 4g 4e | 4f 8e 8d 2e | 4d 4f 4a 4f | 4.g 8f 2e | 4e 4g 4cc 4g | "
            "8a 8g 8f 8e 2d | 4e 4g 4d 4B | 1c |",
            "1C+1G | 2BB+2G 2C+2G | 1D+1F | 2BB+2G 2C+2G | 1C+1E | 2FF+2F 2GG+2G | "
            "2C+2G 2GG+2F | 1C+1E |",
        ),
    ),
    "waltz": (
        138,
        kern(
            "3/4",
            "f#",
            "4d | 2b 4g | 4.a 8b 4cc | 2a 4f# | 2g 4d | 2ee 4cc | 4.dd 8cc 4b | 4a 4e 4f# | 2.g |",
            "4r | 4GG 4D+4B 4D+4B | 4AA 4E+4c 4E+4c | 4D 4A+4c 4A+4c | 4GG 4D+4B 4D+4B | "
            "4C 4G+4c 4G+4c | 4GG 4D+4B 4D+4B | 4D 4A+4c 4A+4c | 2.GG+2.D |",
        ),
    ),
    "jig": (
        120,
        kern(
            "6/8",
            "b-",
            "8c | 4f 8a 4cc 8a | 8b- 8a 8g 4a 8f | 4g 8b- 4dd 8b- | 8cc 8b- 8a 4g 8c | "
            "4f 8a 4cc 8a | 8b- 8cc 8dd 4cc 8a | 8g 8a 8b- 4e 8g | 2.f |",
            "8r | 4.F+4.A 4.F+4.A | 4.E+4.G 4.F+4.A | 4.BB-+4.G 4.BB-+4.G | 4.C+4.F 4.C+4.E | "
            "4.F+4.A 4.F+4.A | 4.BB-+4.F 4.F+4.A | 4.BB-+4.G 4.C+4.G | 2.FF+2.F |",
        ),
    ),
}


def play(sheet, tempo, seed=0, jitter=0.012):
    """Play a sheet to a click, with a human's jitter."""
    rng = np.random.default_rng(seed)
    notes = replace(sheet, tempi=np.array([[0, tempo]])).to_notes().shift(1)
    onset = notes.onset + rng.normal(0, jitter, len(notes))
    end = onset + (notes.offset - notes.onset) * rng.uniform(0.85, 0.97, len(notes))
    velocity = rng.normal(62 + 10 * (notes.pitch >= 60), 5).round()
    return notes.assign(onset=onset, offset=end, release=end, velocity=velocity)


def as_written(sheet):
    """All that a reader sees of the notes of a sheet, but their voices."""
    notes = sheet.notes[["onset", "value", "pitch", "spelling", "staff", "bar"]].tolist()
    bars = sheet.bars[["length", "beats", "beat_type", "key"]].tolist()
    return sorted((round(a, 6), round(b, 6), *rest) for a, b, *rest in notes), bars
