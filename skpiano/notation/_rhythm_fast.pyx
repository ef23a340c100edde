"""The Viterbi search over the place in the bar and the tempo."""

import numpy as np

from libc.math cimport INFINITY, exp, log, log1p

cdef enum:
    N_TEMPI = 7  # ranges of tempo, in each of which the best path to a place is kept
    MOST_PATHS = 64
    MOST_BARS = 3  # whole bars that one step can pass over

cdef double TEMPO_RANGE = 0.2  # the width of one, as a natural logarithm
cdef double RETURN = 0.25  # how fast a tempo goes back to the usual one, against how fast it follows
cdef double BEAM = 14.0
cdef double JITTER = 0.04, ROLL = 0.15  # seconds that soften the comparison of short steps
cdef double MOST_SURPRISE = 0.5  # a step changes the tempo by no more than one that is so far off

cdef struct Path:
    double score, period, since  # `period` is the logarithm of the seconds in a beat
    int place, step, parent


def best_path(
    const double[::1] time,
    const float[:, ::1] place_scores,
    const float[:, ::1] step_scores,
    const int[::1] places,
    const int[::1] step_class,
    const double[::1] step_cost,
    int bar,
    int beat,
    double period,
    double timing,
    double spread,
    double memory,
    double anchor,
):
    cdef Py_ssize_t n = time.shape[0], n_places = places.shape[0], i, j, q, slot, size = 0
    if not (n and n_places) or (place_scores.shape[0], place_scores.shape[1]) != (n, n_places):
        raise ValueError("place_scores must have a row for each time, and a column for each place.")
    if min(step_class.shape[0], step_cost.shape[0]) < (MOST_BARS + 1) * bar:
        raise ValueError("The tables of steps are too short.")
    if step_scores.shape[0] != n or np.min(step_class) < 0 or np.max(step_class) >= step_scores.shape[1]:
        raise ValueError("step_scores must have a row for each time, and a column for each class.")
    if np.min(places) < 0 or np.max(places) >= bar or not np.isfinite(place_scores).all():
        raise ValueError("The places must lie in the bar, and have finite scores.")
    layout = np.dtype("f8,f8,f8,i4,i4,i4", align=True)
    cdef Path[::1] found = np.zeros(n_places * N_TEMPI, layout)
    cdef Path[::1] alive = np.zeros(MOST_PATHS, layout)
    cdef int[:, :, ::1] trail = np.zeros((n, MOST_PATHS, 2), np.intc)
    cdef Path old
    cdef double usual = log(period), best, floor, score, gap, seconds, surprise, gain, tempo, soft
    cdef int step, base, n_bars, k

    with nogil:
        for i in range(n):
            best = -INFINITY
            for slot in range(n_places * N_TEMPI):
                found[slot].score = -INFINITY
            for q in range(n_places if i == 0 else 0):
                found[q] = Path(place_scores[0, q], usual, time[0], q, places[q], 0)
                best = max(best, found[q].score)
            for j in range(size):
                old = alive[j]
                gap, seconds = time[i] - old.since, exp(old.period) / beat
                for q in range(n_places):
                    if old.score + place_scores[i, q] < best - BEAM:
                        continue
                    base = places[q] - places[old.place]
                    base += bar if base < 0 else 0
                    # Try the shortest step to this place, and the one that fits the time best.
                    n_bars = <int>max(min((gap / seconds - base) / bar + 0.5, MOST_BARS), 0)
                    for k in range(1 + (n_bars > 0)):
                        step = base + k * n_bars * bar
                        score = old.score + place_scores[i, q] - step_cost[step]
                        score += step_scores[i, step_class[step]]
                        if score < best - BEAM:
                            continue
                        soft = JITTER if step else ROLL
                        surprise = log((gap + soft) / (step * seconds + soft))
                        score -= timing * log1p((surprise / spread) ** 2)  # Student's distribution
                        gain = step / (step + memory * beat)
                        tempo = old.period + gain * max(min(surprise, MOST_SURPRISE), -MOST_SURPRISE)
                        tempo += RETURN * gain * (usual - tempo)
                        score -= anchor * (tempo - usual) ** 2
                        slot = <int>max(min((tempo - usual) / TEMPO_RANGE + N_TEMPI / 2.0, N_TEMPI - 1), 0)
                        slot += q * N_TEMPI
                        if score > found[slot].score:
                            found[slot] = Path(score, tempo, time[i] - (step == 0) * gap / 2, q, step, j)
                            best = max(best, score)
            # Narrow the beam until few enough paths are left.
            floor, size = 1.25 * BEAM, MOST_PATHS + 1
            while size > MOST_PATHS and floor > 1e-3:
                floor, size = 0.8 * floor, 0
                for slot in range(n_places * N_TEMPI):
                    size += found[slot].score >= best - floor
            size = 0
            for slot in range(n_places * N_TEMPI):
                if found[slot].score >= best - floor and size < MOST_PATHS:
                    alive[size] = found[slot]
                    trail[i, size, 0], trail[i, size, 1] = found[slot].step, found[slot].parent
                    size += 1

    steps = np.zeros(n, np.int64)
    j = np.argmax([alive[k].score for k in range(size)])
    score = alive[j].score
    for i in range(n - 1, -1, -1):
        steps[i], j = trail[i, j, 0], trail[i, j, 1]
    return np.cumsum(steps), score
