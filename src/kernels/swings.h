/* Generalised least squares on cells, under WIDTH settings of the noise at once. */

#define EACH_SETTING KEEP_LOOP for (int64_t l = 0; l < WIDTH; l++)
typedef double Lanes[WIDTH];

/* Kalman's filter for white noise plus two AR(1) swings. Its gains suit every column. */
INLINE void filter_gains(Filter *restrict filter) {
    Lanes fast, both, slow, product;
    EACH_SETTING {
        fast[l] = filter->fast_variance, slow[l] = filter->slow_variances[l];
        both[l] = filter->log_determinant[l] = 0, product[l] = 1;
    }
    for (int i = 0; i < filter->n_cells; i++) {
        double f = filter->fast_decays[i], g = filter->slow_decays[i], root = filter->roots[i];
        Lanes *gains = filter->gains[i];
        EACH_SETTING {
            double a = root * (fast[l] + both[l]), b = root * (both[l] + slow[l]);
            double total = 1 + root * (a + b), trust = 1 / total;
            gains[0][l] = f * a * trust, gains[1][l] = g * b * trust, gains[2][l] = sqrt(trust);
            fast[l] = f * f * (fast[l] - a * a * trust) + (1 - f * f) * filter->fast_variance;
            slow[l] = g * g * (slow[l] - b * b * trust) + (1 - g * g) * filter->slow_variances[l];
            both[l] = f * g * (both[l] - a * b * trust), product[l] *= total;
        }
        if (i % 8 == 7 || i == filter->n_cells - 1)
            EACH_SETTING filter->log_determinant[l] += log_of(product[l]), product[l] = 1;
    }
}

/* What the filter did not foresee of two columns, in some cells from the first. One alone would
   wait for its own last cell. */
INLINE void innovate(const Filter *restrict filter, int64_t first, const double *one,
                     const double *other, Lanes *restrict swings, Lanes *restrict news) {
    const double *roots = filter->roots + first, *columns[2] = {one + first, other + first};
    const double *f = filter->fast_decays + first, *g = filter->slow_decays + first;
    EACH_SETTING {
        double fast[2] = {swings[0][l], swings[1][l]}, slow[2] = {swings[2][l], swings[3][l]};
        UNROLLED for (int64_t i = 0; i < WIDTH; i++)
            UNROLLED for (int k = 0; k < 2; k++) {
                double unforeseen = columns[k][i] - roots[i] * (fast[k] + slow[k]);
                fast[k] = filter->gains[first + i][0][l] * unforeseen + f[i] * fast[k];
                slow[k] = filter->gains[first + i][1][l] * unforeseen + g[i] * slow[k];
                news[k * WIDTH + i][l] = filter->gains[first + i][2][l] * unforeseen;
            }
        UNROLLED for (int k = 0; k < 2; k++) swings[k][l] = fast[k], swings[2 + k][l] = slow[k];
    }
}

/* The products of n columns' innovations, as the lower triangle of a square. */
INLINE void innovation_products(const Filter *restrict filter, const double *restrict columns,
                                int64_t n, Lanes *restrict products) {
    ALIGNED Lanes swings[2 * MAX_REGRESSORS + 4], news[MAX_REGRESSORS + 2][WIDTH];
    for (int64_t k = 0; k < 2 * n + 2; k++) EACH_SETTING swings[k][l] = 0;
    for (int64_t a = 0; a < n; a++)
        for (int64_t b = 0; b <= a; b++) EACH_SETTING products[a * n + b][l] = 0;
    for (int64_t first = 0; first < filter->n_cells; first += WIDTH) { /* cells that share a pass */
        for (int64_t a = 0; a < n; a += 2) {
            const double *one = columns + a * MAX_CELLS, *other = a + 1 < n ? one + MAX_CELLS : one;
            innovate(filter, first, one, other, swings + 2 * a, (Lanes *)news + a * WIDTH);
        }
        for (int64_t a = 0; a < n; a++)
            for (int64_t b = 0; b <= a; b++) EACH_SETTING {
                double even = products[a * n + b][l], odd = 0;
                UNROLLED for (int64_t i = 0; i < WIDTH; i += 2) {
                    even += news[a][i][l] * news[b][i][l];
                    odd += news[a][i + 1][l] * news[b][i + 1][l];
                }
                products[a * n + b][l] = even + odd;
            }
    }
}

/* Eliminates one regressor after another, which leaves the residuals' square in the corner. */
INLINE void fit_swings(const Filter *restrict filter, const double *columns, int n_regressors,
                       Gls *restrict gls) {
    int64_t n = n_regressors + 1;
    ALIGNED Lanes inverse, factor, column[MAX_REGRESSORS + 1], *products = gls->factor;
    innovation_products(filter, columns, n, products);
    for (int k = 0; k < n - 1; k++) {
        EACH_SETTING products[k * n + k][l] = larger(products[k * n + k][l], 0) + 1e-7;
        EACH_SETTING inverse[l] = 1 / products[k * n + k][l];
        for (int a = k + 1; a < n; a++) EACH_SETTING column[a][l] = products[a * n + k][l];
        for (int a = k + 1; a < n; a++) {
            EACH_SETTING factor[l] = column[a][l] * inverse[l];
            for (int b = k + 1; b <= a; b++)
                EACH_SETTING products[a * n + b][l] -= factor[l] * column[b][l];
            EACH_SETTING products[a * n + k][l] = factor[l];
        }
    }
    for (int k = 0; k < n - 1; k++)
        EACH_SETTING gls->log_pivots[k][l] = log_of(products[k * n + k][l]);
    EACH_SETTING gls->squares[l] = larger(products[n * n - 1][l], 0);
}
