"""Names of notes as places on the line of fifths, where F is -1, C is 0 and F# is 6."""

import numpy as np

_LETTERS = "FCGDAEB"


def fifths_of(spelling: np.ndarray) -> np.ndarray:
    names, which = np.unique(spelling, return_inverse=True)
    places = [_LETTERS.index(n[0]) - 1 + 7 * (n.count("#") - n.count("b")) for n in names]
    return np.array(places, int)[which]


def spelling_of(fifths: int) -> str:
    alter, letter = divmod(fifths + 1, 7)
    return _LETTERS[letter] + "#" * alter + "b" * -alter
