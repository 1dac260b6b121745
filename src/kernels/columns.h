/* Arithmetic on columns of steps, for the rate model. Sizes are rounded up to a multiple of WIDTH. */

#define PADDED(size) (((size) + WIDTH - 1) & -WIDTH)
#define EACH_STEP for (int i = 0; i < PADDED(size); i++)
#define TINY 1e-100

INLINE void dot(const double *x, const double *y, int size, double *out) {
    double partial[2][WIDTH] = {{0}}, sums[2];
    int base = 0;
    for (; base + WIDTH < size; base += 2 * WIDTH) /* two chains hide the latency of an add */
        KEEP_LOOP for (int lane = 0; lane < WIDTH; lane++) {
            partial[0][lane] += x[base + lane] * y[base + lane];
            partial[1][lane] += x[base + WIDTH + lane] * y[base + WIDTH + lane];
        }
    if (base < size)
        for (int lane = 0; lane < WIDTH; lane++) partial[0][lane] += x[base + lane] * y[base + lane];
    add_up(partial, 2, sums);
    *out = sums[0] + sums[1];
}

INLINE void combine(double a, const double *x, double b, const double *y, int size, double *out) {
    EACH_STEP out[i] = a * x[i] + b * y[i];
}

INLINE void multiply(const double *x, const double *y, int size, double *out) {
    EACH_STEP out[i] = x[i] * y[i];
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
    } else EACH_STEP {
        double trust = seen[i] / (noise == COUNTS ? 1 + dispersion * mean[i] : dispersion);
        slopes[i] = trust * (y[i] - mean[i]);
        weights[i] = trust * (noise == COUNTS ? mean[i] : 1);
    }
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

/* For whole words of 64 values, a bit each: is sign * value > limit, and is it a number? */
INLINE void pack(const double *values, double sign, double limit, int64_t n_words,
                 uint64_t *restrict events, uint64_t *restrict observed) {
    for (int64_t word = 0; word < n_words; word++, values += 64) {
        uint64_t above = 0, present = 0;
        for (uint64_t bit = 0; bit < 64; bit++) {
            above |= (uint64_t)(sign * values[bit] > limit) << bit;
            present |= (uint64_t)(values[bit] == values[bit]) << bit;
        }
        events[word] = above, observed[word] = present;
    }
}

/* Lists where windows start whose total may lie far from mean * weight, given running totals.
   A deviance is at most the squared excess over the variance, unless the window is nearly empty. */
INLINE int is_outlier(double total, double weight, double mean, double limit, double least) {
    double expected = mean * weight, excess = total - expected;
    return (excess * excess > limit * weight) | ((expected > least) & (5 * total < expected));
}

INLINE void outliers(const double *totals, const double *weights, int size, int width, double mean,
                     double limit, double least, int *starts, int *count) {
    int found = 0, stride = (width + 3) / 4;
#define OUTLIER(i) \
    is_outlier(totals[i + width] - totals[i], weights[i + width] - weights[i], mean, limit, least)
    for (int base = 0; base < size; base += 64 * stride) {
        int64_t any = stride > 1, end = size < base + 64 * stride ? size : base + 64 * stride;
        if (!any) for (int64_t i = base; i < end; i++) any |= OUTLIER(i);
        if (any) for (int i = base; i < end; i += stride) starts[found] = i, found += OUTLIER(i);
    }
    *count = found;
}

/* Minus each regime's gain over the mean, in units of the inflation, plus its price for being
   short. `weights` may be NULL if the noise is BINARY; they are then the observed steps. */
INLINE void rate_costs(const Tally *tally, const int *observed, const Pricing *pricing,
                       const int *starts, const int *stops, int size, double *restrict out) {
    double y[LANES], w[LANES], n[LANES], fitted[LANES];
    double offset = pricing->offset, brevity = pricing->brevity, trust = 1 / tally->inflation;
    for (int i = PADDED(size) - WIDTH; i < PADDED(size); i++) y[i] = w[i] = n[i] = 1;
    for (int i = 0; i < size; i++) {
        y[i] = tally->totals[stops[i]] - tally->totals[starts[i]];
        n[i] = observed[stops[i]] - observed[starts[i]];
    }
    if (tally->weights == NULL) {
        double hit = tally->log_mean, miss = tally->log_complement;
        EACH_STEP fitted[i] = y[i] * (log_of(larger(y[i], 1)) - hit);
        EACH_STEP fitted[i] += (n[i] - y[i]) * (log_of(larger(n[i] - y[i], 1)) - miss);
        EACH_STEP out[i] = offset - trust * fitted[i] + (trust * n[i] - brevity) * log_of(n[i]);
        return;
    }
    for (int i = 0; i < size; i++) w[i] = tally->weights[stops[i]] - tally->weights[starts[i]];
    EACH_STEP fitted[i] = tally->mean * w[i];
    deviances(tally->noise, tally->shape, y, w, fitted, size, out);
    EACH_STEP out[i] = offset - trust * out[i];
    if (brevity != 0) EACH_STEP out[i] -= brevity * log_of(n[i]);
}
