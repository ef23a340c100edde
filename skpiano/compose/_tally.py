"""Counting the votes of several transcribers on strikes, sounding keys and the pedal."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ..containers import DEFAULT_VELOCITY, Notes, next_lift, sustain
from ..decoding import Candidates
from ..metrics import match_notes

# No member's log-odds count for more than this either way, so that none can overrule the others
# by being sure. A member that has no candidate for a strike votes as far against it as it can.
SURE = 3.0


def _group(ballots: Sequence[Candidates], tolerance: float) -> np.ndarray:
    """Join the members' candidates for one strike, starting with the surest.

    Returns a row for each strike with the index of each member's candidate, or -1 for none.
    """
    entries = [
        (-log_odds, member, index, key, time)
        for member, ballot in enumerate(ballots)
        for index, (key, time, log_odds) in enumerate(
            zip(ballot.keys.tolist(), ballot.times.tolist(), ballot.log_odds.tolist(), strict=True)
        )
    ]
    rows: list[list[int]] = []
    strikes: dict[int, list[tuple[float, int]]] = defaultdict(list)  # each key's times and rows
    for _, member, index, key, time in sorted(entries):
        place = bisect_left(strikes[key], (time, 0))
        distance, row = min(
            (
                (abs(other - time), row)
                for other, row in strikes[key][max(place - 1, 0) : place + 1]
                if rows[row][member] < 0
            ),
            default=(np.inf, 0),
        )
        if distance > tolerance:
            row = len(rows)
            rows.append([-1] * len(ballots))
            strikes[key].insert(place, (time, row))
        rows[row][member] = index
    return np.array(rows, dtype=int).reshape(-1, len(ballots))


def vote_on_strikes(
    ballots: Sequence[Candidates], weights: np.ndarray, tolerance: float
) -> Candidates:
    """Every strike that a member considers, with the weighted mean of the members' log-odds.

    Its time and its velocity are means too, in which a member counts more the surer it is. The
    result is sorted by key and then by time.
    """
    rows = _group(ballots, tolerance)

    def table(field: str, missing: float) -> np.ndarray:
        """A column for each member. The index -1 picks the value that is appended."""
        columns = np.full(rows.shape, missing, dtype=float)
        for member, ballot in enumerate(ballots):
            if (values := getattr(ballot, field)) is not None:
                columns[:, member] = np.append(values, missing)[rows[:, member]]
        return columns

    keys = table("keys", -1).max(axis=1).astype(int)
    log_odds = np.clip(table("log_odds", -SURE), -SURE, SURE)
    say = weights * expit(log_odds) * (rows >= 0)
    times = (say * table("times", 0)).sum(axis=1) / say.sum(axis=1)
    order = np.lexsort((times, keys))

    velocities = None
    if any(ballot.velocities is not None for ballot in ballots):
        velocities = _mean_velocities(table("velocities", 0), say)[order]
    return Candidates(keys[order], times[order], (log_odds @ weights)[order], velocities)


def _mean_velocities(velocities: np.ndarray, say: np.ndarray) -> np.ndarray:
    """The mean of each row, in which 0 stands for a member that has no velocity for the strike."""
    say = say * (velocities > 0)
    total = say.sum(axis=1)
    mean = (say * velocities).sum(axis=1) / np.where(total > 0, total, 1)
    return np.where(total > 0, np.rint(mean), DEFAULT_VELOCITY)


def _vote_on_presses(pedals: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """The times at which members with over half of the weight hold the pedal down."""
    edges = np.unique(np.concatenate(pedals))
    middles = (edges[:-1] + edges[1:]) / 2
    # A time lies within a press if an odd number of ups and downs come before it.
    down = np.array([np.searchsorted(pedal.ravel(), middles) % 2 for pedal in pedals])
    held = weights @ down > weights.sum() / 2
    # Where one press ends as the next begins, the pedal is up for an instant and damps the strings.
    changed = np.array([np.isin(edges, np.intersect1d(*pedal.T)) for pedal in pedals])
    lifted = weights @ changed >= weights.sum() / 2
    starts = held & (lifted[:-1] | ~np.append(False, held[:-1]))
    stops = held & (lifted[1:] | ~np.append(held[1:], False))
    return np.column_stack([edges[:-1][starts], edges[1:][stops]])


def add_pedal(
    notes: Notes, members: Sequence[Notes], weights: np.ndarray, tolerance: float
) -> Notes:
    """Give the voted notes the pedal, and the key releases under it, of members that have them."""
    pedalled = [i for i in np.argsort(weights, kind="stable") if len(members[i].pedal)]
    if not pedalled:
        return notes
    release = notes.offset.copy()
    for member in (members[i] for i in pedalled):  # the heaviest comes last, and so prevails
        member = member.select(member.release < member.offset)
        ours, theirs = match_notes(notes, member, onset_tolerance=tolerance)
        held_for = (member.release - member.onset)[theirs]
        release[ours] = np.minimum(notes.onset[ours] + held_for, notes.offset[ours])
    presses = _vote_on_presses([members[i].pedal for i in pedalled], weights[pedalled])
    # A key that came up while the voted pedal is up would cut its note short.
    release = np.where(next_lift(presses, release) > release, release, notes.offset)
    return sustain(Notes(notes.onset, release, notes.pitch, notes.velocity), presses)
