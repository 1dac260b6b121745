/* Every box or ramp between two edges of the cells, under one setting of the noise.

   A column meets all that follows an edge through four numbers: the two swings that the filter
   foresees there, and its own height and slope. So no table of columns is ever filtered. */

/* Carries a product with those four from the end of a cell to its start. `news` is the other
   column's innovation in the cell, times the trust. */
INLINE void carry_back(const Link *link, double news, double *fast, double *slow, double *height,
                       double *slope) {
    news += link->fast_gain * *fast + link->slow_gain * *slow;
    *fast = link->fast_decay * *fast - link->root * news;
    *slow = link->slow_decay * *slow - link->root * news;
    *slope = *slope + link->width * *height + link->pace * link->width / 2 * news;
    *height += link->pace * news;
}

/* Replaces columns by their innovations, scaled to one variance. */
INLINE void whiten(const Link *restrict links, int n_cells, double *restrict columns, int count) {
    double fast[MAX_REGRESSORS + 2] = {0}, slow[MAX_REGRESSORS + 2] = {0};
    for (const Link *link = links; link < links + n_cells; link++, columns++)
        for (int k = 0; k < count; k++) {
            double news = columns[k * MAX_CELLS] - link->root * (fast[k] + slow[k]);
            fast[k] = link->fast_decay * fast[k] + link->fast_gain * news;
            slow[k] = link->slow_decay * slow[k] + link->slow_gain * news;
            columns[k * MAX_CELLS] = link->sharpness * news;
        }
}

/* The products of each edge's step and kink with themselves. */
INLINE void own_products(const Link *restrict links, int n_cells, Basis *restrict bases) {
    double own[4][4] = {{0}};
    for (int a = n_cells - 1; a >= 0; a--) {
        const Link link = links[a];
        double trust = link.sharpness * link.sharpness;
        double reading[4] = {-link.root, -link.root, link.pace, link.pace * link.width / 2};
        UNROLLED for (int j = 0; j < 4; j++)
            carry_back(&link, 0, &own[0][j], &own[1][j], &own[2][j], &own[3][j]);
        UNROLLED for (int j = 0; j < 4; j++)
            carry_back(&link, trust * reading[j], &own[j][0], &own[j][1], &own[j][2], &own[j][3]);
        UNROLLED for (int j = 0; j < 8; j++) bases[j / 4].states[a][j % 4] = own[2 + j / 4][j % 4];
        bases[0].squares[a] = own[2][2], bases[1].squares[a] = own[3][3];
    }
}

/* Those, less what orthonormal regressors explain; and their products with all whitened columns,
   of which two more follow the regressors. */
INLINE void edge_products(const Link *restrict links, int n_cells, const double *restrict columns,
                          int count, Basis *restrict bases) {
    own_products(links, n_cells, bases);
    for (int64_t k = 0; k < count; k++) {
        double fast = 0, slow = 0, height = 0, slope = 0;
        for (int64_t a = n_cells - 1; a >= 0; a--) {
            double news = links[a].sharpness * columns[k * MAX_CELLS + a];
            carry_back(links + a, news, &fast, &slow, &height, &slope);
            bases[0].products[k][a] = height, bases[1].products[k][a] = slope;
        }
    }
    for (Basis *basis = bases; basis < bases + 2; basis++) {
        for (int a = n_cells; a < n_cells + WIDTH; a++) {
            basis->squares[a] = 0;
            for (int k = 0; k < count; k++) basis->products[k][a] = 0;
        }
        for (int k = 0; k < count - 2; k++)
            for (int a = 0; a < PADDED(n_cells); a++)
                basis->squares[a] -= basis->products[k][a] * basis->products[k][a];
    }
}

/* Turns edge a's products with other edges into the z squared of the shapes between them; -1 for
   one that says nothing new, or is too unlike the shape in hand. */
