/* The data that the vector kernels take. kernels.pxd says what each field means. */
#ifndef CPGEN_KERNEL_TYPES_H
#define CPGEN_KERNEL_TYPES_H
#include <stdint.h>

enum { WIDTH = 8, LANES = 32, MAX_WINDOWS = 96, POISSON_SHAPE = 1000000000 };
enum { MAX_CELLS = 232, MAX_REGRESSORS = 44 };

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
    int n_cells, n_columns;
    const double *columns, *roots, *fast_decays, *slow_decays;
    double fast_variance, slow_variances[WIDTH], *scratch;
    double squares[WIDTH], log_determinant[WIDTH], pivots[MAX_REGRESSORS][WIDTH];
} Gls;

typedef struct {
    double steps[MAX_CELLS + 1], widths[MAX_CELLS + 1];
    double squares[MAX_CELLS + 1], pulls[MAX_CELLS + 1], kinships[MAX_CELLS + 1];
    double least_kinship, scale, shrink;
} Edges;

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
    DO(s, T, combine, (double a, In x, double b, In y, int n, Out o), (a, x, b, y, n, o)) \
    DO(s, T, multiply, (In x, In y, int n, Out o), (x, y, n, o)) \
    DO(s, T, means, (Noise k, In x, double a, int n, Out o), (k, x, a, n, o)) \
    DO(s, T, scores, (Noise k, double a, In x, In y, In z, int n, Out o, Out w), \
       (k, a, x, y, z, n, o, w)) \
    DO(s, T, deviances, (Noise k, double a, In x, In y, In z, int n, Out o), \
       (k, a, x, y, z, n, o)) \
    DO(s, T, pack, (In x, double a, double b, int64_t n, uint64_t *e, uint64_t *o), \
       (x, a, b, n, e, o)) \
    DO(s, T, survey, (In x, int64_t n, Out o), (x, n, o)) \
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
    DO(s, T, fit_swings, (Gls *g), (g)) \
    DO(s, T, pair_fits, (const Edges *e, int a, int b, int c, Out x, Out o), (e, a, b, c, x, o)) \
    DO(s, T, pair_masses, (const Edges *e, int a, int b, int c, In x, double t, Out o), \
       (e, a, b, c, x, t, o)) \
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
