"""Linear systems with the Hessian of the coding problem, on each sample's non-zero codes."""

import numpy as np

from cython cimport floating
from cython.parallel cimport prange, threadid
from scipy.linalg.cython_lapack cimport dposv, sposv


cdef void _solve(
    const floating[:, :, ::1] gram, const floating *codes, const floating *wanted, floating *out,
    Py_ssize_t block_size, double sparsity, double gamma, double ridge,
    floating *hessian, double *weights, Py_ssize_t *free,
) noexcept nogil:
    cdef Py_ssize_t n_atoms = gram.shape[1], n_codes = gram.shape[0] * n_atoms
    cdef Py_ssize_t i, j, m, code, atom, block, first, stop
    cdef Py_ssize_t *place = free + n_codes  # each code's index among those above zero, or -1
    cdef int size = 0, one = 1, info = 0
    cdef const floating *products
    cdef floating *row
    cdef double slope
    for block in range(n_atoms // block_size):
        weights[block] = gamma * gamma
    for code in range(n_codes):
        place[code] = -1
        if codes[code] > 0:
            weights[code % n_atoms // block_size] += <double>codes[code] * codes[code]
            place[code], free[size] = size, code
            size += 1
    if size == 0:
        return
    for block in range(n_atoms // block_size):
        weights[block] = 2 / weights[block]  # w of equation (15)
    # H = Gram + ridge + sparsity * (w - w^2 a a'), the last term within each block; upper triangle
    stop = 0
    for i in range(size):
        first, atom = free[i] - free[i] % n_atoms, free[i] % n_atoms
        while stop < size and free[stop] < first + n_atoms:
            stop += 1
        row, products = hessian + i * size, &gram[first // n_atoms, atom, 0]
        for j in range(i, stop):
            row[j] = products[free[j] - first]
        for j in range(stop, size):
            row[j] = 0
        block = atom // block_size
        row[i] += ridge + sparsity * weights[block]
        slope = sparsity * weights[block] * weights[block] * codes[free[i]]
        for m in range(gram.shape[0]):
            first = m * n_atoms + block * block_size
            for code in range(first, first + block_size):
                if place[code] >= i:
                    row[place[code]] -= slope * codes[code]
    row = hessian + <Py_ssize_t>size * size
    for i in range(size):
        row[i] = wanted[free[i]]
    if floating is float:
        sposv("L", &size, &one, hessian, &size, row, &size, &info)
    else:
        dposv("L", &size, &one, hessian, &size, row, &size, &info)
    # If the Hessian is not positive definite, the codes are not at a minimum yet. They then have no
    # derivative, and the result stays zero.
    if info == 0:
        for i in range(size):
            out[free[i]] = row[i]


def solve_hessians(
    const floating[:, :, ::1] gram, const floating[:, :, ::1] codes,
    const floating[:, :, ::1] wanted, Py_ssize_t block_size, double sparsity, double gamma,
    double ridge, int n_threads,
):
    """For each sample, the x with ``H x = wanted`` on its positive codes, and 0 elsewhere.

    `codes` and `wanted` are (n_samples, n_modalities, n_atoms), and `gram` has a matrix for each
    modality.
    """
    cdef Py_ssize_t n, n_modalities = codes.shape[1], n_atoms = codes.shape[2]
    if np.shape(gram) != (n_modalities, n_atoms, n_atoms) or np.shape(wanted) != np.shape(codes):
        raise ValueError("The Gram matrices, the codes and the right sides differ in shape.")
    if min(block_size, n_threads, n_modalities, n_atoms) < 1 or n_atoms % block_size:
        raise ValueError("The sizes must be positive, and the blocks must tile the atoms.")
    result = np.zeros_like(codes)
    widest = np.count_nonzero(codes, axis=(1, 2)).max(initial=1)
    cdef floating[:, :, ::1] out = result
    cdef floating[:, ::1] hessians = np.empty((n_threads, widest * (widest + 1)), result.dtype)
    cdef double[:, ::1] weights = np.empty((n_threads, n_atoms))
    cdef Py_ssize_t[:, ::1] free = np.empty((n_threads, 2 * n_modalities * n_atoms), np.intp)
    for n in prange(codes.shape[0], nogil=True, schedule="dynamic", num_threads=n_threads):
        _solve(gram, &codes[n, 0, 0], &wanted[n, 0, 0], &out[n, 0, 0], block_size, sparsity, gamma,
               ridge, &hessians[threadid(), 0], &weights[threadid(), 0], &free[threadid(), 0])
    return result
