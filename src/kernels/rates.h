/* Regime costs under a constant rate. */

enum { TABLED_BITS = 14, TABLED = 1 << TABLED_BITS };
static double whole_logs[TABLED]; /* with 0 for ln 0, which only ever multiplies 0 */

static void fill_whole_logs(void) {
    for (int n = 1; n < TABLED; n++) whole_logs[n] = log(n);
}

/* A table is several times as quick as a vector logarithm on the short batches of a search. */
INLINE double whole_log(int n) {
    if (n < TABLED) return whole_logs[n];
    int shift = (int)(to_bits(n) >> 52) - 1022 - TABLED_BITS, top = n >> shift;
    double rest = (double)(n - (top << shift)) / (top << shift);
    return whole_logs[top] + shift * 0.6931471805599453
        + rest * (1 - rest * (0.5 - rest * (1. / 3)));
}

/* The log likelihood of y events in n steps at the whole series' chance. */
INLINE double flat_likelihood(const Tally *tally, int y, int n) {
    return y * tally->log_mean + (n - y) * tally->log_complement;
}

/* The same at their own chance, times the trust, plus what their length saves of the price. */
INLINE double own_worth(int y, int n, double trust, double brevity, int tabled) {
    double log_n, log_y, log_rest;
    if (LIKELY(tabled)) log_n = whole_logs[n], log_y = whole_logs[y], log_rest = whole_logs[n - y];
    else log_n = whole_log(n), log_y = whole_log(y), log_rest = whole_log(n - y);
    return brevity * log_n + trust * (y * (log_y - log_n) + (n - y) * (log_rest - log_n));
}

/* The two regimes' costs together, for each cut of a span of 0/1 events under a flat baseline. */
INLINE void cut_costs(const Tally *tally, const int *observed, const Pricing *pricing, int start,
                      int stop, const int *cuts, int size, double *restrict out) {
    const double *totals = tally->totals;
    double brevity = pricing->brevity, trust = 1 / tally->inflation;
    int all_y = (int)(totals[stop] - totals[start]), all_n = observed[stop] - observed[start];
    double shared = 2 * pricing->offset + trust * flat_likelihood(tally, all_y, all_n);
    for (int i = 0; i < size; i++) {
        int y = (int)(totals[cuts[i]] - totals[start]), n = observed[cuts[i]] - observed[start];
        out[i] = shared - (own_worth(y, n, trust, brevity, all_n < TABLED)
                           + own_worth(all_y - y, all_n - n, trust, brevity, all_n < TABLED));
    }
}

/* Minus each regime's gain over the mean, in units of the inflation, plus its price. */
INLINE void rate_costs(const Tally *tally, const int *observed, const Pricing *pricing,
                       const int *starts, const int *stops, int size, double *restrict out) {
    const double *totals = tally->totals, *weights = tally->weights;
    double offset = pricing->offset, brevity = pricing->brevity, trust = 1 / tally->inflation;
    if (weights == NULL && tally->noise == BINARY) {
        for (int i = 0; i < size; i++) {
            int y = (int)(totals[stops[i]] - totals[starts[i]]);
            int n = observed[stops[i]] - observed[starts[i]];
            out[i] = offset + trust * flat_likelihood(tally, y, n)
                - own_worth(y, n, trust, brevity, n < TABLED);
        }
        return;
    }
    double y[LANES], w[LANES], fitted[LANES];
    for (int i = PADDED(size) - WIDTH; i < PADDED(size); i++) y[i] = w[i] = fitted[i] = 1;
    for (int i = 0; i < size; i++) {
        int start = starts[i], stop = stops[i];
        y[i] = totals[stop] - totals[start];
        w[i] = weights == NULL ? observed[stop] - observed[start] : weights[stop] - weights[start];
        fitted[i] = tally->mean * w[i];
    }
    deviances(tally->noise, tally->shape, y, w, fitted, size, out);
    for (int i = 0; i < size; i++)
        out[i] = offset - brevity * whole_log(observed[stops[i]] - observed[starts[i]])
            - trust * out[i];
}

/* Positive if a window's z squared against its reference passes the bar, which its gain must also
   do. */
INLINE double z_margin(const Windows *w, int i, Variance v, double bar) {
    double y = w->totals[i], n = w->weights[i], old_y = w->old_totals[i], old_n = w->old_weights[i];
    double apart = y * old_n - old_y * n, all_y = y + old_y, all_n = n + old_n;
    double spread = all_n * (v.constant * all_n + v.linear * all_y) + v.quadratic * all_y * all_y;
    return apart * apart * all_n - bar * n * old_n * spread;
}

/* Adds a step to every window, and lists those that may now raise an alarm. */
INLINE void extend_windows(Windows *w, double total, double weight, const Variance *variance,
                           double bar, int *suspects, int *count) {
    Variance v = *variance;
    int size = w->size;
    int64_t any = 0;
    EACH_STEP { /* a slot that is not in use stays empty, so that it need not be saved */
        double in_use = w->old_weights[i] > 0;
        w->totals[i] += in_use * total, w->weights[i] += in_use * weight;
        any |= z_margin(w, i, v, bar) > 0;
    }
    *count = 0;
    for (int i = 0; any && i < size; i++)
        if (z_margin(w, i, v, bar) > 0) suspects[(*count)++] = i;
}
