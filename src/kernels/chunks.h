/* The engine's passes over the steps. A step or a run of them is a total and a weight, whose
   quotient is its rate. Sizes here are exact, unless EACH_STEP rounds them up. */

#define EACH for (int64_t i = 0; i < size; i++)

/* Values on their scale, each with a weight of 1; a missing one gets 0 for both. */
INLINE void observe(const Scale *scale, const double *restrict values, int64_t size,
                    double *restrict totals, double *restrict weights, int *n_observed) {
    Scale s = *scale;
    double per_unit = 1 / s.unit, per_floor = 1 / s.floor;
    double shrink = s.form == LOGARITHMIC ? exp(-s.centre) : 1;
    int64_t count = 0;
#define SCALED(formula) EACH { \
        double x = s.sign * (values[i] - s.origin); \
        totals[i] = formula; \
    }
    if (s.form == AS_GIVEN) SCALED(x)
    else if (s.form == EXCEEDS) SCALED(x > 0 ? 1 : 0)
    else if (s.form == LINEAR) SCALED((x - s.centre) * per_unit)
    else if (s.form == LOGARITHMIC) SCALED(rough_log(larger(x, s.floor) * shrink) * per_unit)
    else SCALED(log_of(1 + smaller(fabs(x) * per_floor, 1e300)) * per_unit)
    EACH weights[i] = 1, count += values[i] == values[i];
    if (count < size) EACH {
        weights[i] = values[i] == values[i] ? 1 : 0;
        totals[i] = pick(weights[i], totals[i], 0);
    }
    *n_observed = (int)count;
}

/* Takes a known part out of totals and weights, which are then as if it were flat. For values it is
   an offset; else a factor in the rate or the odds. Each is weighed by its precision, in which the
   factor has this share: a typical chance, or the overdispersed part of a count's variance. */
INLINE void flatten(Noise noise, double share, const double *restrict known, int64_t size,
                    double *restrict totals, double *restrict weights) {
    double binary = noise == BINARY;
    if (noise == NORMAL) EACH totals[i] -= weights[i] * known[i];
    else EACH {
        double trust = quick_inverse(1 + share * (known[i] - 1));
        weights[i] = trust * (weights[i] * known[i] + binary * totals[i] * (1 - known[i]));
        totals[i] *= trust;
    }
}

#define ORDER(a, b) t = smaller(a, b), b = larger(a, b), a = t

INLINE double median_of_seven(const double *x) {
    double a = x[-3], b = x[-2], c = x[-1], d = x[0], e = x[1], f = x[2], g = x[3], t;
    ORDER(a, f), ORDER(a, d), ORDER(b, g), ORDER(c, e), ORDER(a, b), ORDER(d, f), ORDER(c, g);
    ORDER(c, d), ORDER(d, g), ORDER(e, f), ORDER(b, e), ORDER(b, d);
    return smaller(d, e);
}

/* By repeating the seven at either end, so that no outlier there counts twice in a median. */
INLINE void extend(double *x, int size, int before, int after) {
    int period = size < 7 ? size : 7;
    for (int k = 1; k <= before; k++) x[-k] = x[period - k];
    for (int k = 0; k < after; k++) x[size + k] = x[size + k - period];
}

/* The median of seven moves from a step on. Each is the lesser of two that share no step. */
INLINE double usual_move(const double *x) {
    double moves[WIDTH];
    for (int i = 0; i < WIDTH; i++) moves[i] = smaller(fabs(x[i] - x[i - 1]), fabs(x[i + 2] - x[i + 1]));
    return median_of_seven(moves + 3);
}

/* Of a block of WIDTH steps, from the usual moves of the seven around it, which are remembered.
   Normal noise gives 0.8, so chance seldom widens a limit. On a steep and smooth top, moves that go
   on the same way set it; outliers go there and back. */
INLINE double local_deviation(const double *rates, int64_t block, int64_t count, double *usual) {
    double around[7], climbs[WIDTH];
    const double *x = rates + WIDTH * block;
    for (int64_t k = 0; k < 7; k++) {
        int64_t other = block + k - 3; /* mirrored at either end */
        other = other < 0 ? -other : other < count ? other : 2 * (count - 1) - other;
        other = other < 0 ? 0 : other < count ? other : count - 1;
        if (usual[other] < 0) usual[other] = usual_move(rates + WIDTH * other);
        around[k] = usual[other];
    }
    for (int i = 0; i < WIDTH; i++) {
        double before = x[i] - x[i - 1], after = x[i + 1] - x[i];
        climbs[i] = larger(smaller(before, after), -larger(before, after));
    }
    return larger(1.5 * median_of_seven(around + 3), median_of_seven(climbs + 3));
}

