# cython: cdivision=True
"""The state observer's extended Kalman filter: its states, and the algebra of their covariance."""
from maths.lanes cimport Lanes, load_whole, splat, store

cdef enum:
    VX
    VY
    GRADE          # gravity's part along the road, and across it, in m/s2
    BANK
    PLANE_SHARE    # 1 where the slope stays put as the vehicle yaws, 0 where the road turns with it
    YAW_OFFSET
    AX_OFFSET
    AY_OFFSET
    STEER_OFFSET   # at the road wheels
    YAW_GAIN       # each gain and radius is a correction, which adds to 1
    AX_GAIN
    AY_GAIN
    STEER_GAIN
    RADIUS         # four wheels
    COMPLIANCE = RADIUS + 4       # two axles: slip angle per g, in the linear range
    PROGRESSION = COMPLIANCE + 2  # two axles: the slip angle that is added to that at 1 g
    DRIVE_SLIP = PROGRESSION + 2  # two axles: slip per g of the vehicle
    BRAKE_SLIP = DRIVE_SLIP + 2   # two axles
    SQUAT = BRAKE_SLIP + 2        # the outer wheels' loss of radius per g
    WHEEL_LAG                     # of the wheel speeds behind the inertial unit, in s
    MOUNT                         # of the inertial unit ahead of the centre of gravity
    STATES                        # a multiple of four, since the algebra takes four at a time
    FOURS = STATES // 4
    MOST_TERMS = 10

cdef struct Filter:
    double x[<int>STATES]
    double covariance[<int>STATES][<int>STATES]

cdef struct Gradient:
    # The derivatives of one quantity by those states that it depends on.
    int terms
    int state[<int>MOST_TERMS]
    double slope[<int>MOST_TERMS]


cdef inline double squared(double x) noexcept nogil:
    return x * x


cdef inline void depends(Gradient* gradient, int state, double slope) noexcept nogil:
    gradient.state[gradient.terms], gradient.slope[gradient.terms] = state, slope
    gradient.terms += 1


cdef inline void widen(Filter* f, int state, double variance) noexcept nogil:
    f.covariance[state][state] += variance


cdef inline void widen_together(Filter* f, int first, int count, double variance) noexcept nogil:
    """By an error that neighbouring states share."""
    cdef int row, column
    for row in range(first, first + count):
        for column in range(first, first + count):
            f.covariance[row][column] += variance


cdef inline double shared_variance(const Filter* f, const Gradient* a, const Gradient* b) noexcept nogil:
    cdef double variance = 0
    cdef int i, j
    for i in range(a.terms):
        for j in range(b.terms):
            variance += a.slope[i] * b.slope[j] * f.covariance[a.state[i]][b.state[j]]
    return variance


cdef inline double project(const Filter* f, const Gradient* gradient, double* shared) noexcept nogil:
    """Sets the quantity's covariance with each state, and returns its own variance."""
    cdef double variance = 0
    cdef Lanes sums[<int>FOURS]
    cdef int term, four
    for four in range(FOURS):
        sums[four] = splat(0)
    for term in range(gradient.terms):
        for four in range(FOURS):
            sums[four] += gradient.slope[term] * load_whole(&f.covariance[gradient.state[term]][4 * four])
    for four in range(FOURS):
        store(shared + 4 * four, sums[four])
    for term in range(gradient.terms):
        variance += gradient.slope[term] * shared[gradient.state[term]]
    return variance


cdef inline void advance(Filter* f, int state, double change, const Gradient* gradient) noexcept nogil:
    """Add `change`, which has this gradient, to one state."""
    cdef double shared[<int>STATES]
    cdef double variance = project(f, gradient, shared)
    cdef int other
    f.x[state] += change
    shared[state] = 2 * shared[state] + variance
    for other in range(STATES):
        f.covariance[state][other] += shared[other]
        f.covariance[other][state] = f.covariance[state][other]


cdef inline void correct(Filter* f, const Gradient* gradient, double innovation, double noise) noexcept nogil:
    """One measurement: `innovation` is the measured less the predicted value, and `noise` its variance."""
    cdef double shared[<int>STATES]
    cdef double weight = 1 / (project(f, gradient, shared) + noise)
    cdef Lanes columns[<int>FOURS]
    cdef double* entries
    cdef int row, four
    for four in range(FOURS):
        columns[four] = load_whole(shared + 4 * four)
        store(&f.x[4 * four], load_whole(&f.x[4 * four]) + columns[four] * weight * innovation)
    for row in range(STATES):
        for four in range(FOURS):
            entries = &f.covariance[row][4 * four]
            store(entries, load_whole(entries) - shared[row] * columns[four] * weight)


cdef inline void measure_state(Filter* f, int state, double value, double noise) noexcept nogil:
    cdef Gradient gradient
    gradient.terms = 0
    depends(&gradient, state, 1)
    correct(f, &gradient, value - f.x[state], noise)


cdef inline void reset_state(Filter* f, int state, double value, double variance) noexcept nogil:
    """Forget all that was known of it."""
    cdef int other
    for other in range(STATES):
        f.covariance[state][other] = f.covariance[other][state] = 0
    f.x[state], f.covariance[state][state] = value, variance
