"""The network's costliest layers, on pieces that are small enough never to leave the cache.

A piece is one step of the scanner, or as many of the judge's candidates as the keyboard has lanes.
"""

from libc.math cimport sqrtf
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset


cdef extern from "_keyboard_product.h" nogil:
    enum:
        LANES
    ctypedef void keyboard_product(
        float*, const float*, const float*, const float*, const float**, Py_ssize_t, Py_ssize_t, int
    ) noexcept nogil
    keyboard_product* choose_product(int most_bits)

cdef enum:
    N_KEYS = 88
    CACHE_LINE = 64
    ROW = LANES * 4  # bytes

cdef keyboard_product* product = choose_product(512)

PADDED_KEYS = LANES


def limit_vectors(int bits):
    """Use no wider vectors than this, so that tests can run each version of the product."""
    global product
    product = choose_product(bits)


def has_widest_vectors():
    """Tell whether the product uses vectors of 512 bits."""
    return product != choose_product(256)


cdef class _Scratch:
    """Rows of LANES floats that start on cache lines, and a pointer to each."""

    cdef void* memory
    cdef float* values
    cdef const float** rows

    def __cinit__(self, Py_ssize_t n_rows):
        cdef Py_ssize_t row
        self.memory = calloc(n_rows * (LANES * sizeof(float) + sizeof(float*)) + CACHE_LINE, 1)
        if not self.memory:
            raise MemoryError
        self.values = <float*>(<char*>self.memory + (-<size_t>self.memory) % CACHE_LINE)
        self.rows = <const float**>(self.values + n_rows * LANES)
        for row in range(n_rows):
            self.rows[row] = self.values + row * LANES

    def __dealloc__(self):
        free(self.memory)


cdef bint fits(const float[:, :, ::1] states, Py_ssize_t n_steps, Py_ssize_t width):
    return states.shape[0] == n_steps and states.shape[1] == width and states.shape[2] == LANES


def stem(
    float[:, :, ::1] out,
    const float[:, ::1] levels,
    const int[:, ::1] places,
    const float[:, ::1] expand,
    const float[:, ::1] keys,
    const float[:, ::1] reduce,
):
    """out[t] = reduce @ relu(expand @ levels[t, places] + keys)"""
    cdef Py_ssize_t n_in = places.shape[0], n_hidden = expand.shape[0], step, row, key
    if (
        not fits(out, levels.shape[0], reduce.shape[0])
        or (places.shape[1], expand.shape[1], reduce.shape[1]) != (N_KEYS, n_in, n_hidden)
        or (keys.shape[0], keys.shape[1]) != (n_hidden, LANES)
    ):
        raise ValueError("The shapes of the scanner's weights do not match.")
    for row in range(n_in):
        for key in range(N_KEYS):
            if not 0 <= places[row, key] < levels.shape[1]:
                raise ValueError("A place lies outside the levels.")
    cdef _Scratch heard = _Scratch(n_in), hidden = _Scratch(n_hidden)
    with nogil:
        for step in range(out.shape[0]):
            for row in range(n_in):
                for key in range(N_KEYS):
                    heard.values[row * LANES + key] = levels[step, places[row, key]]
            product(hidden.values, &keys[0, 0], NULL, &expand[0, 0], heard.rows, n_hidden, n_in, 1)
            product(
                &out[step, 0, 0], NULL, NULL, &reduce[0, 0], hidden.rows, out.shape[1], n_hidden, 0
            )


