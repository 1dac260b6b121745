/* The data that the vector kernels take. kernels.pxd says what each field means. */
#ifndef CPGEN_KERNEL_TYPES_H
#define CPGEN_KERNEL_TYPES_H
#include <stdint.h>

enum { WIDTH = 8, LANES = 32, MAX_WINDOWS = 96, POISSON_SHAPE = 1000000000 };
enum { CHUNK = 512, HALO = 8, SPAN = CHUNK + 6 * HALO };
enum { MAX_CELLS = 400, MAX_COLUMNS = 64, BATCH = 16 };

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

typedef enum { AS_GIVEN, EXCEEDS, LINEAR, LOGARITHMIC, DEPARTS } Form;

typedef struct {
    Form form;
    double sign, origin, floor, centre, unit;
} Scale;

typedef struct {
    double constant, linear, quadratic;
} Variance;

typedef struct {
    ALIGNED double totals[SPAN], weights[SPAN], rates[SPAN], clipped[SPAN], margins[SPAN];
    double moves[SPAN], pairs[SPAN], inverses[SPAN], deviation, limit;
    Variance variance;
    int size;
} Clipping;

typedef struct {
    const double *totals, *weights;
    double mean, variance, skew, gain;
    int first, stop, place;
} Scan;

typedef struct {
    double start, top, fade, end, rise, fall;
} Course;

typedef struct {
    ALIGNED double keeps[MAX_CELLS][WIDTH], gains[MAX_CELLS][WIDTH], sharpness[MAX_CELLS][WIDTH];
    double variances[WIDTH], log_determinants[WIDTH];
} Filter;

typedef struct {
    ALIGNED double factor[MAX_COLUMNS * (MAX_COLUMNS + 1) / 2][WIDTH];
    double log_pivots[MAX_COLUMNS][WIDTH], whitened[MAX_COLUMNS][WIDTH][WIDTH];
    const double *columns[MAX_COLUMNS];
    int firsts[MAX_COLUMNS], n_columns;
} Gls;

typedef double Moments[3][WIDTH];

typedef struct {
    ALIGNED double products[MAX_COLUMNS][MAX_COLUMNS];
    double whitened[MAX_COLUMNS / WIDTH * MAX_CELLS][WIDTH];
    Moments moments[MAX_COLUMNS / WIDTH * (MAX_CELLS + 1)];
    double weights[MAX_CELLS + 1][5];
    const double *times, *const *columns;
    int size, n_columns;
} Basis;

typedef struct {
    ALIGNED double squares[BATCH], norms[BATCH], products[BATCH], factor[MAX_COLUMNS][MAX_COLUMNS];
    Course courses[BATCH];
    int kept[MAX_COLUMNS], n_kept, size;
} Batch;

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
    DO(s, T, means, (Noise k, In x, double a, int n, Out o), (k, x, a, n, o)) \
    DO(s, T, scores, (Noise k, double a, In x, In y, In z, int n, Out o, Out w), \
       (k, a, x, y, z, n, o, w)) \
    DO(s, T, deviances, (Noise k, double a, In x, In y, In z, int n, Out o), \
       (k, a, x, y, z, n, o)) \
    DO(s, T, pack, (In x, double a, double b, int64_t n, uint64_t *e, uint64_t *o), \
       (x, a, b, n, e, o)) \
    DO(s, T, unpack, (Bits x, int64_t a, int64_t n, Out o, int *k), (x, a, n, o, k)) \
    DO(s, T, survey, (In x, int64_t n, Out o), (x, n, o)) \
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
    DO(s, T, extend_windows, \
       (Windows *x, double a, double b, const Variance *c, double d, int *o, int *k), \
       (x, a, b, c, d, o, k)) \
    DO(s, T, standardise, (In x, In y, double a, double b, int n, Out o), (x, y, a, b, n, o)) \
    DO(s, T, harmonics, (In x, int n, double f, int k, int d, Out o), (x, n, f, k, d, o)) \
    DO(s, T, heights, (const Course *c, In x, int n, Out o), (c, x, n, o)) \
    DO(s, T, observe, (const Scale *c, In x, int n, Out o, Out w, int *k), (c, x, n, o, w, k)) \
    DO(s, T, flatten, (Noise k, double a, In x, int n, Out o, Out w), (k, a, x, n, o, w)) \
    DO(s, T, clip, (Clipping *c), (c)) \
    DO(s, T, confine, (Out o, In w, int n, double a, double b), (o, w, n, a, b)) \
    DO(s, T, plain_moves, (In x, In y, int n, int w, Out a, Out b), (x, y, n, w, a, b)) \
    DO(s, T, fold, (In x, int n, int w, Out o), (x, n, w, o)) \
    DO(s, T, best_cut, (Scan *c, int a, int b), (c, a, b)) \
    DO(s, T, best_box, (Scan *c, int n), (c, n)) \
    DO(s, T, filter_gains, (Filter *f, In x, In y, int n), (f, x, y, n)) \
    DO(s, T, fit_columns, (const Filter *f, int n, Gls *g), (f, n, g)) \
    DO(s, T, open_basis, (const Filter *f, int k, Basis *b), (f, k, b)) \
    DO(s, T, try_courses, (const Filter *f, int k, Basis *b, Batch *c), (f, k, b, c)) \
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
