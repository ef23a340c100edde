"""Sheets that the tests write themselves."""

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
