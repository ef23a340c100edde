"""The proximal map of the Lorentzian block norm on non-negative codes.

The map multiplies each block by a factor beta from 0 to 1, which is a root of the paper's cubic
(42). The block's squared norm `u` and the weight are measured in units of gamma^2, so that nothing
overflows at any scale.
"""

import numpy as np

from cython cimport floating
from libc.math cimport INFINITY, fabs, log1p

cdef enum:
    CHUNK = 128  # blocks that go through each pass together, so that the passes vectorise


cdef inline double _root(double u, double s, double beta, double side) noexcept nogil:
    # Newton's method on (42), u b^3 - u b^2 + s b - 1 = 0. The cubic is concave below 1/3 and
    # convex above, so from 0 (side -1) or from 1 (side 1) it never overshoots the outermost root
    # on that side. If there is none it gives -1. Unlike Cardano's formula it loses no digits.
    cdef double slope, step
    cdef int _
    for _ in range(200):
        slope = u * beta * (3 * beta - 2) + s
        if slope <= 0:
            return -1
        step = (u * beta * beta * (beta - 1) + s * beta - 1) / slope
        beta -= step
        if side * (3 * beta - 1) < 0:
            return -1
        if side * step <= 1e-9 * beta:  # the error left is about the square of the step
            break
    return beta


cdef inline double _cost(double u, double weight, double beta) noexcept nogil:
    return weight * log1p(u * beta * beta) + u / 2 * (beta - 1) * (beta - 1)  # (40)


cdef inline double _shrinkage(double u, double weight) noexcept nogil:
    cdef double s = 2 * weight + 1, low = -1, high = -1
    cdef bint is_low = s / 3 - 1 >= 2 * u / 27  # the cubic's sign at 1/3
    cdef bint three = weight > 4  # (46): only then can there be three roots
    if u == INFINITY:
        return 1
    if is_low or three:
        low = _root(u, s, 0, -1)
    if not is_low or three:
        high = _root(u, s, 1, 1)
    if low < 0 or high < 0:
        return max(low, high) if max(low, high) >= 0 else 1.0 / 3
    return low if _cost(u, weight, low) <= _cost(u, weight, high) else high


cdef void _shrinkages(
    const floating *u, floating *beta, Py_ssize_t n, double weight,
) noexcept nogil:
    # Where the cubic has one root, a few Newton steps from (u + 1) / (u + s) nearly always find it.
    # Those steps have no branches, so they vectorise. The blocks for which they do not converge go
    # through the slower _shrinkage.
    cdef floating b, one = 1, s = <floating>(2 * weight + 1), tol = 1e-9
    cdef floating step[CHUNK]
    cdef Py_ssize_t j
    cdef int _, n_steps = 5
    if floating is float:
        n_steps, tol = 3, 1e-4
    if weight <= 4:
        for j in range(n):
            beta[j] = (u[j] + one) / (u[j] + s)
        for _ in range(n_steps):
            for j in range(n):
                b = beta[j]
                step[j] = (u[j] * b * b * (b - one) + s * b - one) / (
                    u[j] * b * (b + (b - one) + (b - one)) + s
                )
                beta[j] = b - step[j]
    for j in range(n):
        if weight > 4 or not fabs(step[j]) <= tol * beta[j]:
            beta[j] = <floating>_shrinkage(u[j], weight)


cdef void _prox(
    const floating *values, floating *out, Py_ssize_t n_modalities, Py_ssize_t stride,
    Py_ssize_t n, Py_ssize_t size, double weight, double gamma, floating *work,
) noexcept nogil:
    # `n` blocks, whose modalities lie `stride` apart. `work` has room for one modality of them.
    cdef floating u[CHUNK]
    cdef floating beta[CHUNK]
    cdef Py_ssize_t i, j, k
    cdef floating value, zero = 0, unit = <floating>(1 / gamma)
    for k in range(n * size):
        work[k] = 0
    for i in range(n_modalities):
        for k in range(n * size):
            value = values[i * stride + k]
            value = zero if value < zero else value
            out[i * stride + k] = value
            work[k] += (value * unit) * (value * unit)
    for j in range(n):
        u[j] = 0
    for k in range(size):
        for j in range(n):
            u[j] += work[j * size + k]
    _shrinkages(&u[0], &beta[0], n, weight / (gamma * gamma))
    for k in range(size):
        for j in range(n):
            work[j * size + k] = beta[j]
    for i in range(n_modalities):
        for k in range(n * size):
            out[i * stride + k] *= work[k]


def block_prox(const floating[:, :, ::1] values, double weight, double gamma):
    """The a >= 0 that minimises ``|a - values|^2 / 2 + weight * log(1 + |a|^2 / gamma^2)``.

    Each block is ``values[:, j, :]``: the shape is (n_modalities, n_blocks, block_size).
    """
    if not (1e-30 <= gamma <= 1e30 and 0 <= weight / (gamma * gamma) < INFINITY):
        raise ValueError("weight must not be negative, and gamma must be from 1e-30 to 1e30.")
    result = np.empty_like(values)
    if not result.size:
        return result
    cdef floating[:, :, ::1] out = result
    cdef Py_ssize_t j = 0, n_blocks = values.shape[1], size = values.shape[2]
    cdef floating[::1] work = np.empty(CHUNK * size, result.dtype)
    with nogil:
        while j < n_blocks:
            _prox(&values[0, j, 0], &out[0, j, 0], values.shape[0], n_blocks * size,
                  min(CHUNK, n_blocks - j), size, weight, gamma, &work[0])
            j += CHUNK
    return result
