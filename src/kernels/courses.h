/* What one more column would add to a regression on cells. A course is a polynomial in each of three
   pieces, so its product with any other column is read from that column's running moments. */

#define EACH_COURSE KEEP_LOOP for (int64_t l = 0; l < BATCH; l++)
#define EACH_COLUMN KEEP_LOOP for (int64_t l = 0; l < WIDTH; l++)

/* Of WIDTH columns, each times the inverse covariance, from a cell to the end. */
INLINE Moments *moments_of(Basis *b, int first_column) {
    return b->moments + first_column / WIDTH * (b->size + 1);
}

INLINE void whiten(const Filter *restrict f, int lane, Basis *restrict b, int first, int count) {
    double (*whitened)[WIDTH] = b->whitened + first / WIDTH * b->size, swing[WIDTH] = {0};
    for (int l = 0; l < WIDTH; l++) {
        const double *column = b->columns[first + (l < count ? l : 0)];
        for (int64_t i = 0; i < b->size; i++) whitened[i][l] = column[i];
    }
    for (int64_t i = 0; i < b->size; i++) {
        double keep = f->keeps[i][lane], gain = f->gains[i][lane], sharp = f->sharpness[i][lane];
        EACH_COLUMN {
            double x = whitened[i][l];
            whitened[i][l] = (x - swing[l]) * sharp, swing[l] = NEXT_SWING(keep, swing[l], gain, x);
        }
    }
}

/* The filter, transposed, takes a whitened column to the inverse covariance times the column. */
INLINE void add_up_moments(const Filter *restrict f, int lane, Basis *restrict b, int first) {
    double (*whitened)[WIDTH] = b->whitened + first / WIDTH * b->size, later[WIDTH] = {0};
    Moments *moments = moments_of(b, first);
    memset(moments + b->size, 0, sizeof(Moments));
    for (int64_t i = b->size - 1; i >= 0; i--) {
        double keep = f->keeps[i][lane], gain = f->gains[i][lane], sharp = f->sharpness[i][lane];
        double t = b->times[i] - b->times[0];
        IN_PLACE EACH_COLUMN {
            double own = whitened[i][l] * sharp, term = own + gain * later[l];
            later[l] = keep * later[l] - own;
            moments[i][0][l] = moments[i + 1][0][l] + term;
            moments[i][1][l] = moments[i + 1][1][l] + term * t;
            moments[i][2][l] = moments[i + 1][2][l] + term * t * t;
        }
    }
}

INLINE void multiply_columns(Basis *restrict b) {
    for (int a = 0; a < b->n_columns; a += 4)
        for (int other = 0; other <= a; other += WIDTH) {
            double (*rows)[WIDTH] = b->whitened + a / WIDTH * b->size, sums[4][WIDTH] = {{0}};
            double (*others)[WIDTH] = b->whitened + other / WIDTH * b->size;
            for (int64_t i = 0; i < b->size; i++)
                for (int k = 0; k < 4; k++) add_multiple(sums[k], others[i], rows[i][a % WIDTH + k]);
            for (int k = 0; k < 4; k++) memcpy(b->products[a + k] + other, sums[k], sizeof sums[k]);
        }
}

/* Fills in all that follows from the columns, under one lane's noise. */
INLINE void open_basis(const Filter *restrict f, int lane, Basis *restrict b) {
    for (int a = 0; a < b->n_columns; a += WIDTH) {
        whiten(f, lane, b, a, b->n_columns - a);
        add_up_moments(f, lane, b, a);
    }
    multiply_columns(b);
    double sums[5] = {0};
    for (int64_t i = b->size; i >= 0 && f->variances[lane] == 0; i--) {
        double term = i < b->size ? f->sharpness[i][lane] * f->sharpness[i][lane] : 0;
        for (int k = 0; k < 5; k++)
            b->weights[i][k] = sums[k] += term, term *= b->times[i] - b->times[0];
    }
}

/* The first cell of each course's three pieces, and the first after them. */
INLINE void find_pieces(const Basis *b, const Batch *batch, int pieces[4][BATCH]) {
    for (int l = 0; l < batch->size; l++) {
        const Course *c = batch->courses + l;
        double dates[4] = {c->start + 0.25, c->top + 0.25, c->fade - 0.25, c->end - 0.25};
        int64_t cells[4] = {0}, size = b->size;
        for (; size > 1; size -= size / 2)
            for (int k = 0; k < 4; k++) cells[k] += b->times[cells[k] + size / 2] < dates[k] ? size / 2 : 0;
        for (int k = 0; k < 4; k++) pieces[k][l] = (int)cells[k] + (b->times[cells[k]] < dates[k]);
        if (pieces[2][l] < pieces[1][l]) pieces[2][l] = pieces[1][l]; /* a cell at a peak's top */
    }
}

