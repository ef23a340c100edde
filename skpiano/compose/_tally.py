"""Counting the votes of several transcribers on strikes, sounding keys and the pedal."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from ..containers import DEFAULT_VELOCITY, Notes, next_lift, sustain
from ..decoding import Candidates
from ..metrics import match_notes

# Each member's log-odds are clipped to the range from -SURE to SURE, so that an overconfident
# member cannot overrule the others. A member that has no candidate for a strike votes -SURE.
SURE = 3.0


def _group(ballots: Sequence[Candidates], tolerance: float) -> np.ndarray:
    """Find which candidates of different members stand for the same strike.

    `ballots` holds the candidates of each member. From the surest candidate down, each joins the
    nearest strike of its key within `tolerance` seconds, or else starts a new strike.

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
    """List every strike that any member proposes, with the weighted mean of their log-odds.

    The time and the velocity of a strike are means too, in which a member counts more the surer it
    is. The result is sorted by key and then by time.
    """
    rows = _group(ballots, tolerance)

    def table(field: str, missing: float) -> np.ndarray:
        """Gather one field of the candidates, with a row per strike and a column per member."""
        columns = np.full(rows.shape, missing, dtype=float)
        for member, ballot in enumerate(ballots):
            if (values := getattr(ballot, field)) is not None:
                # The index -1, for a member without a candidate, picks the appended value.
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
    voted = (log_odds @ weights)[order]
    return Candidates(keys[order], times[order], voted, velocities, expit(voted))


def _mean_velocities(velocities: np.ndarray, say: np.ndarray) -> np.ndarray:
    """Average each row with the weights `say`, skipping the zeros that mean "no velocity"."""
    say = say * (velocities > 0)
    total = say.sum(axis=1)
    mean = (say * velocities).sum(axis=1) / np.where(total > 0, total, 1)
    return np.where(total > 0, np.rint(mean), DEFAULT_VELOCITY)


def _vote_on_presses(pedals: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Find the presses during which members with over half of the weight hold the pedal down."""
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
    """Add the voted pedal and the key releases to the voted `notes`.

    `members` holds each member's own transcription. Only those that have any pedal take part.
    """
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
    # Keep a release only if the voted pedal is down at that time, or it would cut the note short.
    release = np.where(next_lift(presses, release) > release, release, notes.offset)
    return sustain(notes.assign(offset=release), presses)