/* Draws each outlier in towards the median of the seven rates around it, the more the further out
   it lay. Leaves each one's squared limit in `moves`, and returns whether any lay far out. */
INLINE int draw_in(Clipping *c, const double *restrict rates, int is_even, int again) {
    const double *restrict ones = c->inverses + HALO, limit = c->limit * c->limit;
    double *restrict clipped = c->clipped + HALO, *restrict margins = c->margins + HALO;
    double *restrict limits = c->moves + HALO, usual = c->deviation * c->deviation;
    ALIGNED double medians[SPAN], room[SPAN], usual_moves[SPAN / WIDTH];
    Variance v = c->variance;
    int size = c->size, count = PADDED(size) / WIDTH, suspects[SPAN], n_suspects, any = 0;
    IN_PLACE EACH_STEP {
        double median = median_of_seven(rates + i), apart = rates[i] - median, reach = limit * usual;
        double events = median + ones[i] + larger(apart, 0) * (1. / 3); /* Bernstein's */
        double move = rates[i] - rates[i - 1];
        if (!is_even) reach *= ones[i] * (v.linear * events + median * median * v.quadratic);
        medians[i] = median, limits[i] = reach, clipped[i] = rates[i];
        room[i] = reach - larger(apart * apart, move * move / 4);
        if (!again) margins[i] = 1;
    }
    for (int k = 0; k < count; k++) usual_moves[k] = -1;
    list_below(room, size, TINY, suspects, &n_suspects);
    double nearby = 0;
    for (int k = 0, block = -1; k < n_suspects; k++) { /* only these few need the local deviation */
        int i = suspects[k];
        if (i / WIDTH != block) nearby = local_deviation(rates, block = i / WIDTH, count, usual_moves);
        limits[i] = larger(limits[i], limit * nearby * nearby);
        double apart = rates[i] - medians[i], kept = limits[i] / larger(apart * apart, limits[i]);
        if (!(kept < 1)) continue;
        clipped[i] = medians[i] + apart * kept, any |= kept < 1. / 9;
        if (margins[i] > 0) margins[i] = -kept;
    }
    return any;
}

INLINE void clip_with(Clipping *c, int is_even) {
    const double *restrict weights = c->weights + HALO;
    double *clipped = c->clipped + HALO, *moves = c->moves + HALO, *pairs = c->pairs + HALO;
    Variance v = c->variance;
    int64_t size = c->size;
    if (draw_in(c, c->rates + HALO, is_even, 0)) { /* four among seven hide each other at first */
        memcpy(pairs, clipped, size * sizeof *pairs);
        extend(pairs, size, HALO, 2 * HALO);
        draw_in(c, pairs, is_even, 1);
    }
    clipped[-1] = clipped[0];
    IN_PLACE EACH_STEP { /* a move of over twice the limit is a change, and no noise */
        double move = clipped[i] - clipped[i - 1], variance = weights[i] + weights[i - 1];
        double product = weights[i] * weights[i - 1];
        double total = clipped[i] * weights[i] + clipped[i - 1] * weights[i - 1];
        if (!is_even)
            product *= variance, variance = total * (v.linear * variance + total * v.quadratic);
        pairs[i] = (variance > 0) & (move * move < 4 * moves[i]) ? 1 : 0;
        moves[i] = pairs[i] * move * move * product / larger(variance, TINY);
        c->totals[HALO + i] = clipped[i] * weights[i];
    }
    pairs[0] = moves[0] = 0;
}

/* Clips the outliers among some steps, and measures the moves that are left. */
INLINE void clip(Clipping *c) {
    int64_t size = c->size;
    extend(c->weights + HALO, c->size, HALO, 2 * HALO);
    EACH_STEP {
        c->inverses[HALO + i] = 1 / c->weights[HALO + i];
        c->rates[HALO + i] = c->totals[HALO + i] * c->inverses[HALO + i];
    }
    extend(c->rates + HALO, c->size, HALO, 2 * HALO);
    if (c->variance.linear == 0) clip_with(c, 1);
    else clip_with(c, 0);
}

