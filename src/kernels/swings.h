/* Generalised least squares on cells, under WIDTH settings of the noise at once. */

#define EACH_LANE KEEP_LOOP for (int l = 0; l < WIDTH; l++)
typedef double Lanes[WIDTH];

/* Kalman's filter for white noise plus two AR(1) swings. Its gains suit every column. */
INLINE void filter_gains(Filter *restrict filter) {
    Lanes fast, both, slow, product;
    EACH_LANE {
        fast[l] = filter->fast_variance, slow[l] = filter->slow_variances[l];
        both[l] = filter->log_determinant[l] = 0, product[l] = 1;
    }
    for (int i = 0; i < filter->n_cells; i++) {
        double f = filter->fast_decays[i], g = filter->slow_decays[i], root = filter->roots[i];
        Lanes *gains = filter->gains[i];
        EACH_LANE {
            double a = root * (fast[l] + both[l]), b = root * (both[l] + slow[l]);
            double total = 1 + root * (a + b), trust = 1 / total;
            gains[0][l] = f * a * trust, gains[1][l] = g * b * trust, gains[2][l] = trust;
            fast[l] = f * f * (fast[l] - a * a * trust) + (1 - f * f) * filter->fast_variance;
            slow[l] = g * g * (slow[l] - b * b * trust) + (1 - g * g) * filter->slow_variances[l];
            both[l] = f * g * (both[l] - a * b * trust), product[l] *= total;
        }
        if (i % 8 == 7 || i == filter->n_cells - 1)
            EACH_LANE filter->log_determinant[l] += log_of(product[l]), product[l] = 1;
    }
}

/* Passes a column's value at cell i through the filter, and gives what was not foreseen of it. */
INLINE void innovate(const Filter *restrict filter, int i, double seen, double *restrict fast,
                     double *restrict slow, double *restrict news) {
    double f = filter->fast_decays[i], g = filter->slow_decays[i], root = filter->roots[i];
    EACH_LANE {
        double unforeseen = news[l] = seen - root * (fast[l] + slow[l]);
        fast[l] = f * fast[l] + filter->gains[i][0][l] * unforeseen;
        slow[l] = g * slow[l] + filter->gains[i][1][l] * unforeseen;
    }
}

/* The products of n columns' innovations, as the lower triangle of a square. */
INLINE void innovation_products(const Filter *restrict filter, const double *restrict columns,
                                int n, Lanes *restrict products) {
    Lanes fast[MAX_REGRESSORS + 1], slow[MAX_REGRESSORS + 1], news[MAX_REGRESSORS + 1][4];
    Lanes weighted[4];
    for (int a = 0; a < n; a++) {
        EACH_LANE fast[a][l] = slow[a][l] = 0;
        for (int b = 0; b <= a; b++) EACH_LANE products[a * n + b][l] = 0;
    }
    for (int first = 0; first < filter->n_cells; first += 4) /* four cells a pass over the square */
        for (int a = 0; a < n; a++) {
            for (int k = 0, i = first; k < 4; k++, i++) {
                innovate(filter, i, columns[a * MAX_CELLS + i], fast[a], slow[a], news[a][k]);
                EACH_LANE weighted[k][l] = filter->gains[i][2][l] * news[a][k][l];
            }
            for (int b = 0; b <= a; b++)
                EACH_LANE products[a * n + b][l] = products[a * n + b][l]
                    + weighted[0][l] * news[b][0][l] + weighted[1][l] * news[b][1][l]
                    + weighted[2][l] * news[b][2][l] + weighted[3][l] * news[b][3][l];
        }
}

/* Eliminates one regressor after another, which leaves the residuals' square in the corner. */
INLINE void fit_swings(const Filter *restrict filter, const double *columns, int n_regressors,
                       Gls *restrict gls) {
    int n = n_regressors + 1;
    Lanes inverse, factor, column[MAX_REGRESSORS + 1], *products = gls->factor;
    innovation_products(filter, columns, n, products);
    for (int k = 0; k < n - 1; k++) {
        EACH_LANE products[k * n + k][l] = larger(products[k * n + k][l], 0) + 1e-7;
        EACH_LANE inverse[l] = 1 / products[k * n + k][l];
        for (int a = k + 1; a < n; a++) EACH_LANE column[a][l] = products[a * n + k][l];
        for (int a = k + 1; a < n; a++) {
            EACH_LANE factor[l] = column[a][l] * inverse[l];
            for (int b = k + 1; b <= a; b++)
                EACH_LANE products[a * n + b][l] -= factor[l] * column[b][l];
            EACH_LANE products[a * n + k][l] = factor[l];
        }
    }
    for (int k = 0; k < n - 1; k++) EACH_LANE gls->log_pivots[k][l] = log_of(products[k * n + k][l]);
    EACH_LANE gls->squares[l] = larger(products[n * n - 1][l], 0);
}
