"""Proximal maps along the diagonals of the activity tensor."""

import numpy as np

from cython cimport floating
from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, fabs

cdef extern from *:
    """
    #ifdef _OPENMP
    #include <omp.h>
    #else
    #define omp_get_max_threads() 1
    #endif
    """
    int omp_get_max_threads() nogil


def max_threads():
    """Return the threads that OMP_NUM_THREADS, joblib and threadpoolctl allow; 1 without OpenMP."""
    return omp_get_max_threads()


cdef Py_ssize_t _check_bounds(const Py_ssize_t[::1] bounds, Py_ssize_t total) except -1:
    """Check that `bounds` cuts `total` items into segments, and return the longest length."""
    steps = np.diff(bounds)
    if not len(bounds) or bounds[0] != 0 or bounds[len(bounds) - 1] != total or (steps < 0).any():
        raise ValueError(f"The bounds must rise from 0 to {total}.")
    return steps.max(initial=0)


cdef bint _is_zero(
    const floating *y, const floating *w, Py_ssize_t n, double l1, double rise, double fall,
) noexcept nogil:
    # Tell whether all zeros are the minimiser. They are, unless raising some stretch of entries
    # above zero gains more than the rise at its start and the fall at its end cost.
    cdef double gain = 0  # the most that a stretch which ends here gains, minus its start's cost
    cdef Py_ssize_t i
    for i in range(n):
        gain = max(gain, -rise) + <double>w[i] * y[i] - l1
        if gain > fall:
            return False
    return gain <= 0


cdef void _fuse(
    const floating *y, const floating *w, floating *out, Py_ssize_t n,
    double l1, double rise, double fall, double *work,
) noexcept nogil:
    # Johnson's dynamic programme. The derivative of the cost so far is piecewise linear: at the
    # knot x[j] its slope and intercept change by a[j] and b[j].
    cdef double *x = work
    cdef double *a = x + 2 * n
    cdef double *b = a + 2 * n
    cdef double *low = b + 2 * n
    cdef double *high = low + n
    cdef Py_ssize_t i, left = n, right = n - 1
    cdef double a_low, b_low, a_high, b_high, pull, target, value = 0, mass = 0, top = 0
    if _is_zero(y, w, n, l1, rise, fall):  # as nearly all diagonals of the dense problem are
        for i in range(n):
            out[i] = 0
        return
    for i in range(n):
        mass += w[i]
        top = max(top, fabs(y[i]))
    # A weight of this size already forbids any rise. A larger one would only lose precision.
    rise = min(rise, 2 * mass * top + n * l1 + fall)
    for i in range(n):
        pull = l1 - <double>w[i] * y[i]
        target = -fall if i < n - 1 else 0
        a_low = w[i]
        b_low = pull - (fall if i else 0)
        while left <= right and a_low * x[left] + b_low <= target:
            a_low += a[left]
            b_low += b[left]
            left += 1
        value = low[i] = (target - b_low) / a_low
        if i == n - 1:
            break
        a_high = w[i]
        b_high = pull + (rise if i else 0)
        while left <= right and a_high * x[right] + b_high >= rise:
            a_high -= a[right]
            b_high -= b[right]
            right -= 1
        high[i] = (rise - b_high) / a_high
        left -= 1
        right += 1
        x[left], a[left], b[left] = low[i], a_low, b_low + fall
        x[right], a[right], b[right] = high[i], -a_high, rise - b_high
    for i in range(n - 1, -1, -1):
        if i < n - 1:
            value = min(max(value, low[i]), high[i])
        out[i] = max(value, 0)


def fused_lasso(
    const floating[::1] values, const floating[::1] weights, const Py_ssize_t[::1] bounds,
    double l1, double rise, double fall, int n_threads,
):
    """In each segment, the x >= 0 that minimises

    sum(weights / 2 * (x - values) ** 2 + l1 * x) + rise * (all rises) + fall * (all falls).
    """
    cdef Py_ssize_t d, longest = _check_bounds(bounds, len(values))
    if len(weights) != len(values) or n_threads < 1:
        raise ValueError("There must be a weight for each value, and at least one thread.")
    result = np.empty_like(values)
    cdef floating[::1] out = result
    cdef double[:, ::1] work = np.empty((n_threads, 8 * longest + 16))
    for d in prange(bounds.shape[0] - 1, nogil=True, schedule="guided", num_threads=n_threads):
        if bounds[d + 1] > bounds[d]:
            _fuse(&values[bounds[d]], &weights[bounds[d]], &out[bounds[d]],
                  bounds[d + 1] - bounds[d], l1, rise, fall, &work[threadid(), 0])
    return result


