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
    """Find a largest set of pairs of true and estimated notes that agree.

    Parameters
    ----------
    true : Notes
        The true notes of one recording.
    found : Notes
        The estimated notes of that recording.
    onset_tolerance : float, default=0.05
        The seconds by which the onsets of a pair may differ.
    offset_ratio : float or None, default=None
        The share of the true length by which the offsets may differ. None ignores offsets.
    offset_tolerance : float, default=0.05
        The seconds by which the offsets may always differ, however short the note is.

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
    >>> match_notes(Notes([0, 1], [1, 2], [60, 62]), Notes([1.02], [2], [62]))[0].tolist()
    [1]
    """
    check_value("onset_tolerance", onset_tolerance, Range(0))
    if offset_ratio is not None:
        check_value("offset_ratio", offset_ratio, Range(0))
        check_value("offset_tolerance", offset_tolerance, Range(0))
    # On one axis with the pitches far apart, each note's candidates are a contiguous stretch.
    span = max(true.end, found.end) + 2 * onset_tolerance + 1
    order = np.lexsort((found.onset, found.pitch))
    axis, place = (found.pitch * span + found.onset)[order], true.pitch * span + true.onset
    low, high = np.searchsorted(
        axis, [place - onset_tolerance - 1e-4, place + onset_tolerance + 1e-4]
    )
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
    """Each pair's error as a share of the true range, after the best linear map of `found`."""
    if not len(true_index):
        return np.empty(0)
    wanted = (true.velocity[true_index] - true.velocity.min()) / max(np.ptp(true.velocity), 1)
    given = np.column_stack([found.velocity[found_index], np.ones(len(found_index))])
    return abs(given @ np.linalg.lstsq(given, wanted, rcond=None)[0] - wanted)
