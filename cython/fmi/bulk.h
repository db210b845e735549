/* Moving and checking whole arrays, several elements at a time and without a branch on each. Every fmi2 call of every
 * step does this, and a kernel's own build unrolls it for that kernel's counts.
 *
 * A processor hands a stored value straight to a load only if that one store holds all of it; otherwise it stalls.
 * So values that were just written are read one by one, and written on in one piece. */
#ifndef KAMM_BULK_H
#define KAMM_BULK_H
#include <stddef.h>

#include "maths/lanes.h"

typedef double Pair __attribute__((vector_size(16), aligned(8)));
typedef unsigned EightReferences __attribute__((vector_size(32), aligned(4)));

#ifdef __AVX2__
#define NO_BIT_IN(a) _mm256_testz_si256((__m256i)(a), (__m256i)(a))
KAMM_INLINE Lanes load_pairs(const double *from) {
    Pair low = *(const volatile Pair *)from, high = *(const volatile Pair *)(from + 2);
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(low), high, 1);
}
#else
#define NO_BIT_IN(a) (((a)[0] | (a)[1] | (a)[2] | (a)[3]) == 0)
KAMM_INLINE Lanes load_pairs(const double *from) { return load_whole(from); }
#endif

/* Whether all are finite. x - x has no bit set for a finite x (rounding to nearest), and is NaN otherwise. */
KAMM_INLINE int check_and_copy(double *to, const double *from, size_t count, int in_pairs) {
    LaneBits seen = {0, 0, 0, 0};
    double rest = 0;
    size_t k = 0;
#pragma GCC unroll 24
    for (; k + 4 <= count; k += 4) {
        Lanes four = in_pairs ? load_pairs(from + k) : load(from + k);
        store(to + k, four);
        seen |= (LaneBits)(four - four);
    }
    for (; k < count; k++) {
        double one = to[k] = ((const volatile double *)from)[k];
        rest += one - one;
    }
    return NO_BIT_IN(seen) & (rest == 0);
}

KAMM_INLINE int copy_finite(double *to, const double *from, size_t count) { return check_and_copy(to, from, count, 0); }
/* For what `gather` has written. */
KAMM_INLINE int take_finite(double *to, const double *from, size_t count) { return check_and_copy(to, from, count, 1); }

/* For what `copy_finite` has written. */
KAMM_INLINE void copy_whole(double *to, const double *from, size_t count) {
    size_t k = 0;
#pragma GCC unroll 24
    for (; k + 4 <= count; k += 4) store(to + k, load_whole(from + k));
    for (; k < count; k++) to[k] = ((const volatile double *)from)[k];
}

/* Whether the references are first, first + 1, and so on. */
KAMM_INLINE int counts_from(unsigned first, const unsigned *references, size_t count) {
    EightReferences wrong = {0}, upwards = {0, 1, 2, 3, 4, 5, 6, 7};
    unsigned rest = 0;
    if (count < 8) {
        for (size_t k = 0; k < count; k++) rest |= references[k] ^ (first + (unsigned)k);
        return rest == 0;
    }
#pragma GCC unroll 16
    for (size_t k = 0; k < count; k += 8) {
        size_t at = k + 8 <= count ? k : count - 8;
        wrong |= *(const EightReferences *)(references + at) ^ (upwards + first + (unsigned)at);
    }
    return NO_BIT_IN((LaneBits)wrong);
}

/* It goes on to the next multiple of four, and to four at least. */
static inline void gather_fours(double *to, const double *from, const int *slots, size_t count) {
    const int *end = slots + count;
    do {
        *(Pair *)to = (Pair){from[slots[0]], from[slots[1]]};
        *(Pair *)(to + 2) = (Pair){from[slots[2]], from[slots[3]]};
        to += 4;
    } while ((slots += 4) < end);
}

static inline void gather(double *to, const double *from, const int *slots, size_t count) {
    size_t k = count - count % 4;
    if (k) gather_fours(to, from, slots, k);
    for (; k < count; k++) to[k] = from[slots[k]];
}
#endif