cdef void _best_path(
    const floating *worth, const Py_ssize_t *starts, const Py_ssize_t *bounds, Py_ssize_t count,
    Py_ssize_t n_frames, Py_ssize_t min_length, Py_ssize_t overlap, unsigned char *kept,
    double *work, Py_ssize_t *links,
) noexcept nogil:
    # Equations (15) and (16), diagonal by diagonal. A path that leaves the first state at frame t
    # is in state n - t at frame n, and keeps the diagonals that start from t - overlap to t.
    cdef double *best = work  # best[n]: the most worth before n, on a path in the first state at n
    cdef double *band = best + n_frames + 1  # the worth that a path from t keeps at each frame
    cdef Py_ssize_t *came = links  # the frame at which that path last left the first state
    cdef Py_ssize_t *left_at = came + n_frames + 1
    cdef Py_ssize_t t, n, d, begin, end, first, stop, oldest = 0, newest = 0
    cdef const floating *entries
    cdef double total
    for n in range(n_frames + 1):
        best[n] = -INFINITY if n else 0
        came[n] = n - 1
    for t in range(min(starts[0], 0), n_frames):
        while newest < count and starts[newest] <= t:
            newest += 1
        while oldest < newest and starts[oldest] < t - overlap:
            oldest += 1
        begin = max(t, 0)
        end = begin + 1
        for d in range(oldest, newest):
            end = max(end, t + min_length, max(starts[d], 0) + bounds[d + 1] - bounds[d])
        end = min(end, n_frames)
        for n in range(begin, end):
            band[n] = 0
        for d in range(oldest, newest):
            first = max(starts[d], 0)
            entries = worth + bounds[d]
            for n in range(begin, first + bounds[d + 1] - bounds[d]):
                band[n] += entries[n - first]
        total = best[t] if t >= 0 else 0
        for n in range(begin, end):
            total += band[n]
            # The path may go back from the first state, or after a note's shortest length.
            if (n == t or n + 1 - t >= min_length or n + 1 == n_frames) and total > best[n + 1]:
                best[n + 1] = total
                came[n + 1] = t
    stop = n_frames
    while stop > 0:
        t = came[stop]
        for n in range(max(t, 0), stop):
            left_at[n] = t
        stop = t
    for d in range(count):
        first = max(starts[d], 0)
        for n in range(bounds[d + 1] - bounds[d]):
            kept[bounds[d] + n] = 0 <= left_at[first + n] - starts[d] <= overlap


def markov_mask(
    const floating[::1] worth, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] bounds,
    const Py_ssize_t[::1] key_bounds, Py_ssize_t n_frames, Py_ssize_t min_length,
    Py_ssize_t overlap, int n_threads,
):
    """Find each key's best path through the graph of the paper's Figure 2, and mark its entries.

    The best path is the one whose entries have the largest total `worth`.
    """
    _check_bounds(bounds, len(worth))
    _check_bounds(key_bounds, len(starts))
    if len(bounds) != len(starts) + 1 or min(n_frames, min_length, overlap + 1, n_threads) < 1:
        raise ValueError("Each diagonal needs a start, and the sizes must be positive.")
    if (np.maximum(starts, 0) + np.diff(bounds) > n_frames).any():
        raise ValueError("A diagonal runs past the last frame.")
    if not np.isin(np.flatnonzero(np.diff(starts) < 0) + 1, key_bounds).all():
        raise ValueError("The diagonals of a key must be in order of their starts.")
    result = np.zeros(len(worth), np.uint8)
    if not len(worth):
        return result.view(bool)
    cdef unsigned char[::1] kept = result
    cdef double[:, ::1] work = np.empty((n_threads, 2 * n_frames + 1))
    cdef Py_ssize_t[:, ::1] links = np.empty((n_threads, 2 * n_frames + 1), np.intp)
    cdef Py_ssize_t k
    for k in prange(key_bounds.shape[0] - 1, nogil=True, schedule="dynamic", num_threads=n_threads):
        if key_bounds[k + 1] > key_bounds[k]:
            _best_path(&worth[0], &starts[key_bounds[k]], &bounds[key_bounds[k]],
                       key_bounds[k + 1] - key_bounds[k], n_frames, min_length, overlap, &kept[0],
                       &work[threadid(), 0], &links[threadid(), 0])
    return result.view(bool)
