/* Arithmetic on columns of steps, for the rate model. Sizes round up to a multiple of WIDTH. */

#define PADDED(size) (((size) + WIDTH - 1) & -WIDTH)
#define EACH_STEP for (int64_t i = 0; i < PADDED((int64_t)size); i++)
#define TINY 1e-100
#if defined(__GNUC__) && !defined(__clang__)
#define IN_PLACE _Pragma("GCC ivdep") /* an output may be an input, but never lies ahead of it */
#else
#define IN_PLACE
#endif

#ifdef __GNUC__ /* left to itself, the compiler keeps sums of WIDTH lanes in memory */
typedef double Part __attribute__((vector_size(PART_BYTES), aligned(8), may_alias));
#else
typedef double Part;
#endif
#define PART_SIZE (int)(sizeof(Part) / sizeof(double))
#define EACH_PART for (int k = 0; k < WIDTH / PART_SIZE; k++)
#define PART(x) ((Part *)(x))[k]

INLINE void add_products(double *sums, const double *x, const double *y) {
    EACH_PART PART(sums) += PART(x) * PART(y);
}

INLINE void add_multiple(double *sums, const double *x, double factor) {
    EACH_PART PART(sums) += PART(x) * factor;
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

/* The mean at each value of the linear predictor plus a level. */
INLINE void means(Noise noise, const double *predictor, double level, int size, double *out) {
    if (noise == BINARY) EACH_STEP out[i] = 1 / (1 + exp_of(clamp(-predictor[i] - level, -30, 60)));
    else if (noise == COUNTS) EACH_STEP out[i] = exp_of(clamp(predictor[i] + level, -60, 60));
    else EACH_STEP out[i] = predictor[i] + level;
}

/* The slope and the curvature of each row's log likelihood in its linear predictor. */
INLINE void scores(Noise noise, double dispersion, const double *restrict totals,
                   const double *restrict weights, const double *restrict mean, int size,
                   double *restrict slopes, double *restrict information) {
    double trust = 1 / (noise == NORMAL ? dispersion : 1 + dispersion);
    if (noise == COUNTS) EACH_STEP {
        double own = 1 / (1 + dispersion * mean[i]);
        slopes[i] = own * (totals[i] - weights[i] * mean[i]);
        information[i] = own * weights[i] * mean[i];
    } else EACH_STEP {
        slopes[i] = trust * (totals[i] - weights[i] * mean[i]);
        information[i] = trust * weights[i] * (noise == BINARY ? mean[i] * (1 - mean[i]) : 1);
    }
}

/* Those slopes in deviations, times a factor, and within a limit. */
INLINE void standardise(const double *restrict slopes, const double *restrict information,
                        double factor, double limit, int size, double *restrict out) {
    EACH_STEP out[i] = clamp(factor * slopes[i] / sqrt(information[i] + TINY), -limit, limit);
}

/* The cosine and sine of each harmonic of a frequency, as columns that lie `stride` apart. */
INLINE void harmonics(const double *restrict times, int size, double frequency, int count,
                      int64_t stride, double *restrict out) {
    EACH_STEP {
        double turns = frequency * times[i];
        /* The series are short at an eighth of the angle, which is then doubled three times. */
        double x = (turns - ((turns + ROUNDER) - ROUNDER)) * 0.78539816339744831, x2 = x * x;
        double sine = x * (1 - x2 * (1. / 6 - x2 * (1. / 120 - x2 * (1. / 5040 - x2 * (1. / 362880)))));
        double cosine = 1 - x2 * (1. / 2 - x2 * (1. / 24 - x2 * (1. / 720 - x2 * (1. / 40320
            - x2 * (1. / 3628800)))));
        for (int k = 0; k < 3; k++) {
            double doubled = 2 * sine * cosine;
            cosine = 1 - 2 * sine * sine, sine = doubled;
        }
        out[i] = cosine, out[stride + i] = sine;
    }
    for (int64_t k = 1; k < count; k++) {
        double *own = out + 2 * k * stride;
        const double *last = own - 2 * stride;
        IN_PLACE EACH_STEP {
            own[i] = last[i] * out[i] - last[stride + i] * out[stride + i];
            own[stride + i] = last[stride + i] * out[i] + last[i] * out[stride + i];
        }
    }
}

INLINE double height_at(double time, double start, double rise, double end, double fall) {
    double left = clamp((end - time) * fall, 0, 1);
    return clamp((time - start) * rise, 0, 1) * left * left;
}

INLINE void heights(const Course *course, const double *restrict times, int size,
                    double *restrict out) {
    Course c = *course;
    EACH_STEP out[i] = height_at(times[i], c.start, c.rise, c.end, c.fall);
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
