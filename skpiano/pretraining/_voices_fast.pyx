"""The inner loop of the sampler: adding a retuned, filtered and damped sample to a recording."""

from libc.math cimport expf
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memmove, memset

cdef enum:
    BLOCK = 64  # samples that share a value of `damping`; also the longest delay of an echo

cdef float INAUDIBLE = 2e-3  # a voice ends once damping has left this share of it
cdef float LEAK = 0.15  # the rate at which a voice's residue dies, relative to the rest
cdef double ONE = 4294967296.0  # places in a sound are counted in 2 ** -32 samples


cdef inline void add_resampled(
    float* out, Py_ssize_t size, const float* sound, double first, double speed, float gain
) noexcept nogil:
    # out[i] += gain * sound(first + i * speed), interpolated linearly
    cdef uint64_t place = <uint64_t>(first * ONE), step = <uint64_t>(speed * ONE)
    cdef float unit = 1 / ONE
    cdef const float* pair
    cdef Py_ssize_t i
    for i in range(size):
        pair = sound + (place >> 32)
        out[i] += gain * (pair[0] + <uint32_t>place * unit * (pair[1] - pair[0]))
        place += step


def add_voice(
    float[::1] out,
    Py_ssize_t start,
    const float[::1] sound,
    const double[:, ::1] strings,
    const double[:, ::1] echoes,
    const float[::1] damping,
    float decay,
    float pole,
    float brightness,
    float treble_damping,
    float residue,
):
    """See `add_voice` in ``_voices_fast.pyi``."""
    cdef Py_ssize_t row, i, size, delay, now = start
    if start < 0 or damping.shape[0] * BLOCK < out.shape[0] or sound.shape[0] >= 2**31:
        raise ValueError("start must not be negative, and damping must cover the output.")
    if strings.shape[1] != 3 or echoes.shape[1] != 2:
        raise ValueError("strings must have three columns, and echoes two.")
    for row in range(strings.shape[0]):
        if not (strings[row, 0] >= 0 and 0 < strings[row, 1] < 1024):
            raise ValueError("A string must have a place and a speed that are not negative.")
    for row in range(echoes.shape[0]):
        if not 0 <= echoes[row, 0] <= BLOCK:
            raise ValueError(f"An echo must come within {BLOCK} samples.")

    cdef float plain[2 * BLOCK]  # the samples before this block, and then its own
    cdef float mixed[BLOCK]
    cdef float damped = 0, decayed = 0, low = 0, bass = 1, treble = brightness
    cdef float passed = 1 - pole, tiny = 1e-20  # tiny keeps the filter from slow subnormals
    cdef float left, slow, bass_step, treble_step, gain
    cdef double first
    cdef bint is_over = False
    memset(plain, 0, sizeof(plain))
    with nogil:
        while now < out.shape[0] and not is_over:
            size = min(BLOCK - now % BLOCK, out.shape[0] - now)
            is_over = True
            for row in range(strings.shape[0]):
                first = strings[row, 0] + (now - start) * strings[row, 1]
                if first + size * strings[row, 1] + 2 < sound.shape[0]:
                    add_resampled(
                        plain + BLOCK, size, &sound[0], first, strings[row, 1], strings[row, 2]
                    )
                    is_over = False
            memmove(mixed, plain + BLOCK, sizeof(mixed))
            for row in range(echoes.shape[0]):
                delay, gain = <Py_ssize_t>echoes[row, 0], echoes[row, 1]
                for i in range(BLOCK):
                    mixed[i] += gain * plain[BLOCK + i - delay]
            memmove(plain, plain + size, sizeof(mixed))
            memset(plain + BLOCK, 0, sizeof(mixed))

            damped += damping[now // BLOCK]
            decayed += decay
            gain, slow = expf(-decayed), residue * expf(-LEAK * damped)
            left = (1 - residue) * expf(-damped) + slow
            bass_step = (gain * left - bass) / size
            gain *= brightness * ((1 - residue) * expf(-treble_damping * damped) + slow)
            treble_step = (gain - treble) / size
            for i in range(size):
                # Split at a one-pole low-pass, and give each side its own gain.
                low = pole * low + (passed * mixed[i] + tiny)
                bass += bass_step
                treble += treble_step
                out[now + i] += bass * low + treble * (mixed[i] - low)
            now += size
            is_over = is_over or left < INAUDIBLE
