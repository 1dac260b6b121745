/* The few loops that must look at every step or node of a long series. */

#if defined(__GNUC__)
#define count_bits __builtin_popcountll
#define first_bit __builtin_ctzll
#else
#include <intrin.h>
#define count_bits (int)__popcnt64
#define first_bit (int)_tzcnt_u64
#endif

/* The lowest and the highest value, and how many are not NaN. */
INLINE void survey(const double *values, int64_t size, double *out) {
    enum { CHAINS = 2 * WIDTH };
    double lows[CHAINS], highs[CHAINS], counts[CHAINS], rest[CHAINS];
    for (int l = 0; l < CHAINS; l++) {
        lows[l] = INFINITY, highs[l] = -INFINITY, counts[l] = 0;
        rest[l] = l < size % CHAINS ? values[size - 1 - l] : NAN;
    }
    for (int64_t base = 0; base < size; base += CHAINS) {
        const double *x = base + CHAINS <= size ? values + base : rest;
        FETCH_AHEAD(x), FETCH_AHEAD(x + WIDTH);
        KEEP_LOOP for (int64_t l = 0; l < CHAINS; l++) {
            lows[l] = smaller(x[l], lows[l]), highs[l] = larger(x[l], highs[l]);
            counts[l] += x[l] == x[l] ? 1 : 0;
        }
    }
    out[0] = INFINITY, out[1] = -INFINITY, out[2] = 0;
    for (int l = 0; l < CHAINS; l++)
        out[0] = smaller(lows[l], out[0]), out[1] = larger(highs[l], out[1]), out[2] += counts[l];
}

/* For whole words of 64 values, a bit each: is sign * value > limit, and is it a number? */
INLINE void pack(const double *values, double sign, double limit, int64_t n_words,
                 uint64_t *restrict events, uint64_t *restrict observed) {
    for (int64_t word = 0; word < n_words; word++, values += 64) {
        uint64_t above = 0, present = 0;
        for (int line = 0; line < 64; line += WIDTH) FETCH_AHEAD(values + line);
        for (uint64_t bit = 0; bit < 64; bit++) {
            above |= (uint64_t)(sign * values[bit] > limit) << bit;
            present |= (uint64_t)(values[bit] == values[bit]) << bit;
        }
        events[word] = above, observed[word] = present;
    }
}

/* From a table, since a shift for each lane would take twice as long. */
#define EIGHT_BITS(n) 1ull << n, 2ull << n, 4ull << n, 8ull << n, 16ull << n, 32ull << n, 64ull << n, 128ull << n
INLINE double bit_at(uint64_t word, int bit) {
    static const uint64_t bits[64] = {
        EIGHT_BITS(0), EIGHT_BITS(8), EIGHT_BITS(16), EIGHT_BITS(24),
        EIGHT_BITS(32), EIGHT_BITS(40), EIGHT_BITS(48), EIGHT_BITS(56),
    };
    return from_bits(word & bits[bit] ? to_bits(1) : 0);
}

/* The bits from `first` on as zeros and ones, and how many are set. */
INLINE void unpack(const uint64_t *words, int64_t first, int64_t size, double *restrict out,
                   int *n_set) {
    for (*n_set = 0; size > 0;) {
        int64_t skipped = first & 63, n = size < 64 - skipped ? size : 64 - skipped;
        uint64_t word = words[first >> 6] >> skipped & ~(uint64_t)0 >> (64 - n);
        if (word == ~(uint64_t)0) for (int bit = 0; bit < 64; bit++) out[bit] = 1;
        else if (n == 64) for (int bit = 0; bit < 64; bit++) out[bit] = bit_at(word, bit);
        else for (int bit = 0; bit < n; bit++) out[bit] = bit_at(word, bit);
        *n_set += count_bits(word), out += n, first += n, size -= n;
    }
}

