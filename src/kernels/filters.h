/* Least squares on cells whose noise is white plus an AR(1) swing. The Kalman filter whitens any
   column, and knows nothing of what it stands for. */

#define EACH_NOISE KEEP_LOOP for (int64_t l = 0; l < WIDTH; l++)

/* The filter's next prediction. Once a column has fallen to 0 that would decay into subnormal
   numbers, which take some processors a hundred times as long. */
#define NEXT_SWING(keep, swing, gain, x) ((keep) * (swing) + ((gain) * (x) + TINY))

/* `decays` lead from each cell to the next. Past the last cell, all is 0. */
INLINE void filter_gains(Filter *restrict f, const double *weights, const double *decays, int size) {
    double doubts[WIDTH], products[WIDTH]; /* the variance of the predicted swing */
    EACH_NOISE doubts[l] = f->variances[l], products[l] = 1, f->log_determinants[l] = 0;
    for (int64_t i = 0; i < PADDED(size); i++) {
        double weight = i < size ? weights[i] : 0, decay = i < size ? decays[i] : 0;
        EACH_NOISE {
            double widening = 1 + weight * doubts[l], rest = 1 / widening;
            f->keeps[i][l] = decay * rest, f->gains[i][l] = decay * (1 - rest);
            f->sharpness[i][l] = sqrt(weight * rest), products[l] *= widening;
            doubts[l] = decay * decay * (doubts[l] * rest - f->variances[l]) + f->variances[l];
        }
        if (i % WIDTH == WIDTH - 1)
            EACH_NOISE f->log_determinants[l] += log_of(products[l]), products[l] = 1;
    }
}

INLINE int packed(int row) { return row * (row + 1) / 2; }

INLINE void factorise(Gls *restrict g) {
    double scaled[MAX_COLUMNS][WIDTH], inverses[MAX_COLUMNS][WIDTH], sum[WIDTH];
    for (int a = 0; a < g->n_columns; a++) {
        double (*row)[WIDTH] = g->factor + packed(a);
        for (int b = 0; b < a; b++) {
            double (*other)[WIDTH] = g->factor + packed(b);
            EACH_NOISE sum[l] = row[b][l];
            for (int k = 0; k < b; k++) EACH_NOISE sum[l] -= scaled[k][l] * other[k][l];
            EACH_NOISE scaled[b][l] = sum[l], row[b][l] = sum[l] * inverses[b][l];
        }
        EACH_NOISE sum[l] = row[a][l];
        for (int k = 0; k < a; k++) EACH_NOISE sum[l] -= scaled[k][l] * row[k][l];
        EACH_NOISE {
            row[a][l] = larger(sum[l], 1e-15 * row[a][l] + TINY), inverses[a][l] = 1 / row[a][l];
            g->log_pivots[a][l] = log_of(row[a][l]);
        }
    }
}

/* The products of the whitened columns under each noise, and then their factors. */
INLINE void fit_columns(const Filter *restrict f, int size, Gls *restrict g) {
    double swings[MAX_COLUMNS][WIDTH];
    int n = g->n_columns;
    memset(swings, 0, n * sizeof swings[0]);
    memset(g->factor, 0, packed(n) * sizeof g->factor[0]);
    for (int base = 0; base < size; base += WIDTH) {
        int begun[MAX_COLUMNS], count = 0;
        for (int a = 0; a < n; a++) begun[count] = a, count += g->firsts[a] < base + WIDTH;
        for (int j = 0; j < count; j++) EACH_PART {
            const double *column = g->columns[begun[j]] + base;
            double (*row)[WIDTH] = g->factor + packed(begun[j]);
            Part own[WIDTH], swing = PART(swings[begun[j]]);
            UNROLLED for (int i = 0; i < WIDTH; i++) {
                PART(g->whitened[j][i]) = own[i] = (column[i] - swing) * PART(f->sharpness[base + i]);
                swing = NEXT_SWING(PART(f->keeps[base + i]), swing, PART(f->gains[base + i]), column[i]);
            }
            PART(swings[begun[j]]) = swing;
            for (int b = 0; b <= j; b++) {
                Part even = PART(row[begun[b]]), odd = own[1] * PART(g->whitened[b][1]);
                UNROLLED for (int i = 0; i < WIDTH; i += 2) even += own[i] * PART(g->whitened[b][i]);
                UNROLLED for (int i = 3; i < WIDTH; i += 2) odd += own[i] * PART(g->whitened[b][i]);
                PART(row[begun[b]]) = even + odd;
            }
        }
    }
    factorise(g);
}
