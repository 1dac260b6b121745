/* The data that the vector kernels take. kernels.pxd says what each field means. */
#ifndef CPGEN_KERNEL_TYPES_H
#define CPGEN_KERNEL_TYPES_H
#include <stdint.h>

enum { WIDTH = 8, LANES = 32, MAX_WINDOWS = 96, POISSON_SHAPE = 1000000000 };
enum { MAX_MEDIAN_WIDTH = 31 };
enum { MAX_CELLS = 232, MAX_EDGES = 240, MAX_REGRESSORS = 44, NEGLIGIBLE = 20 };

#if defined(__GNUC__) /* on a cache line */
#define ALIGNED __attribute__((aligned(64)))
#else
#define ALIGNED __declspec(align(64))
#endif

typedef struct {
    double *time, *log_time, *weight;
    int size;
} Points;

typedef struct {
    double power, rate, lower, upper;
} Prior;

typedef struct {
    double start[LANES], stop[LANES], observed[LANES], events[LANES], log_sum[LANES];
    Points gaps[LANES];
    double cost[LANES], alpha[LANES], log_beta[LANES];
    int size;
} WeibullBatch;

typedef enum { BINARY, COUNTS, NORMAL } Noise;

typedef struct {
    Noise noise;
    double *totals, *weights;
    double mean, log_mean, log_complement, shape, inflation;
} Tally;

typedef struct {
    double offset, brevity;
} Pricing;

typedef struct {
    int *steps, *observed;
    double *totals;
    int n_observed, n_events;
} Listing;

typedef struct {
    float above, below, empty, least;
} Limits;

typedef struct {
    double starts[MAX_WINDOWS], totals[MAX_WINDOWS], weights[MAX_WINDOWS];
    double old_totals[MAX_WINDOWS], old_weights[MAX_WINDOWS];
    int size;
} Windows;

typedef struct {
    ALIGNED double gains[MAX_CELLS][3][WIDTH];
    double slow_variances[WIDTH], log_determinant[WIDTH], fast_variance;
    const double *roots, *fast_decays, *slow_decays;
    int n_cells;
} Filter;

typedef struct {
    ALIGNED double factor[(MAX_REGRESSORS + 1) * (MAX_REGRESSORS + 1)][WIDTH];
    double log_pivots[MAX_REGRESSORS][WIDTH], squares[WIDTH];
} Gls;

typedef struct {
    double root, pace, width, fast_decay, slow_decay, fast_gain, slow_gain, sharpness;
} Link;

typedef struct {
    ALIGNED double products[MAX_REGRESSORS + 2][MAX_EDGES];
    double squares[MAX_EDGES], states[MAX_EDGES][4];
} Basis;

typedef struct {
    ALIGNED double fits[MAX_CELLS + 1][MAX_EDGES];
    double tops[MAX_EDGES];
    float widths[MAX_EDGES];
    int firsts[MAX_EDGES], stops[MAX_EDGES], n_regressors;
    double least_kinship, scale, shrink;
} Pairs;

typedef const uint64_t *Bits;
typedef const double *In;
typedef const int *Nodes;
typedef double *Out;

