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

/* The products of each edge's step and kink with themselves, and with some whitened columns. */
INLINE void edge_products(const Link *restrict links, int n_cells, const double *restrict columns,
                          int count, Basis *restrict bases) {
    double with[4][MAX_REGRESSORS + 2] = {{0}}, own[4][4] = {{0}}, half[4][4];
    for (int a = n_cells - 1; a >= 0; a--) {
        const Link link = links[a];
        double reading[4] = {-link.root, -link.root, link.pace, link.pace * link.width / 2};
        for (int k = 0; k < count; k++) {
            double news = link.sharpness * columns[k * MAX_CELLS + a];
            carry_back(&link, news, with[0] + k, with[1] + k, with[2] + k, with[3] + k);
            bases[0].products[k][a] = with[2][k], bases[1].products[k][a] = with[3][k];
        }
        for (int j = 0; j < 4; j++) carry_back(&link, 0, own[0] + j, own[1] + j, own[2] + j, own[3] + j);
        for (int j = 0; j < 4; j++)
            for (int k = 0; k < 4; k++) half[j][k] = own[k][j];
        for (int j = 0; j < 4; j++) {
            double news = link.sharpness * link.sharpness * reading[j];
            carry_back(&link, news, half[0] + j, half[1] + j, half[2] + j, half[3] + j);
        }
        memcpy(own, half, sizeof own);
        for (int ramps = 0; ramps < 2; ramps++) {
            memcpy(bases[ramps].states[a], own[2 + ramps], sizeof own[0]);
            bases[ramps].squares[a] = own[2 + ramps][2 + ramps];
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

#define EACH_END(first, stop) \
    for (int64_t base = (first) & -WIDTH; base < (stop); base += WIDTH) \
        KEEP_LOOP for (int64_t b = base, lane = 0; lane < WIDTH; b++, lane++)

/* Turns edge a's products with other edges into the z squared of the shapes between them; -1 for
   one that says nothing new, or is too unlike the shape in hand. */
INLINE void row_fits(const Basis *restrict basis, int a, const double *restrict products,
                     Pairs *restrict pairs) {
    int64_t first = pairs->firsts[a], stop = pairs->stops[a], k, n = pairs->n_regressors;
    const double *pulls = basis->products[n], *kinships = basis->products[n + 1];
    double *fits = pairs->fits[a], least = pairs->least_kinship, trust = 1 / pairs->scale;
    double own = basis->squares[a], pull = pulls[a], kinship = kinships[a];
    Lanes tops = {0};
    for (int64_t base = first & -WIDTH; base < stop; base += WIDTH) {
        Lanes left;
        EACH_LANE left[l] = products[base + l];
        for (k = 0; k < n; k++) EACH_LANE left[l] -= basis->products[k][a] * basis->products[k][base + l];
        EACH_LANE {
            int64_t b = base + l;
            double both = own + basis->squares[b], square = both - 2 * left[l];
            double apart = pull - pulls[b], akin = kinship - kinships[b];
            double fit = trust * apart * apart / larger(square, 1e-5);
            int64_t counts = (square > 1e-9 * both + 1e-5) & (akin * akin >= least * square);
            fits[b] = fit = counts & (b >= first) & (b < stop) ? fit : -1;
            tops[l] = larger(tops[l], fit);
        }
    }
    pairs->tops[a] = larger(larger(larger(tops[0], tops[4]), larger(tops[2], tops[6])),
                            larger(larger(tops[1], tops[5]), larger(tops[3], tops[7])));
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
        EACH_END(a + 1, reaches[a]) carry_back(&link, 0, fast + b, slow + b, height + b, slope + b);
        const double *own = basis->states[a];
        fast[a] = own[0], slow[a] = own[1], height[a] = own[2], slope[a] = own[3];
        row_fits(basis, a, ramps ? slope : height, pairs);
    }
}

/* For x up to 0, to a part in 10,000. */
INLINE float rough_exp(float x) {
    float twos = (x > -60 ? x : -60) * 1.442695f, shifted = twos + 12582912.f, power;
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
        int first = pairs->firsts[a], stop = pairs->stops[a], start = edges[a];
        float width = pairs->widths[a];
        if (!(pairs->tops[a] > larger(top - 2 * NEGLIGIBLE, 0))) continue;
        for (int base = first & -2 * WIDTH; base < stop; base += 2 * WIDTH)
            KEEP_LOOP for (int b = base, lane = 0; lane < 2 * WIDTH; b++, lane++) {
                float fit = (float)pairs->fits[a][b], half = (float)(edges[b] - start) / 2;
                float places = (width < half ? width : half)
                    * (pairs->widths[b] < half ? pairs->widths[b] : half);
                float mass = places * rough_exp((fit - best) / 2) / (2 * half * (1 + shrink * fit));
                masses[b] += (fit >= 0) & (b >= first) & (b < stop) ? mass : 0;
            }
    }
    *out = 0;
    for (int b = 0; b < n_cells; b++) *out += masses[b];
}
