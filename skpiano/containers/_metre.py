"""Where the beats lie in the bars of a sheet. All times are in quarter notes."""

import numpy as np

_SAME = 1e-6


def pulse(beats: int, beat_type: int) -> tuple[int, float, bool]:
    """Return the beats in a bar, the length of one, and whether it is dotted, as in 6/8."""
    if beats > 3 and beats % 3 == 0:
        return beats // 3, 12 / beat_type, True
    return beats, 4 / beat_type, False


def lead_ins(bars: np.ndarray) -> np.ndarray:
    """Find how much each bar lacks at its start.

    A short bar is counted from its end if it is the first, or completes the short bar before it.
    """
    lacks = 4 * bars["beats"] / bars["beat_type"] - bars["length"]
    late = np.zeros(len(bars))
    for i in np.flatnonzero(lacks > _SAME):
        if i == 0 or (not late[i - 1] and abs(lacks[i - 1] - bars["length"][i]) < _SAME):
            late[i] = lacks[i]
    return late


def written_beats(bars: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the time of each beat, and whether it begins a bar."""
    times, firsts = [np.empty(0)], [np.empty(0, bool)]
    rows = bars[["onset", "length", "beats", "beat_type"]].tolist()
    for (onset, length, *metre), late in zip(rows, lead_ins(bars), strict=True):
        own = np.arange(onset - late, onset + length - _SAME, pulse(*metre)[1])
        firsts.append((np.arange(len(own)) == 0)[own > onset - _SAME])
        times.append(own[own > onset - _SAME])
    return np.concatenate(times), np.concatenate(firsts)
