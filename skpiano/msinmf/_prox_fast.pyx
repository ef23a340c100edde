"""The proximal map of the Lorentzian block norm on non-negative codes."""

import numpy as np

from cython cimport floating
from libc.math cimport INFINITY, fabs, log1p


cdef inline double _root(double u, double g, double s, double beta, double side) noexcept nogil:
    # Newton's method on (42), u b^3 - u b^2 + s b - g = 0. The cubic is concave below 1/3 and
    # convex above, so from 0 (side -1) or from 1 (side 1) it never overshoots the outermost root
    # on that side. If there is none it gives -1. Unlike Cardano's formula it loses no digits.
    cdef double slope, step
    cdef int _
    for _ in range(200):
        slope = u * beta * (3 * beta - 2) + s
        if slope <= 0:
            return -1
        step = (u * beta * beta * (beta - 1) + s * beta - g) / slope
        beta -= step
        if side * (3 * beta - 1) < 0:
            return -1
        if side * step <= 1e-9 * beta:  # the error left is about the square of the step
            break
    return beta


cdef inline double _cost(double u, double weight, double g, double beta) noexcept nogil:
    return weight * log1p(u * beta * beta / g) + u / 2 * (beta - 1) * (beta - 1)  # (40)


cdef inline double _shrinkage(double u, double weight, double g) noexcept nogil:
    cdef double s = 2 * weight + g, low = -1, high = -1
    cdef bint is_low = s / 3 - g >= 2 * u / 27  # the cubic's sign at 1/3
    cdef bint three = weight > 4 * g  # (46): only then can there be three roots
    if u == INFINITY:
        return 1
    if is_low or three:
        low = _root(u, g, s, 0, -1)
    if not is_low or three:
        high = _root(u, g, s, 1, 1)
    if low < 0 or high < 0:
        return max(low, high) if max(low, high) >= 0 else 1.0 / 3
    return low if _cost(u, weight, g, low) <= _cost(u, weight, g, high) else high


def block_prox(const floating[:, :, ::1] values, double weight, double gamma):
    """The a >= 0 that minimises ``|a - values|^2 / 2 + weight * log(1 + |a|^2 / gamma^2)``.

    Each block is ``values[:, j, :]``: the shape is (n_modalities, n_blocks, block_size).
    """
    if not (0 <= weight < INFINITY and 0 < gamma * gamma < INFINITY):
        raise ValueError("weight must not be negative, and gamma must not be zero.")
    result = np.empty_like(values)
    cdef floating[:, :, ::1] out = result
    cdef Py_ssize_t i, j, k, n_blocks = values.shape[1], size = values.shape[2]
    cdef double[::1] scale = np.zeros(n_blocks)
    cdef double u, value
    cdef floating beta
    with nogil:
        for i in range(values.shape[0]):
            for j in range(n_blocks):
                u = 0
                for k in range(size):
                    value = values[i, j, k]
                    value = (value + fabs(value)) / 2  # max(value, 0) without a branch
                    out[i, j, k] = <floating>value
                    u += value * value
                scale[j] += u
        for j in range(n_blocks):
            scale[j] = _shrinkage(scale[j], weight, gamma * gamma) if scale[j] else 0
        for i in range(values.shape[0]):
            for j in range(n_blocks):
                beta = <floating>scale[j]
                for k in range(size):
                    out[i, j, k] *= beta
    return result
