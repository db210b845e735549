/* Four doubles, one for each wheel. These give the bits of the vector instructions in Kamm's own library. */
typedef struct {
    double wheel[4];
} Lanes;

typedef union {
    double number;
    unsigned long long bits;
} Pattern;

#define lane(a, i) ((a).wheel[i])
#define EACH_WHEEL(value) \
    Lanes all; \
    for (int k = 0; k < 4; k++) all.wheel[k] = (value); \
    return all

static inline unsigned long long bits_in(double number) {
    Pattern pattern = {.number = number};
    return pattern.bits;
}

static inline double number_of(unsigned long long bits) {
    Pattern pattern = {.bits = bits};
    return pattern.number;
}

static inline double flipped(double a, unsigned long long odd) { return number_of(bits_in(a) ^ (odd << 63)); }

static inline Lanes lanes(double a, double b, double c, double d) {
    Lanes all = {{a, b, c, d}};
    return all;
}

static inline Lanes splat(double a) { return lanes(a, a, a, a); }
static inline Lanes load(const double *from) { EACH_WHEEL(from[k]); }
static inline Lanes load_whole(const double *from) { return load(from); }

static inline void store(double *to, Lanes a) {
    for (int k = 0; k < 4; k++) to[k] = lane(a, k);
}

static inline Lanes add4(Lanes a, Lanes b) { EACH_WHEEL(lane(a, k) + lane(b, k)); }
static inline Lanes subtract4(Lanes a, Lanes b) { EACH_WHEEL(lane(a, k) - lane(b, k)); }
static inline Lanes multiply4(Lanes a, Lanes b) { EACH_WHEEL(lane(a, k) * lane(b, k)); }
static inline Lanes divide4(Lanes a, Lanes b) { EACH_WHEEL(lane(a, k) / lane(b, k)); }
static inline Lanes negate4(Lanes a) { EACH_WHEEL(-lane(a, k)); }
static inline Lanes abs4(Lanes a) { EACH_WHEEL(fabs(lane(a, k))); }
static inline Lanes sqrt4(Lanes a) { EACH_WHEEL(square_root(lane(a, k))); }
static inline Lanes times_sign(Lanes a, Lanes b) { EACH_WHEEL(flipped(lane(a, k), bits_in(lane(b, k)) >> 63)); }
static inline Lanes flip_if_odd(Lanes a, Lanes rounded) { EACH_WHEEL(flipped(lane(a, k), bits_in(lane(rounded, k)))); }

static inline Lanes power_of_two(Lanes rounded) {
    EACH_WHEEL(number_of(((bits_in(lane(rounded, k)) + 1023) & 2047) << 52));
}

static inline Lanes if_less(Lanes a, Lanes b, Lanes yes, Lanes no) {
    EACH_WHEEL(lane(a, k) < lane(b, k) ? lane(yes, k) : lane(no, k));
}

static inline Lanes where_less(Lanes a, Lanes b, Lanes yes) { EACH_WHEEL(lane(a, k) < lane(b, k) ? lane(yes, k) : 0); }
static inline Lanes min4(Lanes a, Lanes b) { EACH_WHEEL(lane(a, k) < lane(b, k) ? lane(a, k) : lane(b, k)); }
static inline Lanes max4(Lanes a, Lanes b) { EACH_WHEEL(lane(b, k) < lane(a, k) ? lane(a, k) : lane(b, k)); }

static inline int any_less(Lanes a, Lanes b) {
    return lane(a, 0) < lane(b, 0) || lane(a, 1) < lane(b, 1) || lane(a, 2) < lane(b, 2) || lane(a, 3) < lane(b, 3);
}