/* How many of the cuts each value lies above; one more than all of them for NaN. */
INLINE void climb(const double *restrict values, int64_t size, const double *restrict cuts,
                  int n_cuts, uint8_t *restrict rungs) {
    double counts[256];
    for (; size > 0; size -= 256, values += 256, rungs += 256) {
        int64_t n = size < 256 ? size : 256;
        for (int64_t i = 0; i < n; i++) counts[i] = values[i] == values[i] ? 0 : n_cuts + 1;
        for (int k = 0; k < n_cuts; k++)
            for (int64_t i = 0; i < n; i++) counts[i] += values[i] > cuts[k] ? 1 : 0;
        for (int64_t i = 0; i < n; i++) rungs[i] = (uint8_t)(int)counts[i];
    }
}

/* Whether any value has a fraction. They are NaN, or from 0 to 2^51. */
INLINE void any_fraction(const double *values, int64_t size, int *found) {
    int64_t any = 0;
    for (int64_t i = 0; i < size; i++) any |= fabs((values[i] + ROUNDER) - ROUNDER - values[i]) > 0;
    *found = (int)any;
}

/* The step of each set bit of `nodes`, and the events and observed steps before it. `observed` is
   NULL if every step is. */
INLINE void list_nodes(const uint64_t *nodes, const uint64_t *events, const uint64_t *observed,
                       int first, int n_words, Listing *out) {
    int *steps = out->steps, *seen = out->observed, n_events = out->n_events;
    double *totals = out->totals;
    for (int word = 0; word < n_words; word++) {
        uint64_t bits = events[word];
        int origin = 64 * (first + word);
        for (uint64_t left = nodes[word]; left; left &= left - 1) {
            *steps++ = origin + first_bit(left);
            *totals++ = n_events + count_bits(bits & (left - 1) & ~left);
        }
        n_events += count_bits(bits);
        if (observed == NULL) continue;
        for (uint64_t left = nodes[word]; left; left &= left - 1)
            *seen++ = out->n_observed + count_bits(observed[word] & (left - 1) & ~left);
        out->n_observed += count_bits(observed[word]);
    }
    out->steps = steps, out->observed = seen, out->totals = totals, out->n_events = n_events;
}

/* The places of the values under a limit. A branch on each would often be mispredicted, and a
   store for each would hold up the next load. */
INLINE void list_below(const double *values, int size, double limit, int *places, int *count) {
    int found = 0;
    for (int base = 0; base < size; base += 64) {
        uint64_t under = 0, n_bits = size - base < 64 ? size - base : 64;
        for (uint64_t bit = 0; bit < n_bits; bit++)
            under |= (uint64_t)(values[base + bit] < limit) << bit;
        for (; under; under &= under - 1) places[found++] = base + first_bit(under);
    }
    *count = found;
}

/* A stretch's running weights and running excess over its mean, from its first node. */
INLINE void running_excess(const Tally *tally, const int *observed, int origin, int size,
                           double mean, float *restrict weights, float *restrict excess) {
    const double *totals = tally->totals + origin;
#define RUN(source) \
    for (int i = 0; i < size; i++) { \
        double weight = source[origin + i] - source[origin]; \
        weights[i] = (float)weight, excess[i] = (float)(totals[i] - totals[0] - mean * weight); \
    }
    if (tally->weights == NULL) RUN(observed) else RUN(tally->weights)
}

INLINE int is_outlier(const float *weights, const float *excess, int width, Limits limits) {
    float weight = weights[width] - weights[0], over = excess[width] - excess[0];
    float square = over * fabsf(over);
    return (square > limits.above * weight) | (square < -limits.below * weight)
           | ((over < -limits.empty * weight) & (weight > limits.least));
}

/* Lists where the windows of a width start whose excess is beyond the limits. */
INLINE void outliers(const float *weights, const float *excess, int size, int width,
                     const Limits *given, int *starts, int *count) {
    const Limits limits = *given;
    int found = 0, stride = (width + 3) / 4;
    for (int base = 0; base < size; base += 128) {
        int64_t end = size < base + 128 ? size : base + 128;
        int any = 0;
        for (int64_t i = base; i < end; i++)
            any |= is_outlier(weights + i, excess + i, width, limits);
        for (int i = base; any && i < end; i += stride)
            starts[found] = i, found += is_outlier(weights + i, excess + i, width, limits);
    }
    *count = found;
}
