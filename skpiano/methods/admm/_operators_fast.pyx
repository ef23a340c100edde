"""Products with the few templates that each frame of a working set uses.

The inner loops are BLAS calls, which choose the processor's vector instructions at run time. Each
call is so small that BLAS starts no threads for it, which would compete with those of the loops.
"""

import numpy as np

from cython cimport floating
from cython.parallel cimport prange, threadid
from libc.math cimport sqrt, sqrtf
from scipy.linalg.cython_blas cimport saxpy, sdot, sgemm, ssymv
from scipy.linalg.cython_lapack cimport spotrf, spotri

# OpenBLAS uses threads for a matrix product of more multiplications than this.
cdef Py_ssize_t _LARGEST_PRODUCT = 2**18


cdef class FrameTemplates:
    """Entry ``e`` uses ``templates[rows[e]]`` in frame ``frames[e]``."""

    cdef const float[:, ::1] templates
    cdef const Py_ssize_t[::1] order, rows, bounds, blocks
    cdef const float[:, ::1] bin_weights
    cdef const float[::1] entry_weights
    cdef float[::1] inverses
    cdef Py_ssize_t n_frames, n_entries, widest
    cdef int n_bins, n_threads
    cdef bint factorised

    def __cinit__(self, const float[:, ::1] templates, rows, frames, n_frames, int n_threads):
        if len(rows) != len(frames) or min(n_frames, n_threads, templates.shape[1]) < 1:
            raise ValueError("Each entry needs a row and a frame, and the sizes must be positive.")
        if ((rows < 0) | (rows >= len(templates)) | (frames < 0) | (frames >= n_frames)).any():
            raise ValueError("A row or a frame is out of range.")
        order = np.argsort(frames, kind="stable")
        counts = np.bincount(frames, minlength=n_frames)
        self.templates, self.order, self.rows = templates, order, rows[order].astype(np.intp)
        self.bounds, self.blocks = np.append(0, counts.cumsum()), np.append(0, (counts**2).cumsum())
        self.n_frames, self.n_entries, self.widest = n_frames, len(rows), counts.max()
        self.n_bins, self.n_threads = templates.shape[1], n_threads

    cdef _check(self, const float[:, ::1] spectra, const float[::1] entries):
        if (len(spectra), spectra.shape[1]) != (self.n_frames, self.n_bins):
            raise ValueError(f"Expected {self.n_frames} frames of {self.n_bins} bins.")
        if len(entries) != self.n_entries:
            raise ValueError(f"Expected {self.n_entries} entries; got {len(entries)}.")

    cdef inline float *_template(self, Py_ssize_t i) noexcept nogil:
        return <float *>&self.templates[self.rows[i], 0]

    cdef void _add(self, Py_ssize_t n, const float[::1] gains, float *out) noexcept nogil:
        # out += sum of gain * template over the frame's entries
        cdef Py_ssize_t i
        cdef int one = 1
        cdef float gain
        for i in range(self.bounds[n], self.bounds[n + 1]):
            gain = gains[self.order[i]]
            if gain != 0:
                saxpy(&self.n_bins, &gain, self._template(i), &one, out, &one)

    cdef void _correlate(self, Py_ssize_t n, const float *spectrum, float[::1] out) noexcept nogil:
        cdef Py_ssize_t i
        cdef int one = 1
        for i in range(self.bounds[n], self.bounds[n + 1]):
            out[self.order[i]] = sdot(&self.n_bins, self._template(i), &one, <float *>spectrum, &one)

    def explain(self, const float[:, ::1] spectra, const float[::1] floor, const float[::1] gains):
        """Compute ``ratio = spectra / (floor + P A)``, and ``P' ratio``.

        The latter is the numerator of a multiplicative update of the gains.
        """
        self._check(spectra, gains)
        if len(floor) != self.n_bins:
            raise ValueError(f"Expected a floor of {self.n_bins} bins.")
        results = np.empty_like(spectra), np.empty_like(gains)
        cdef float[:, ::1] ratio = results[0]
        cdef float[::1] out = results[1]
        cdef Py_ssize_t n, m, n_bins = self.n_bins
        cdef float *row
        cdef const float *seen
        for n in prange(self.n_frames, nogil=True, schedule="guided", num_threads=self.n_threads):
            row = &ratio[n, 0]
            seen = &spectra[n, 0]
            for m in range(n_bins):
                row[m] = floor[m]
            self._add(n, gains, row)
            for m in range(n_bins):
                row[m] = seen[m] / row[m]
            self._correlate(n, row, out)
        return results

    cdef int _invert(self, Py_ssize_t n, float damping, float[::1] out, float *work) noexcept nogil:
        cdef int size = self.bounds[n + 1] - self.bounds[n], info = 0, first = 0, depth
        cdef Py_ssize_t i, m, n_bins = self.n_bins
        cdef float one = 1, kept = 0
        cdef float *gram = &self.inverses[self.blocks[n]]
        cdef float *root = work + self.widest * n_bins
        cdef float *source
        if size == 0:
            return 0
        for m in range(n_bins):
            root[m] = sqrtf(self.bin_weights[n, m])
        for i in range(size):
            source = self._template(self.bounds[n] + i)
            for m in range(n_bins):
                work[i * n_bins + m] = source[m] * root[m]
        while first < n_bins:  # gram = work work', a few bins at a time
            depth = min(max(_LARGEST_PRODUCT // (<Py_ssize_t>size * size), 1), n_bins - first)
            sgemm("T", "N", &size, &size, &depth, &one, work + first, &self.n_bins, work + first,
                  &self.n_bins, &kept, gram, &size)
            first, kept = first + depth, 1
        for i in range(size):
            out[self.order[self.bounds[n] + i]] = damping * gram[i * size + i] + 1e-12
            gram[i * size + i] += out[self.order[self.bounds[n] + i]]
        spotrf("L", &size, gram, &size, &info)
        if info == 0:
            spotri("L", &size, gram, &size, &info)
        return info != 0

    def factorise(self, const float[:, ::1] bin_weights, float damping):
        """Invert ``P' W P + D`` in each frame, and return D: `damping` times ``diag(P' W P)``."""
        result = np.empty(self.n_entries, np.float32)
        self._check(bin_weights, result)
        self.bin_weights, self.entry_weights = bin_weights, result
        self.inverses = np.empty(self.blocks[self.n_frames] + 1, np.float32)
        cdef float[::1] out = result
        cdef float[:, ::1] work = np.empty((self.n_threads, (self.widest + 1) * self.n_bins), "f4")
        cdef Py_ssize_t n
        cdef int failures = 0
        for n in prange(self.n_frames, nogil=True, schedule="guided", num_threads=self.n_threads):
            failures += self._invert(n, damping, out, &work[threadid(), 0])
        if failures:
            raise ValueError("The weighted Gram matrix of a frame is not positive definite.")
        self.factorised = True
        return result

    cdef void _solve(
        self, Py_ssize_t n, const float *wanted, const float[::1] near, float[::1] gains,
        float *model, float *work,
    ) noexcept nogil:
        cdef int size = self.bounds[n + 1] - self.bounds[n], step = 1
        cdef Py_ssize_t i, e, m, n_bins = self.n_bins
        cdef float one = 1, zero = 0
        cdef const float *weights = &self.bin_weights[n, 0]
        for m in range(n_bins):
            model[m] = weights[m] * wanted[m]
        self._correlate(n, model, gains)
        for i in range(size):
            e = self.order[self.bounds[n] + i]
            work[i] = gains[e] + self.entry_weights[e] * near[e]
        if size:
            ssymv("L", &size, &one, &self.inverses[self.blocks[n]], &size, work, &step, &zero,
                  work + size, &step)
        for i in range(size):
            gains[self.order[self.bounds[n] + i]] = work[size + i]
        for m in range(n_bins):
            model[m] = 0
        self._add(n, gains, model)

    def solve(self, const float[:, ::1] wanted, const float[::1] near):
        """The A that minimises ``|P A - wanted|_W^2 + |A - near|_D^2``, and ``P A``."""
        self._check(wanted, near)
        if not self.factorised:
            raise ValueError("Call factorise first.")
        results = np.empty_like(near), np.empty_like(wanted)
        cdef float[::1] gains = results[0]
        cdef float[:, ::1] model = results[1]
        cdef float[:, ::1] work = np.zeros((self.n_threads, 2 * self.widest + 16), np.float32)
        cdef Py_ssize_t n
        for n in prange(self.n_frames, nogil=True, schedule="guided", num_threads=self.n_threads):
            self._solve(n, &wanted[n, 0], near, gains, &model[n, 0], &work[threadid(), 0])
        return results


def fidelity_step(
    const floating[:, ::1] spectra, const floating[::1] floor, const floating[:, ::1] weights,
    const floating[:, ::1] model, floating[:, ::1] split, floating[:, ::1] dual,
    floating rho, floating relaxation, int n_threads,
):
    """Apply the paper's updates (S1) and (12) for the divergence to `split` and `dual` in place."""
    shapes = {np.shape(spectra), np.shape(weights), np.shape(model), np.shape(split), np.shape(dual)}
    if shapes != {(len(spectra), len(floor))} or not len(floor) or n_threads < 1:
        raise ValueError("All spectra must have one shape, with a floor for each bin.")
    cdef Py_ssize_t n
    for n in prange(spectra.shape[0], nogil=True, schedule="static", num_threads=n_threads):
        _fidelity_row(&spectra[n, 0], &floor[0], &weights[n, 0], &model[n, 0], &split[n, 0],
                      &dual[n, 0], floor.shape[0], rho, relaxation)


cdef void _fidelity_row(
    const floating *spectrum, const floating *floor, const floating *weights,
    const floating *model, floating *split, floating *dual, Py_ssize_t n_bins,
    floating rho, floating relaxation,
) noexcept nogil:
    cdef Py_ssize_t m
    cdef floating point, reach, half, root, two = 2
    for m in range(n_bins):
        dual[m] += split[m] + relaxation * (model[m] - split[m])
    for m in range(n_bins):
        # x = split + floor solves 1 - spectrum / x + (x - floor - point) / reach = 0
        point = dual[m]
        reach = two / (two * rho * weights[m])
        half = (point + floor[m] - reach) / two
        if floating is float:
            root = sqrtf(half * half + spectrum[m] * reach)
        else:
            root = sqrt(half * half + spectrum[m] * reach)
        split[m] = half + root - floor[m]
        dual[m] = point - (half + root - floor[m])