/* Every kernel's name, its parameters, and their names again to pass them on. */
#define EACH_KERNEL(DO, s, T) \
    DO(s, T, logs, (Out x, int n), (x, n)) \
    DO(s, T, power_sums, (const Points *p, double a, double b, Out o), (p, a, b, o)) \
    DO(s, T, decay_sums, (const Points *p, double a, double b, double c, Out o), (p, a, b, c, o)) \
    DO(s, T, logarithm_sums, (const Points *p, double a, Out o), (p, a, o)) \
    DO(s, T, weibull_fits, (WeibullBatch *b, const Prior *p), (b, p)) \
    DO(s, T, weibull_floors, (WeibullBatch *b, const Prior *p), (b, p)) \
    DO(s, T, dot, (In x, In y, int n, Out o), (x, y, n, o)) \
    DO(s, T, dots, (In x, In y, int d, int k, int n, Out o), (x, y, d, k, n, o)) \
    DO(s, T, add_columns, (In x, In a, In y, int d, int k, int n, Out o), (x, a, y, d, k, n, o)) \
    DO(s, T, combine, (double a, In x, double b, In y, int n, Out o), (a, x, b, y, n, o)) \
    DO(s, T, multiply, (In x, In y, int n, Out o), (x, y, n, o)) \
    DO(s, T, fold, (Out x, int n, int w), (x, n, w)) \
    DO(s, T, running_medians, (In x, int64_t n, int w, Out o), (x, n, w, o)) \
    DO(s, T, observe, (In x, int n, Out o, Out w), (x, n, o, w)) \
    DO(s, T, even_residuals, (Noise k, In x, In y, int n, float *o), (k, x, y, n, o)) \
    DO(s, T, stands_out, (const float *x, int n, float a, int *o), (x, n, a, o)) \
    DO(s, T, means, (Noise k, In x, double a, int n, Out o), (k, x, a, n, o)) \
    DO(s, T, scores, (Noise k, double a, In x, In y, In z, int n, Out o, Out w), \
       (k, a, x, y, z, n, o, w)) \
    DO(s, T, pearson, (const Tally *t, In x, In y, In z, int n, Out o, Out w), \
       (t, x, y, z, n, o, w)) \
    DO(s, T, neighbour_sums, (In x, In y, int n, double a, Out o), (x, y, n, a, o)) \
    DO(s, T, signed_roots, (In x, int n, Out o), (x, n, o)) \
    DO(s, T, deviances, (Noise k, double a, In x, In y, In z, int n, Out o), \
       (k, a, x, y, z, n, o)) \
    DO(s, T, pack, (In x, double a, double b, int64_t n, uint64_t *e, uint64_t *o), \
       (x, a, b, n, e, o)) \
    DO(s, T, survey, (In x, int64_t n, Out o), (x, n, o)) \
    DO(s, T, spread_bits, (Bits x, int64_t n, Out o), (x, n, o)) \
    DO(s, T, climb, (In x, int64_t n, In y, int k, uint8_t *o), (x, n, y, k, o)) \
    DO(s, T, any_fraction, (In x, int64_t n, int *o), (x, n, o)) \
    DO(s, T, list_nodes, (Bits x, Bits y, Bits z, int a, int n, Listing *o), (x, y, z, a, n, o)) \
    DO(s, T, list_below, (In x, int n, double a, int *o, int *k), (x, n, a, o, k)) \
    DO(s, T, running_excess, \
       (const Tally *t, Nodes x, int a, int n, double m, float *w, float *e), \
       (t, x, a, n, m, w, e)) \
    DO(s, T, outliers, \
       (const float *x, const float *y, int n, int w, const Limits *l, int *o, int *k), \
       (x, y, n, w, l, o, k)) \
    DO(s, T, extend_windows, (Windows *x, double a, double b, double c, double d, int *o, int *k), \
       (x, a, b, c, d, o, k)) \
    DO(s, T, filter_gains, (Filter *f), (f)) \
    DO(s, T, fit_swings, (const Filter *f, In x, int n, Gls *g), (f, x, n, g)) \
    DO(s, T, whiten, (const Link *l, int n, Out x, int k), (l, n, x, k)) \
    DO(s, T, edge_products, (const Link *l, int n, In x, int k, Basis *o), (l, n, x, k, o)) \
    DO(s, T, pair_fits, (const Link *l, int n, const Basis *b, int r, Pairs *p), (l, n, b, r, p)) \
    DO(s, T, pair_masses, (const Pairs *p, Nodes x, int n, double t, Out o), (p, x, n, t, o)) \
    DO(s, T, rate_costs, \
       (const Tally *t, Nodes x, const Pricing *p, Nodes a, Nodes b, int n, Out o), \
       (t, x, p, a, b, n, o)) \
    DO(s, T, cut_costs, \
       (const Tally *t, Nodes x, const Pricing *p, int a, int b, Nodes c, int n, Out o), \
       (t, x, p, a, b, c, n, o))

#define KERNEL_FIELD(set, TARGET, name, parameters, arguments) void (*name) parameters;
typedef struct {
    const char *name;
    EACH_KERNEL(KERNEL_FIELD, , )
} Kernels;
#endif
