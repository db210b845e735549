/* Checks of whole arrays, two or four elements at a time and without a branch on each. They run in every fmi2 call of every step. */
#ifndef KAMM_BULK_H
#define KAMM_BULK_H
#include <stddef.h>
#include <string.h>

typedef double DoublePair __attribute__((vector_size(16)));
typedef unsigned FourReferences __attribute__((vector_size(16)));
typedef unsigned long long PairBits __attribute__((vector_size(16)));

/* x - x has no bit set for a finite x (rounding to nearest), and is NaN otherwise. */
static inline int all_finite(const double *values, size_t count) {
    PairBits seen = {0, 0};
    DoublePair first, second;
    if (count < 4) {
        double sum = 0;
        while (count) count--, sum += values[count] - values[count];
        return sum == 0;
    }
    for (size_t k = 0; k < count; k += 4) {
        const double *four = values + (k + 4 <= count ? k : count - 4);
        memcpy(&first, four, sizeof first);
        memcpy(&second, four + 2, sizeof second);
        seen |= (PairBits)(first - first) | (PairBits)(second - second);
    }
    return (seen[0] | seen[1]) << 1 == 0;
}

/* Whether each reference is one more than the one before it. */
static inline int in_a_row(const unsigned *references, size_t count) {
    FourReferences wrong = {0, 0, 0, 0}, these, next;
    if (count < 5) {
        while (count > 1) count--, wrong[0] |= references[count] - references[count - 1] - 1;
        return wrong[0] == 0;
    }
    for (size_t k = 1; k < count; k += 4) {
        const unsigned *four = references + (k + 4 <= count ? k : count - 4);
        memcpy(&these, four - 1, sizeof these);
        memcpy(&next, four, sizeof next);
        wrong |= next - these - 1;
    }
    return (((PairBits)wrong)[0] | ((PairBits)wrong)[1]) == 0;
}
#endif
