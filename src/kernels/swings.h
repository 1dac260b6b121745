/* Generalised least squares on cells, under WIDTH settings of the noise at once. */

#define EACH_LANE for (int l = 0; l < WIDTH; l++)
typedef double Lanes[WIDTH];

/* Kalman's filter for white noise plus two AR(1) swings. Its gains suit every column. */
INLINE void filter_gains(Gls *restrict gls, Lanes *restrict gains) {
    Lanes fast, both, slow, product;
    EACH_LANE {
        fast[l] = gls->fast_variance, slow[l] = gls->slow_variances[l];
        both[l] = gls->log_determinant[l] = 0, product[l] = 1;
    }
    for (int i = 0; i < gls->n_cells; i++) {
        double f = gls->fast_decays[i], g = gls->slow_decays[i], root = gls->roots[i];
        EACH_LANE {
            double p = f * f * fast[l] + (1 - f * f) * gls->fast_variance, c = f * g * both[l];
            double q = g * g * slow[l] + (1 - g * g) * gls->slow_variances[l];
            double a = root * (p + c), b = root * (c + q), total = 1 + root * (a + b);
            double trust = 1 / total;
            gains[3 * i][l] = a * trust, gains[3 * i + 1][l] = b * trust;
            gains[3 * i + 2][l] = trust, product[l] *= total;
            fast[l] = p - a * a * trust, both[l] = c - a * b * trust, slow[l] = q - b * b * trust;
        }
        if (i % 8 == 7 || i == gls->n_cells - 1)
            EACH_LANE gls->log_determinant[l] += log_of(product[l]), product[l] = 1;
    }
}

/* The products of the columns' innovations, as the lower triangle of a square. */
INLINE void innovation_products(const Gls *restrict gls, const Lanes *restrict gains,
                                Lanes *restrict products) {
    int n = gls->n_columns + 1;
    Lanes fast[MAX_REGRESSORS + 1], slow[MAX_REGRESSORS + 1], news[4][MAX_REGRESSORS + 1];
    Lanes weighted[4];
    for (int a = 0; a < n; a++) {
        EACH_LANE fast[a][l] = slow[a][l] = 0;
        for (int b = 0; b <= a; b++) EACH_LANE products[a * n + b][l] = 0;
    }
    for (int first = 0; first < gls->n_cells; first += 4) { /* four cells a pass over the square */
        for (int k = 0, i = first; k < 4; k++, i++) {
            if (i >= gls->n_cells) {
                for (int a = 0; a < n; a++) EACH_LANE news[k][a][l] = 0;
                continue;
            }
            double f = gls->fast_decays[i], g = gls->slow_decays[i], root = gls->roots[i];
            for (int a = 0; a < n; a++) {
                double seen = gls->columns[a * MAX_CELLS + i];
                EACH_LANE {
                    double u = f * fast[a][l], v = g * slow[a][l], e = seen - root * (u + v);
                    fast[a][l] = u + gains[3 * i][l] * e, slow[a][l] = v + gains[3 * i + 1][l] * e;
                    news[k][a][l] = e;
                }
            }
        }
        for (int a = 0; a < n; a++) {
            for (int k = 0; k < 4; k++) {
                int i = first + k < gls->n_cells ? first + k : first;
                EACH_LANE weighted[k][l] = gains[3 * i + 2][l] * news[k][a][l];
            }
            for (int b = 0; b <= a; b++)
                EACH_LANE products[a * n + b][l] +=
                    (weighted[0][l] * news[0][b][l] + weighted[1][l] * news[1][b][l])
                    + (weighted[2][l] * news[2][b][l] + weighted[3][l] * news[3][b][l]);
        }
    }
}

/* Eliminates one regressor after another, which leaves the residuals' square in the corner. */
INLINE void fit_swings(Gls *restrict gls) {
    int n = gls->n_columns + 1;
    Lanes *gains = (Lanes *)gls->scratch, *products = gains + 3 * MAX_CELLS;
    Lanes inverse, factor, column[MAX_REGRESSORS + 1];
    filter_gains(gls, gains);
    innovation_products(gls, gains, products);
    for (int k = 0; k < n - 1; k++) {
        EACH_LANE gls->pivots[k][l] = larger(products[k * n + k][l], 0) + 1e-7;
        EACH_LANE inverse[l] = 1 / gls->pivots[k][l];
        for (int a = k + 1; a < n; a++) EACH_LANE column[a][l] = products[a * n + k][l];
        for (int a = k + 1; a < n; a++) {
            EACH_LANE factor[l] = column[a][l] * inverse[l];
            for (int b = k + 1; b <= a; b++)
                EACH_LANE products[a * n + b][l] -= factor[l] * column[b][l];
            EACH_LANE products[a * n + k][l] = factor[l];
        }
        EACH_LANE gls->pivots[k][l] = log_of(gls->pivots[k][l]);
    }
    EACH_LANE gls->squares[l] = larger(products[n * n - 1][l], 0);
}

/* The z squared of each shape from edge a to a later edge; -1 for one that says nothing new, or
   is too unlike the shape in hand. */
INLINE void pair_fits(const Edges *restrict edges, int a, int first, int stop,
                      double *restrict products, double *top) {
    double own = edges->squares[a], pull = edges->pulls[a], kinship = edges->kinships[a];
    double least = edges->least_kinship, trust = 1 / edges->scale;
    int64_t best = 0; /* the bits of positive numbers are in their order, and these vectorise */
    for (int b = first; b < stop; b++) {
        double both = own + edges->squares[b], square = both - 2 * products[b];
        double apart = pull - edges->pulls[b], akin = kinship - edges->kinships[b];
        double fit = trust * apart * apart / larger(square, 1e-5);
        fit = square > 1e-9 * both + 1e-5 ? fit : -1;
        products[b] = fit = akin * akin >= least * square ? fit : -1;
        best = (int64_t)to_bits(fit) > best ? (int64_t)to_bits(fit) : best;
    }
    *top = larger(*top, from_bits((uint64_t)best));
}

/* Those shapes' Bayes factors over that of the top fit, each times its share of the prior. */
INLINE void pair_masses(const Edges *restrict edges, int a, int first, int stop,
                        const double *restrict fits, double top, double *restrict out) {
    double start = edges->steps[a], width = edges->widths[a], shrink = edges->shrink;
    for (int b = first; b < stop; b++) {
        double length = edges->steps[b] - start, fit = larger(fits[b], 0);
        double places = smaller(width, length / 2) * smaller(edges->widths[b], length / 2);
        double mass = places * exp_of(larger((fit - top) / 2, -60)) / (length * (1 + shrink * fit));
        out[b - first] = fits[b] < 0 ? 0 : mass;
    }
}
