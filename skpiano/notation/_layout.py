"""The classes that the network chooses among, and where each stands in its outputs.

Rhythm is counted in beats, so that 3/8 and 3/4 are one thing. A beat has `TICKS` ticks.
"""

from fractions import Fraction
from itertools import accumulate

import numpy as np

TICKS = 720
WINDOW = 256  # chords that the network sees at once

# The kinds of metre, as the beats in a bar and whether they are dotted. One more kind stands for
# all other bars, such as those of five beats.
KINDS = (2, False), (3, False), (4, False), (2, True), (3, True), (4, True)
OTHER_KIND = len(KINDS)
UNITS = 0.5, 1.0, 2.0  # quarter notes in a beat, without its dot
# Seconds that a beat lasts, in steps of a quarter of an octave.
PERIODS = 0.18 * 2 ** (np.arange(20) / 4)

# The places in a plain beat and in a dotted one at which a note can begin.
_DIVISIONS = {False: (16, 12, 5), True: (24, 18)}
PLACES = {
    is_dotted: np.unique([TICKS * i // n for n in divisions for i in range(n)])
    for is_dotted, divisions in _DIVISIONS.items()
}
PHASES = np.union1d(*PLACES.values())

# The lengths of notes, and of the steps from one onset to the next.
_LENGTHS = (
    "0 1/24 1/18 1/16 1/12 1/10 1/9 1/8 1/6 3/16 1/5 2/9 1/4 1/3 3/8 5/12 1/2 7/12 5/8 2/3 3/4 5/6 "
    "7/8 1 9/8 7/6 5/4 4/3 3/2 5/3 7/4 2 9/4 7/3 5/2 8/3 11/4 3 7/2 4 9/2 5 6 7 8 12"
)
LENGTHS = np.array([int(TICKS * Fraction(text)) for text in _LENGTHS.split()])
# A note's span is twice the number of onsets inside it, plus one if it ends at an onset.
N_SPANS = 36

# What a played note is: written, a grace note, a further note of a trill, or a slip.
MAIN, GRACE, ORNAMENT, EXTRA = range(4)
# A spelling lies so many fifths above the tonic of the major key, or 12 fewer or 12 more.
LOWEST_FIFTH = -3


def _slices(**sizes: int) -> dict[str, slice]:
    ends = accumulate(sizes.values())
    return {name: slice(end - n, end) for (name, n), end in zip(sizes.items(), ends, strict=True)}


CHORD_HEADS = _slices(
    pulse=(OTHER_KIND + 1) * len(PERIODS),  # the kind of metre together with the period
    key=12,  # the sharps of the signature, modulo 12
    unit=len(UNITS),
    step=len(LENGTHS),  # from the onset before
    phase=len(PHASES),
    beat=4,  # its number in the bar; in another kind of bar, 0 for the first and else 1
)
NOTE_HEADS = _slices(role=4, staff=2, value=len(LENGTHS), span=N_SPANS, spelling=3)
N_CHORD_OUTPUTS, N_NOTE_OUTPUTS = CHORD_HEADS["beat"].stop, NOTE_HEADS["spelling"].stop


def kind_of(n_beats: int, is_dotted: bool) -> int:
    return KINDS.index((n_beats, is_dotted)) if (n_beats, is_dotted) in KINDS else OTHER_KIND


def nearest(table: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Find the index of the nearest entry of a sorted table."""
    return np.searchsorted((table[1:] + table[:-1]) / 2, values)


def degree_of(pitch: np.ndarray, key: np.ndarray) -> np.ndarray:
    """Find the place of the plainest spelling in the key, from 0 at `LOWEST_FIFTH` to 11."""
    return (7 * pitch - key - LOWEST_FIFTH) % 12