/* What stands in for clipping where a cell has hundreds of steps, each with a weight of 1 or 0. */
INLINE void confine(double *restrict totals, const double *restrict weights, int64_t size,
                    double low, double high) {
    EACH totals[i] = clamp(totals[i], low, high) * weights[i];
}

/* For `size` runs of such steps: the pairs of neighbours, and half their squared moves. The step
   before the first is read too. */
INLINE void plain_moves(const double *totals, const double *weights, int64_t size, int width,
                        double *restrict moves, double *restrict pairs) {
    EACH {
        double squares[WIDTH], counts[WIDTH];
        EACH_PART PART(squares) = PART(counts) = (Part){0};
        for (int64_t base = width * i; base < width * (i + 1); base += WIDTH) EACH_PART {
            Part move = PART(totals + base) - PART(totals + base - 1);
            Part pair = PART(weights + base) * PART(weights + base - 1);
            PART(squares) += pair * move * move, PART(counts) += pair;
        }
        moves[i] = add_lanes(squares) / 2, pairs[i] = add_lanes(counts);
    }
}

INLINE double add_run(const double *x, int width) {
    double partial[WIDTH];
    EACH_PART PART(partial) = PART(x);
    for (int64_t base = WIDTH; base < width; base += WIDTH) EACH_PART PART(partial) += PART(x + base);
    return add_lanes(partial);
}

/* The sums of `size` runs, whose width is a power of two. */
INLINE void fold(const double *restrict x, int64_t size, int width, double *restrict out) {
    if (width == 1) EACH out[i] = x[i];
    else if (width == 2) EACH out[i] = x[2 * i] + x[2 * i + 1];
    else if (width == 4) EACH out[i] = (x[4 * i] + x[4 * i + 1]) + (x[4 * i + 2] + x[4 * i + 3]);
    else EACH out[i] = add_run(x + width * i, width);
}

typedef struct {
    double square, variance;
} Contrast;

/* Of a part against the rest. Bernstein's term brings its z squared near to the deviance. */
INLINE Contrast contrast(const Scan *s, int64_t place, int64_t from, int64_t length, double whole) {
    int64_t first = from < 0 ? place : from, stop = from < 0 ? place + length : place;
    double weight = s->weights[stop] - s->weights[first], share = weight * whole;
    double excess = s->totals[stop] - s->totals[first] - s->mean * weight;
    double variance = s->variance * weight * (1 - share);
    variance = larger(variance + s->skew * excess * (1 - 2 * share), variance / 2);
    return (Contrast){excess * excess, variance + 1e-9 * s->variance};
}

/* The part starts at `from`, or if that is negative it has this length. */
INLINE void scan_parts(Scan *scan, int64_t low, int64_t high, int64_t from, int64_t length,
                       int64_t stride) {
    const Scan s = *scan;
    double whole = 1 / (s.weights[s.stop] - s.weights[s.first]), gains[128], best = s.gain;
    for (scan->place = (int)low; low < high; low += 128 * stride) {
        int64_t size = (high - low + stride - 1) / stride, top = 0;
        uint64_t all_worse = ~(uint64_t)0; /* in its sign bit */
        size = size < 128 ? size : 128;
        if (from < 0) EACH { /* few boxes beat the best, so this spares most divisions */
            Contrast own = contrast(&s, low + i * stride, from, length, whole);
            all_worse &= to_bits(own.square - best * own.variance);
        }
        if (from < 0 && all_worse >> 63) continue;
        EACH {
            Contrast own = contrast(&s, low + i * stride, from, length, whole);
            gains[i] = own.square / own.variance;
        }
        EACH top = (int64_t)to_bits(gains[i]) > top ? (int64_t)to_bits(gains[i]) : top;
        if (!(from_bits(top) > best)) continue;
        int64_t i = 0;
        while (to_bits(gains[i]) != (uint64_t)top) i++;
        best = gains[i], scan->place = (int)(low + i * stride);
    }
    scan->gain = best;
}

/* The best single change, among the places from low to high. */
INLINE void best_cut(Scan *scan, int low, int high) {
    scan_parts(scan, low, high, scan->first > 0 ? scan->first : 0, 0, 1); /* so never a box */
}

/* The start of the best box of some length, to within a quarter of that. */
INLINE void best_box(Scan *scan, int length) {
    if (length < 32) scan_parts(scan, scan->first + 1, scan->stop - length, -1, length, 1);
    else scan_parts(scan, scan->first + 1, scan->stop - length, -1, length, length / 4);
}
