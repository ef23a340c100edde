"""The decoder's inner loops: where each note's sound ends, and where its key comes up."""

from libc.math cimport INFINITY, expf

import numpy as np


cdef inline float sigmoid(float logit) noexcept nogil:
    return 1 / (1 + expf(-logit)) if logit > -80 else 0


cdef inline double blend(
    double scanned, const float[:, :] judged, Py_ssize_t note, Py_ssize_t t, double trust
) noexcept nogil:
    # Within the judge's horizon, its curve is mixed into the scanner's.
    return scanned + trust * (judged[note, t] - scanned) if t < judged.shape[1] else scanned


cdef check(
    const float[:, :] logits,
    const Py_ssize_t[:, :] spans,
    const float[:, :] lasting,
    const float[:, :] ending,
):
    cdef Py_ssize_t note
    if spans.shape[1] != 3 or not spans.shape[0] == lasting.shape[0] == ending.shape[0]:
        raise ValueError("There must be a row of key, first and last frame for each curve.")
    for note in range(spans.shape[0]):
        if not (
            0 <= spans[note, 0] < logits.shape[1]
            and 0 <= spans[note, 1] <= spans[note, 2] < logits.shape[0]
        ):
            raise ValueError("A note lies outside the frames.")


def find_ends(
    const float[:, :] sounding,
    const float[:, :] offsets,
    const unsigned char[:] may_end,
    const Py_ssize_t[:, :] spans,
    const float[:, :] lasting,
    const float[:, :] ending,
    const float[:] spread,
    double threshold,
    double trust,
    double weight,
    Py_ssize_t patience,
):
    """See `find_ends` in ``_endings_fast.pyi``."""
    check(sounding, spans, lasting, ending)
    check(offsets, spans, lasting, ending)
    if may_end.shape[0] != sounding.shape[0] or patience < 0 or not spread.shape[0]:
        raise ValueError("may_end must cover the frames; patience and spread must be given.")
    result = np.empty(spans.shape[0], np.intp)
    cdef Py_ssize_t[::1] ends = result
    cdef double[::1] gain = np.zeros(sounding.shape[0] + 1), worth = np.empty(sounding.shape[0])
    cdef Py_ssize_t note, key, first, n, t, known, ahead, i, half = (spread.shape[0] - 1) // 2
    cdef double events
    cdef bint is_best
    with nogil:
        for note in range(spans.shape[0]):
            key, first, n = spans[note, 0], spans[note, 1], spans[note, 2] - spans[note, 1]
            ends[note], known = first + n, 0
            for t in range(1, n):
                ahead = min(t + patience, n)
                while known <= ahead:
                    # gain[t] = sum over frames before t of (sounding - threshold)
                    gain[known + 1] = gain[known] - threshold + blend(
                        sigmoid(sounding[first + known, key]), lasting, note, known, trust
                    )
                    # worth[t] = gain[t] + weight * (the chance of an ending near t)
                    worth[known] = -INFINITY
                    if may_end[first + known]:
                        events = 0
                        for i in range(max(known - half, 0), min(known + half, n) + 1):
                            events += spread[i - known + half] * sigmoid(offsets[first + i, key])
                        worth[known] = gain[known] + weight * blend(events, ending, note, known, trust)
                    known += 1
                is_best = worth[t] >= gain[ahead]
                for i in range(t + 1, ahead + 1):
                    is_best = is_best and worth[t] >= worth[i]
                if is_best:
                    ends[note] = first + t
                    break
    return result


def find_releases(
    const float[:, :] held,
    const Py_ssize_t[:] earliest,
    const Py_ssize_t[:, :] spans,
    const float[:, :] lasting,
    const float[:, :] ending,
    double trust,
    double weight,
):
    """See `find_releases` in ``_endings_fast.pyi``."""
    check(held, spans, lasting, ending)
    if earliest.shape[0] != spans.shape[0]:
        raise ValueError("There must be an earliest frame for each note.")
    result = np.empty(spans.shape[0], np.intp)
    cdef Py_ssize_t[::1] releases = result
    cdef Py_ssize_t note, key, first, t
    cdef double gain, worth, best
    with nogil:
        for note in range(spans.shape[0]):
            key, first, releases[note] = spans[note, 0], spans[note, 1], spans[note, 2]
            gain, best = 0, -INFINITY
            for t in range(spans[note, 2] - first + 1):
                worth = gain + weight * blend(0, ending, note, t, trust)
                if first + t >= earliest[note] and worth > best:
                    best, releases[note] = worth, first + t
                gain += blend(sigmoid(held[first + t, key]), lasting, note, t, trust) - 0.5
    return result
