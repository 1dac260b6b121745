/* Arithmetic on columns of steps, for the rate model. Sizes round up to a multiple of WIDTH. */

#define PADDED(size) (((size) + WIDTH - 1) & -WIDTH)
#define EACH_STEP for (int64_t i = 0; i < PADDED((int64_t)size); i++)
#define FULL_PAIR 8 /* events, which two neighbours should share */
#define TINY 1e-100
#if defined(__GNUC__) && !defined(__clang__)
#define IN_PLACE _Pragma("GCC ivdep") /* an output may be an input, but never lies ahead of it */
#else
#define IN_PLACE
#endif

INLINE void add_products(double *sums, const double *x, const double *y) {
#ifdef __GNUC__ /* left to itself, the compiler keeps the sums in memory */
    typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
    for (int k = 0; k < WIDTH / 4; k++) ((Four *)sums)[k] += ((Four *)x)[k] * ((Four *)y)[k];
#else
    for (int k = 0; k < WIDTH; k++) sums[k] += x[k] * y[k];
#endif
}

INLINE void dot(const double *x, const double *y, int size, double *out) {
    double partial[4][WIDTH], sums[4];
    const double *end = x + PADDED(size);
    for (int chain = 0; chain < 4; chain++) /* zeroed so, it stays in registers */
        for (int lane = 0; lane < WIDTH; lane++) partial[chain][lane] = -0.0;
    for (; end - x >= 4 * WIDTH; x += 4 * WIDTH, y += 4 * WIDTH) /* four chains hide the latency */
        for (int chain = 0; chain < 4; chain++)
            add_products(partial[chain], x + chain * WIDTH, y + chain * WIDTH);
    for (; x < end; x += WIDTH, y += WIDTH) add_products(partial[0], x, y);
    add_up(partial, 4, sums);
    *out = (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* The products of x with some columns that lie `stride` apart. Four share each load of x. */
INLINE void dots(const double *x, const double *columns, int stride, int count, int size,
                 double *out) {
    for (; count >= 4; count -= 4, columns += 4 * stride, out += 4) {
        double partial[4][WIDTH];
        for (int k = 0; k < 4; k++)
            for (int lane = 0; lane < WIDTH; lane++) partial[k][lane] = -0.0;
        for (int64_t i = 0; i < size; i += WIDTH)
            for (int k = 0; k < 4; k++) add_products(partial[k], x + i, columns + k * stride + i);
        add_up(partial, 4, out);
    }
    for (int k = 0; k < count; k++) dot(x, columns + k * stride, size, out + k);
}

/* x plus some columns, each times its factor. Up to four share each store. */
INLINE void add_columns(const double *x, const double *restrict factors,
                        const double *restrict columns, int64_t stride, int64_t count, int64_t size,
                        double *out) {
    const double *a = columns, *b = a + stride, *c = b + stride, *d = c + stride, *f = factors;
    if (count % 4 == 1) IN_PLACE EACH_STEP out[i] = x[i] + f[0] * a[i];
    else if (count % 4 == 2) IN_PLACE EACH_STEP out[i] = x[i] + f[0] * a[i] + f[1] * b[i];
    else if (count % 4 == 3)
        IN_PLACE EACH_STEP out[i] = x[i] + f[0] * a[i] + f[1] * b[i] + f[2] * c[i];
    else if (x != out) IN_PLACE EACH_STEP out[i] = x[i];
    for (int64_t k = count % 4; k < count; k += 4) {
        a = columns + k * stride, b = a + stride, c = b + stride, d = c + stride, f = factors + k;
        EACH_STEP out[i] = out[i] + f[0] * a[i] + f[1] * b[i] + f[2] * c[i] + f[3] * d[i];
    }
}

INLINE void combine(double a, const double *x, double b, const double *y, int size, double *out) {
    IN_PLACE EACH_STEP out[i] = a * x[i] + b * y[i];
}

INLINE void multiply(const double *x, const double *y, int size, double *out) {
    IN_PLACE EACH_STEP out[i] = x[i] * y[i];
}

/* Leaves at the front the sum of each `width` values, which is a power of two. */
INLINE void fold(double *x, int64_t size, int width) {
    for (; width > 1; width /= 2) {
        size /= 2;
        IN_PLACE EACH_STEP x[i] = x[2 * i] + x[2 * i + 1];
    }
}

/* Exactly `size` values, with 0 for NaN; and 1 for each that is a number. */
INLINE void observe(const double *restrict values, int64_t size, double *restrict amounts,
                    double *restrict seen) {
    for (int64_t i = 0; i < size; i++) {
        double is_number = seen[i] = values[i] == values[i] ? 1 : 0;
        amounts[i] = pick(is_number, values[i], 0);
    }
}

/* The mean at each value of the linear predictor plus a level. */
INLINE void means(Noise noise, const double *predictor, double level, int size, double *out) {
    if (noise == BINARY) EACH_STEP out[i] = 1 / (1 + exp_of(clamp(-predictor[i] - level, -30, 60)));
    else if (noise == COUNTS) EACH_STEP out[i] = exp_of(clamp(predictor[i] + level, -60, 60));
    else EACH_STEP out[i] = predictor[i] + level;
}

/* Each step's slope and curvature of the log likelihood in its linear predictor. */
INLINE void scores(Noise noise, double dispersion, const double *restrict y,
                   const double *restrict seen, const double *restrict mean, int size,
                   double *restrict slopes, double *restrict weights) {
    if (noise == BINARY) EACH_STEP {
        slopes[i] = seen[i] * (y[i] - mean[i]);
        weights[i] = seen[i] * mean[i] * (1 - mean[i]);
    } else if (noise == COUNTS) EACH_STEP {
        double trust = seen[i] / (1 + dispersion * mean[i]);
        slopes[i] = trust * (y[i] - mean[i]), weights[i] = trust * mean[i];
    } else EACH_STEP {
        weights[i] = seen[i] * (1 / dispersion);
        slopes[i] = weights[i] * (y[i] - mean[i]);
    }
}

/* The Pearson residuals of totals y, of weights w, and the roots of their information. */
INLINE void pearson(const Tally *tally, const double *restrict y, const double *restrict w,
                    const double *restrict mean, int size, double *restrict residuals,
                    double *restrict roots) {
    double shape = tally->shape;
    if (tally->noise == BINARY) EACH_STEP {
        roots[i] = sqrt(w[i] * mean[i] * (1 - mean[i]));
        residuals[i] = (y[i] - w[i] * mean[i]) / larger(roots[i], TINY);
    } else if (tally->noise == COUNTS) EACH_STEP {
        double trust = (shape + 1) / (shape + mean[i]);
        roots[i] = sqrt(w[i] * mean[i] * trust);
        residuals[i] = trust * (y[i] - w[i] * mean[i]) / larger(roots[i], TINY);
    } else EACH_STEP {
        roots[i] = sqrt(w[i]);
        residuals[i] = (y[i] - w[i] * mean[i]) / larger(roots[i], TINY);
    }
}

/* Makes deviance residuals of any others. */
INLINE void signed_roots(const double *restrict deviances, int size, double *restrict residuals) {
    EACH_STEP residuals[i] = copysign(sqrt(2 * larger(deviances[i], 0)), residuals[i]);
}

/* What each count and the next say of a dispersion; `Sums` in neighbours.pyx has the five sums. */
INLINE void neighbour_sums(const double *restrict y, const double *restrict mean, int size,
                        double dispersion, double *sums) {
    double partial[5][WIDTH] = {{0}};
    for (int64_t base = 0; base < size; base += WIDTH)
        KEEP_LOOP for (int64_t lane = 0; lane < WIDTH; lane++) {
            int64_t i = base + lane;
            double a = y[i], b = y[i + 1], m = mean[i], n = mean[i + 1], gap = b * m - a * n;
            double spread = m * n + 1e-12 * (m + n) * (m + n), counts = i < size ? 1 : 0;
            double trust = counts / (spread * (1 + dispersion * m) * (1 + dispersion * n));
            double is_full = (a + b >= FULL_PAIR) & (m < 3 * n) & (n < 3 * m) ? counts : 0;
            partial[0][lane] += trust * (gap * gap - spread * (a + b));
            partial[1][lane] += trust * spread * (2 * a * b + 0.02 * m * n);
            partial[2][lane] += is_full;
            partial[3][lane] += a * b == 0 ? is_full : 0;
            partial[4][lane] += is_full * (a + b);
        }
    add_up(partial, 5, sums);
}

INLINE double surprise(double y, double fitted) {
    return y * log_of(larger(y, TINY) / larger(fitted, TINY));
}

/* The log likelihood that totals y, of weights w, lose by being fitted so and not exactly.
   Counts at a level x have the variance x (shape + x) / (shape + 1) over their weight. */
INLINE void deviances(Noise noise, double shape, const double *restrict y, const double *restrict w,
                      const double *restrict fitted, int size, double *restrict out) {
    if (noise == BINARY)
        EACH_STEP out[i] = surprise(y[i], fitted[i]) + surprise(w[i] - y[i], w[i] - fitted[i]);
    else if (noise == COUNTS) EACH_STEP {
        double excess = (y[i] - fitted[i]) / larger(fitted[i] + shape * w[i], TINY);
        double tail = (y[i] + shape * w[i]) * log1p_of(larger(excess, 1e-15 - 1));
        out[i] = (1 + 1 / shape) * (surprise(y[i], fitted[i]) - tail);
    } else EACH_STEP out[i] = 0.5 * (y[i] - fitted[i]) * (y[i] - fitted[i]) / larger(w[i], TINY);
}