INLINE void row_fits(const Basis *restrict basis, int a, const double *restrict products,
                     Pairs *restrict pairs) {
    int64_t low = pairs->firsts[a] & -WIDTH, first = pairs->firsts[a] - low;
    int64_t size = pairs->stops[a] - low, n = pairs->n_regressors, best = 0;
    const double *restrict pulls = basis->products[n], *restrict kinships = basis->products[n + 1];
    const double *restrict squares = basis->squares + low;
    double *restrict fits = pairs->fits[a] + low, shares[MAX_REGRESSORS];
    double own = basis->squares[a], pull = pulls[a], kinship = kinships[a];
    double least = pairs->least_kinship, trust = 1 / pairs->scale;
    for (int k = 0; k < n; k++) shares[k] = -basis->products[k][a];
    add_columns(products + low, shares, basis->products[0] + low, MAX_EDGES, n, size, fits);
    EACH_STEP {
        double both = own + squares[i], square = both - 2 * fits[i];
        double apart = pull - pulls[low + i], akin = kinship - kinships[low + i];
        double fit = trust * apart * apart / larger(square, 1e-5);
        fit = square > 1e-9 * both + 1e-5 ? fit : -1;
        fit = akin * akin >= least * square ? fit : -1;
        fits[i] = fit = (i >= first) & (i < size) ? fit : -1;
        best = (int64_t)to_bits(fit) > best ? (int64_t)to_bits(fit) : best; /* this vectorises */
    }
    pairs->tops[a] = from_bits(best);
}

/* Fills in the fits of all shapes that are asked for. The last edge's column is 0. */
INLINE void pair_fits(const Link *restrict links, int n_cells, const Basis *restrict basis,
                      int ramps, Pairs *restrict pairs) {
    ALIGNED double fast[MAX_EDGES], slow[MAX_EDGES], height[MAX_EDGES], slope[MAX_EDGES];
    int reaches[MAX_EDGES];
    for (int a = 0, reach = 0; a < n_cells; a++)
        reaches[a] = reach = pairs->stops[a] > reach ? pairs->stops[a] : reach;
    for (int b = 0; b < PADDED(n_cells); b++) fast[b] = slow[b] = height[b] = slope[b] = 0;
    row_fits(basis, n_cells, height, pairs);
    for (int a = n_cells - 1; a >= 0; a--) {
        const Link link = links[a];
        const double *own = basis->states[a];
        int64_t low = (a + 1) & -WIDTH, size = reaches[a] - low;
        EACH_STEP {
            int64_t b = low + i;
            carry_back(&link, 0, fast + b, slow + b, height + b, slope + b);
        }
        row_fits(basis, a, ramps ? slope : height, pairs);
        fast[a] = own[0], slow[a] = own[1], height[a] = own[2], slope[a] = own[3];
    }
}

/* For x up to 0, to a part in 10,000. */
INLINE float rough_exp(float x) {
    float twos = greater(x, -60) * 1.442695f, shifted = twos + 12582912.f, power;
    float r = twos - (shifted - 12582912.f);
    uint32_t bits;
    memcpy(&bits, &shifted, sizeof bits);
    bits = (bits + 127) << 23;
    memcpy(&power, &bits, sizeof bits);
    return power * (1 + r * (0.693121f + r * (0.240223f + r * (0.055922f + r * 0.009666f))));
}

/* The inner shapes' Bayes factors over that of the top fit, each times its share of the prior. */
INLINE void pair_masses(const Pairs *restrict pairs, const int *restrict edges, int n_cells,
                        double top, double *out) {
    ALIGNED float masses[MAX_EDGES] = {0};
    float shrink = (float)pairs->shrink, best = (float)top;
    for (int a = 1; a < n_cells; a++) {
        int64_t low = pairs->firsts[a] & -WIDTH, size = pairs->stops[a] - low;
        const double *restrict fits = pairs->fits[a] + low;
        const float *restrict widths = pairs->widths + low, width = pairs->widths[a];
        if (!(pairs->tops[a] > larger(top - 2 * NEGLIGIBLE, 0))) continue;
        EACH_STEP {
            float fit = (float)fits[i], half = greater((float)(edges[low + i] - edges[a]), 1) / 2;
            float places = lesser(width, half) * lesser(widths[i], half) * (fit >= 0 ? 0.5f : 0);
            masses[low + i] += places * rough_exp((fit - best) / 2) / (half * (1 + shrink * fit));
        }
    }
    *out = 0;
    for (int b = 0; b < n_cells; b++) *out += masses[b];
}