def block(
    float[:, :, ::1] out,
    float[:, ::1] totals,
    const float[:, :, ::1] x,
    const float[:, :, ::1] past,
    const float[:, :, ::1] other,
    tuple thirds,
    const float[:, ::1] across_keys,
    const float[:, ::1] common,
    const float[:, ::1] expand,
    const float[:, ::1] reduce,
):
    """hidden = relu(expand @ [x; past; other; x * across_keys] + common); out = x + reduce @ hidden

    Of `past`, `other` and the convolved `x`, only the third of the channels that `thirds` names is
    used. `totals` gets the sums of `hidden` over the keys.
    """
    cdef Py_ssize_t n_steps = out.shape[0], width = out.shape[1], n_hidden = expand.shape[0]
    cdef Py_ssize_t n_shared = width // 3, n_in = width + 3 * n_shared, step, row, key
    if (
        not (fits(out, n_steps, width) and fits(x, n_steps, width))
        or not (fits(past, n_steps, width) and fits(other, n_steps, width))
        or (totals.shape[0], totals.shape[1]) != (n_steps, n_hidden)
        or (common.shape[0], common.shape[1]) != (n_steps, n_hidden)
        or (across_keys.shape[0], across_keys.shape[1]) != (n_shared, N_KEYS + LANES - 1)
        or (expand.shape[1], reduce.shape[0], reduce.shape[1]) != (n_in, width, n_hidden)
        or not set(thirds) <= {0, 1, 2}
    ):
        raise ValueError("The shapes of the scanner's weights do not match.")
    cdef Py_ssize_t from_past, from_other, from_keys
    from_past, from_other, from_keys = [third * n_shared for third in thirds]
    cdef _Scratch seen = _Scratch(n_in), hidden = _Scratch(n_hidden)
    cdef const float* shifted[N_KEYS]
    cdef const float* sums
    cdef float[8] partial
    cdef int lane
    with nogil:
        for step in range(n_steps):
            # The copies start on cache lines, which the arrays need not do.
            memcpy(seen.values, &x[step, 0, 0], width * ROW)
            memcpy(seen.values + width * LANES, &past[step, from_past, 0], n_shared * ROW)
            row = width + n_shared
            memcpy(seen.values + row * LANES, &other[step, from_other, 0], n_shared * ROW)
            for row in range(n_shared):
                # heard[k] = sum over j of x[j] * across_keys[k - j + 87]
                for key in range(N_KEYS):
                    shifted[key] = &across_keys[row, N_KEYS - 1 - key]
                product(
                    seen.values + (width + 2 * n_shared + row) * LANES,
                    NULL,
                    NULL,
                    &x[step, from_keys + row, 0],
                    shifted,
                    1,
                    N_KEYS,
                    0,
                )
            product(
                hidden.values, NULL, &common[step, 0], &expand[0, 0], seen.rows, n_hidden, n_in, 1
            )
            product(
                &out[step, 0, 0], seen.values, NULL, &reduce[0, 0], hidden.rows, width, n_hidden, 0
            )
            for row in range(n_hidden):
                # Eight running sums, so that the compiler may use vectors.
                sums = hidden.rows[row]
                for lane in range(8):
                    partial[lane] = sums[lane]
                for key in range(8, N_KEYS, 8):
                    for lane in range(8):
                        partial[lane] += sums[key + lane]
                totals[step, row] = (partial[0] + partial[1] + partial[2] + partial[3]) + (
                    partial[4] + partial[5] + partial[6] + partial[7]
                )


def feed_forward(float[:, ::1] x, list layers):
    """For each of the `layers`, x += relu(normalised(x) @ expand.T + bias) @ reduce.T

    A layer is a tuple of `expand`, `bias` and `reduce`, and `x` has at most LANES rows.
    """
    cdef Py_ssize_t n = x.shape[0], width = x.shape[1], wide = 2 * width, row, lane
    cdef const float[:, ::1] expand, reduce
    cdef const float[::1] bias
    cdef float[LANES] scale
    if n > LANES:
        raise ValueError(f"x may have at most {LANES} rows.")
    cdef _Scratch own = _Scratch(width), normalised = _Scratch(width), hidden = _Scratch(wide)
    with nogil:
        for lane in range(n):
            for row in range(width):
                own.values[row * LANES + lane] = x[lane, row]
    for expand, bias, reduce in layers:
        if (
            (expand.shape[0], expand.shape[1], bias.shape[0]) != (wide, width, wide)
            or (reduce.shape[0], reduce.shape[1]) != (width, wide)
        ):
            raise ValueError("The shapes of the judge's weights do not match.")
        with nogil:
            memset(scale, 0, ROW)
            for row in range(width):
                for lane in range(LANES):
                    scale[lane] += own.rows[row][lane] * own.rows[row][lane]
            for lane in range(LANES):
                scale[lane] = 1 / sqrtf(scale[lane] / width + 1e-6)
            for row in range(width):
                for lane in range(LANES):
                    normalised.values[row * LANES + lane] = own.rows[row][lane] * scale[lane]
            product(hidden.values, NULL, &bias[0], &expand[0, 0], normalised.rows, wide, width, 1)
            product(own.values, own.values, NULL, &reduce[0, 0], hidden.rows, width, wide, 0)
    with nogil:
        for lane in range(n):
            for row in range(width):
                x[lane, row] = own.values[row * LANES + lane]
