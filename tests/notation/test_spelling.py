"""The rules of spelling, where the network is sure of the white keys and unsure of the black."""

import numpy as np
import pytest

from skpiano.notation._spelling import spell


def spelled(chords):
    """Spell chords that are 0.3 s apart, without a key signature."""
    pitch = np.concatenate(chords)
    time = 0.3 * np.repeat(np.arange(len(chords)), list(map(len, chords)))
    is_black = np.isin(pitch % 12, [1, 3, 6, 8, 10])
    opinion = np.where(is_black[:, None], -np.log(3), [-9, 0, -9])
    return spell(pitch, time, np.zeros(len(pitch), int), opinion)


@pytest.mark.parametrize(
    ("chords", "expected"),
    [
        ([[64, 68, 71]], "E G# B"),
        ([[65, 68, 72]], "F Ab C"),
        ([[59, 63, 66]], "B D# F#"),
        ([[62], [63], [64]], "D D# E"),
        ([[64], [63], [62]], "E Eb D"),
    ],
)
def test_a_note_is_spelled_by_its_chord_and_by_where_it_leads(chords, expected):
    assert spelled(chords) == expected.split()
