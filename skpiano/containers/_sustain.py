"""What the sustain pedal does to notes."""

import numpy as np
from numpy.typing import ArrayLike

from ._notes import Notes
from ._pedal import check_presses, next_lift, next_strike


def sustain(notes: Notes, pedal: ArrayLike) -> Notes:
    """Let the sustain pedal hold the notes that end while it is down.

    Such a note sounds until the pedal comes up or its key is struck again, whichever is first.

    Parameters
    ----------
    notes : Notes
        The notes as the hands play them, each ending when its key is released.
    pedal : array-like of shape (n_presses, 2)
        The times in seconds at which the pedal goes down and comes up again.

    Returns
    -------
    Notes
        The notes as they sound, with their key releases in ``release`` and the presses in
        ``pedal``, sorted by onset. If there is no press, `notes` is returned as it is.

    See Also
    --------
    skpiano.Notes.read : Read a MIDI file, whose pedal is applied in the same way.

    Examples
    --------
    >>> held = sustain(Notes([0.0], [0.5], [60]), [[0.2, 2.0]])
    >>> held.release, held.offset
    (array([0.5]), array([2.]))
    """
    presses = check_presses(pedal)
    if not len(presses):
        return notes
    held = np.minimum(next_lift(presses, notes.offset), next_strike(notes.onset, notes.pitch))
    release = np.clip(notes.release, notes.onset, notes.offset)
    offset = np.maximum(notes.offset, held)
    return notes.assign(offset=offset, release=release, pedal=presses).sorted()