INLINE void multiply_course(Basis *restrict b, const Course *c, const int cells[4], double *out) {
    double start = c->start - b->times[0], end = c->end - b->times[0];
    double rise = c->rise, fall = c->fall * c->fall;
    for (int a = 0; a < b->n_columns; a += WIDTH) {
        Moments *m = moments_of(b, a);
#define MOMENT(k, piece) (m[cells[piece]][k][l] - m[cells[piece + 1]][k][l])
        IN_PLACE EACH_COLUMN out[a + l] = rise * (MOMENT(1, 0) - start * MOMENT(0, 0)) + MOMENT(0, 1)
            + fall * (MOMENT(2, 2) - end * (2 * MOMENT(1, 2) - end * MOMENT(0, 2)));
    }
}

/* Without a swing, the square of a course is a polynomial too. */
INLINE double white_square(const Basis *b, const Course *c, const int cells[4]) {
    double s = c->start - b->times[0], e = c->end - b->times[0], fall = c->fall * c->fall;
#define WEIGHT(k, piece) (b->weights[cells[piece]][k] - b->weights[cells[piece + 1]][k])
    double rising = WEIGHT(2, 0) - s * (2 * WEIGHT(1, 0) - s * WEIGHT(0, 0));
    double falling = WEIGHT(4, 2) - e * (4 * WEIGHT(3, 2) - e * (6 * WEIGHT(2, 2)
        - e * (4 * WEIGHT(1, 2) - e * WEIGHT(0, 2))));
    return c->rise * c->rise * rising + WEIGHT(0, 1) + fall * fall * falling;
}

INLINE void filter_courses(const Filter *restrict f, int lane, const Basis *b, int first,
                           int fading, Batch *restrict batch) {
    double starts[BATCH], rises[BATCH], ends[BATCH], falls[BATCH];
    double swing[BATCH] = {0}, squares[BATCH] = {0};
    for (int l = 0; l < BATCH; l++) {
        const Course *c = batch->courses + (l < batch->size ? l : 0);
        starts[l] = c->start, rises[l] = c->rise, ends[l] = c->end, falls[l] = c->fall;
    }
#define FILTER(from, to, height) for (int64_t i = from; i < to; i++) { \
        double keep = f->keeps[i][lane], gain = f->gains[i][lane], t = b->times[i]; \
        double weight = f->sharpness[i][lane] * f->sharpness[i][lane]; \
        for (int64_t l = 0; l < BATCH; l++) { \
            double x = height, surprise = x - swing[l]; \
            swing[l] = NEXT_SWING(keep, swing[l], gain, x); \
            squares[l] += weight * surprise * surprise; \
        } \
    }
    FILTER(first, fading, clamp((t - starts[l]) * rises[l], 0, 1))
    FILTER(fading, b->size, height_at(t, starts[l], rises[l], ends[l], falls[l]))
    memcpy(batch->squares, squares, sizeof squares);
}

/* Takes the kept columns out of each course. */
INLINE void try_courses(const Filter *restrict f, int lane, Basis *restrict b, Batch *restrict batch) {
    ALIGNED double products[BATCH][MAX_COLUMNS], solved[MAX_COLUMNS][BATCH], sum[BATCH];
    int pieces[4][BATCH], first = b->size, fading = b->size, n = batch->n_kept;
    find_pieces(b, batch, pieces);
    for (int l = 0; l < batch->size; l++) {
        int cells[4] = {pieces[0][l], pieces[1][l], pieces[2][l], pieces[3][l]};
        multiply_course(b, batch->courses + l, cells, products[l]);
        if (f->variances[lane] == 0) batch->squares[l] = white_square(b, batch->courses + l, cells);
        first = cells[0] < first ? cells[0] : first, fading = cells[2] < fading ? cells[2] : fading;
    }
    if (f->variances[lane] != 0) filter_courses(f, lane, b, first, fading, batch);
    for (int a = 0; a < n; a++)
        for (int l = 0; l < BATCH; l++) solved[a][l] = l < batch->size ? products[l][batch->kept[a]] : 0;
    for (int l = 0; l < BATCH; l++) batch->norms[l] = l < batch->size ? batch->squares[l] : 0;
    for (int a = 0; a < n; a++) {
        for (int l = 0; l < BATCH; l++) sum[l] = solved[a][l];
        for (int k = 0; k < a; k++)
            for (int l = 0; l < BATCH; l += WIDTH) add_multiple(sum + l, solved[k] + l, -batch->factor[a][k]);
        EACH_COURSE solved[a][l] = sum[l] * batch->factor[a][a];
        if (a < n - 1) EACH_COURSE batch->norms[l] -= solved[a][l] * solved[a][l];
    }
    memcpy(batch->products, solved[n - 1], sizeof batch->products);
}
