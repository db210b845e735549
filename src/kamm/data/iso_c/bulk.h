/* Moving and checking whole arrays. */
static inline int copy_finite(double *to, const double *from, size_t count) {
    int all_finite = 1;
    for (size_t k = 0; k < count; k++) {
        to[k] = from[k];
        all_finite &= to[k] - to[k] == 0;
    }
    return all_finite;
}

#define take_finite copy_finite

static inline void copy_whole(double *to, const double *from, size_t count) {
    for (size_t k = 0; k < count; k++) to[k] = from[k];
}

static inline int counts_from(unsigned first, const unsigned *references, size_t count) {
    for (size_t k = 0; k < count; k++)
        if (references[k] != first + k) return 0;
    return 1;
}
