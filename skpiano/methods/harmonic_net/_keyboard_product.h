/* The matrix product at the heart of the scanner, for rows that are one keyboard wide.
 *
 *     out[m] = start[m] + bias[m] + sum over k of weights[m, k] * rows[k]
 *
 * Every row holds LANES floats. BLAS reaches less than half of its speed on matrices this small,
 * and would need the rows copied together first. The function is compiled for each width of vector
 * registers, and the widest that the processor has is chosen when the module loads.
 */
#include <stddef.h>

#define LANES 96 /* the 88 keys, padded to whole vectors */

typedef void keyboard_product(
    float *out, const float *start, const float *bias, const float *weights,
    const float *const *rows, ptrdiff_t n_out, ptrdiff_t n_in, int rectify);

#if defined(__GNUC__)
#define VECTOR(bytes) __attribute__((vector_size(bytes), aligned(4), may_alias))
#define UNROLL _Pragma("GCC unroll 8")
#else
#define VECTOR(bytes)
#define UNROLL
#endif

/* HEIGHT rows by SPAN vectors of sums stay in registers while k runs. */
#define TILE(HEIGHT, SPAN)                                                                 \
    for (ptrdiff_t lane = 0; lane < LANES; lane += SPAN * size) {                          \
        vector sums[HEIGHT][SPAN], zero = {0};                                             \
        UNROLL for (int i = 0; i < HEIGHT; i++) UNROLL for (int j = 0; j < SPAN; j++) {    \
            sums[i][j] = start ? ((const vector *)(start + (m + i) * LANES + lane))[j] : zero; \
            sums[i][j] += bias ? bias[m + i] : 0.0f;                                       \
        }                                                                                  \
        for (ptrdiff_t k = 0; k < n_in; k++) {                                             \
            const vector *row = (const vector *)(rows[k] + lane);                          \
            UNROLL for (int i = 0; i < HEIGHT; i++) UNROLL for (int j = 0; j < SPAN; j++)  \
                sums[i][j] += weights[(m + i) * n_in + k] * row[j];                        \
        }                                                                                  \
        UNROLL for (int i = 0; i < HEIGHT; i++) UNROLL for (int j = 0; j < SPAN; j++)      \
            ((vector *)(out + (m + i) * LANES + lane))[j] = sums[i][j];                    \
    }

#define DEFINE_PRODUCT(NAME, TARGET, BYTES, SPAN)                                          \
    TARGET static void NAME(                                                               \
        float *out, const float *start, const float *bias, const float *weights,           \
        const float *const *rows, ptrdiff_t n_out, ptrdiff_t n_in, int rectify) {          \
        typedef float vector VECTOR(BYTES);                                                \
        const ptrdiff_t size = sizeof(vector) / sizeof(float);                             \
        ptrdiff_t m = 0;                                                                   \
        for (; m + 4 <= n_out; m += 4) TILE(4, SPAN)                                       \
        for (; m < n_out; m++) TILE(1, 6)                                                  \
        if (rectify)                                                                       \
            for (m = 0; m < n_out * LANES; m++) out[m] = out[m] > 0 ? out[m] : 0;          \
    }

DEFINE_PRODUCT(product_128, , 16, 3)

#if defined(__GNUC__) && defined(__x86_64__)
DEFINE_PRODUCT(product_256, __attribute__((target("avx2,fma"))), 32, 3)
DEFINE_PRODUCT(product_512, __attribute__((target("avx512f,fma"))), 64, 6)

static keyboard_product *choose_product(int most_bits) {
    if (most_bits >= 512 && __builtin_cpu_supports("avx512f")) return product_512;
    if (most_bits >= 256 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return product_256;
    return product_128;
}
#else
static keyboard_product *choose_product(int most_bits) { return product_128; }
#endif
