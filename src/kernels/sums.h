/* Weighted sums over points, with the derivatives that Newton's method needs.
   Sizes are multiples of WIDTH, and each of WIDTH partial sums keeps its own order, so every
   instruction set adds the same numbers in the same sequence. */

#if defined(__GNUC__) && !defined(__clang__)
#define KEEP_LOOP _Pragma("GCC unroll 1") /* once unrolled, GCC no longer vectorises it */
#define UNROLLED _Pragma("GCC unroll 8")
#else
#define KEEP_LOOP
#define UNROLLED
#endif

#define EACH_POINT(points) \
    for (int64_t base = 0; base < (points)->size; base += WIDTH) \
        KEEP_LOOP for (int64_t lane = 0; lane < WIDTH; lane++)

INLINE double add_lanes(const double *p) {
#if defined(__GNUC__) && defined(__x86_64__) /* by halves, which GCC would not see */
    typedef double Half __attribute__((vector_size(32), aligned(8), may_alias));
    Half half = *(const Half *)p + *(const Half *)(p + 4);
    return (half[0] + half[2]) + (half[1] + half[3]);
#else
    return ((p[0] + p[4]) + (p[2] + p[6])) + ((p[1] + p[5]) + (p[3] + p[7]));
#endif
}

INLINE void add_up(double partial[][WIDTH], int count, double *sums) {
    for (int k = 0; k < count; k++) sums[k] = add_lanes(partial[k]);
}

INLINE void logs(double *values, int size) {
    size = (size + WIDTH - 1) & -WIDTH;
    for (int i = 0; i < size; i++) values[i] = log_of(values[i]);
}

/* With u = ln t - origin, the sums of exp(exponent u) times 1, u and u^2. */
INLINE void power_sums(const Points *points, double exponent, double origin, double *sums) {
    double partial[3][WIDTH] = {{0}};
    EACH_POINT(points) {
        double u = points->log_time[base + lane] - origin;
        double term = points->weight[base + lane] * exp_of(exponent * u);
        partial[0][lane] += term;
        partial[1][lane] += term * u;
        partial[2][lane] += term * u * u;
    }
    add_up(partial, 3, sums);
}

/* The sum of offset - exp(-beta t^gamma), its gradient in (ln beta, gamma) and its Hessian. */
INLINE void decay_sums(const Points *points, double log_beta, double gamma, double offset,
                       double *sums) {
    double partial[6][WIDTH] = {{0}};
    EACH_POINT(points) {
        double u = points->log_time[base + lane], weight = points->weight[base + lane];
        double y = smaller(exp_of(log_beta + gamma * u), 300.0);
        double decayed = exp_minus(-y, offset);
        double slope = weight * y * (decayed + offset), bend = slope * (1 - y);
        partial[0][lane] -= weight * decayed;
        partial[1][lane] += slope;
        partial[2][lane] += slope * u;
        partial[3][lane] += bend;
        partial[4][lane] += bend * u;
        partial[5][lane] += bend * u * u;
    }
    add_up(partial, 6, sums);
}

/* The sum of ln(1 + t / alpha) and its two derivatives in ln alpha. */
INLINE void logarithm_sums(const Points *points, double alpha, double *sums) {
    double partial[3][WIDTH] = {{0}}, inverse = 1 / alpha;
    EACH_POINT(points) {
        double x = points->time[base + lane] * inverse, weight = points->weight[base + lane];
        double share = x / (1 + x);
        partial[0][lane] += weight * log1p_of(x);
        partial[1][lane] -= weight * share;
        partial[2][lane] += weight * share * (1 - share);
    }
    add_up(partial, 3, sums);
}
