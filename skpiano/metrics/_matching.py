"""Pairing true notes with estimated ones."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from .._utils import Range, check_value
from ..containers import Notes


def match_notes(
    true: Notes,
    found: Notes,
    *,
    onset_tolerance: float = 0.05,
    offset_ratio: float | None = None,
    offset_tolerance: float = 0.05,
) -> tuple[np.ndarray, np.ndarray]:
    """Pair true notes with estimated notes of the same pitch that agree with them in time.

    Each note is in at most one pair, and the number of pairs is the largest possible.

    Parameters
    ----------
    true : Notes
        The true notes of one recording.
    found : Notes
        The estimated notes of that recording.
    onset_tolerance : float, default=0.05
        The largest difference between the onsets of a pair, in seconds.
    offset_ratio : float or None, default=None
        The largest difference between the offsets of a pair, as a share of the true note's length.
        If None, offsets are ignored.
    offset_tolerance : float, default=0.05
        The difference between the offsets, in seconds, that is allowed however short the note is.
        It has no effect if `offset_ratio` is None.

    Returns
    -------
    true_index : ndarray of shape (n_pairs,)
        The index of each pair's note in `true`.
    found_index : ndarray of shape (n_pairs,)
        The index of each pair's note in `found`.

    See Also
    --------
    note_scores : Precision, recall and F-measure from these pairs.

    Examples
    --------
    >>> from skpiano import Notes
    >>> true, found = Notes([0, 1], [1, 2], [60, 62]), Notes([1.02], [2], [62])
    >>> true_index, found_index = match_notes(true, found)
    >>> true_index.tolist(), found_index.tolist()
    ([1], [0])
    """
    check_value("onset_tolerance", onset_tolerance, Range(0))
    if offset_ratio is not None:
        check_value("offset_ratio", offset_ratio, Range(0))
        check_value("offset_tolerance", offset_tolerance, Range(0))
    # Lay the timelines of all pitches end to end on one axis. The estimates that could match a true
    # note are then next to each other, from `low` to `high`, and a binary search finds them.
    span = max(true.end, found.end) + 2 * onset_tolerance + 1
    order = np.lexsort((found.onset, found.pitch))
    axis, place = (found.pitch * span + found.onset)[order], true.pitch * span + true.onset
    low, high = np.searchsorted(
        axis, [place - onset_tolerance - 1e-4, place + onset_tolerance + 1e-4]
    )
    # Each candidate pair is the true note i[k] with the estimated note j[k].
    i = np.repeat(np.arange(len(true)), high - low)
    j = order[np.arange(len(i)) - (np.cumsum(high - low) - high)[i]]

    # Distances are rounded to 0.1 ms, as in mir_eval, so that exactly 50 ms is within 50 ms.
    agree = np.round(abs(true.onset[i] - found.onset[j]), 4) <= onset_tolerance
    if offset_ratio is not None:
        allowed = np.maximum(offset_ratio * (true.offset - true.onset), offset_tolerance)
        agree &= np.round(abs(true.offset[i] - found.offset[j]), 4) <= allowed[i]
    edges = i[agree].astype(np.int32), j[agree].astype(np.int32)
    graph = csr_array((np.ones(agree.sum(), bool), edges), shape=(len(true), len(found)))
    partner = maximum_bipartite_matching(graph, perm_type="column")
    return np.flatnonzero(partner >= 0), partner[partner >= 0]


def velocity_errors(
    true: Notes, found: Notes, true_index: np.ndarray, found_index: np.ndarray
) -> np.ndarray:
    """Compute the error of each pair's velocity, as a share of the range of the true velocities.

    The estimated velocities are first mapped onto the true ones by linear regression.
    """
    if not len(true_index):
        return np.empty(0)
    wanted = (true.velocity[true_index] - true.velocity.min()) / max(np.ptp(true.velocity), 1)
    given = np.column_stack([found.velocity[found_index], np.ones(len(found_index))])
    return abs(given @ np.linalg.lstsq(given, wanted, rcond=None)[0] - wanted)
