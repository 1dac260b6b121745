/* The data that the vector kernels take. _kernels.pxd says what each field means. */
#ifndef CPGEN_KERNEL_TYPES_H
#define CPGEN_KERNEL_TYPES_H

enum { WIDTH = 8, LANES = 32 };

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

typedef struct {
    const char *name;
    void (*logs)(double *, int);
    void (*power_sums)(const Points *, double, double, double *);
    void (*decay_sums)(const Points *, double, double, double, double *);
    void (*logarithm_sums)(const Points *, double, double *);
    void (*weibull_fits)(WeibullBatch *, const Prior *);
    void (*weibull_floors)(WeibullBatch *, const Prior *);
} Kernels;
#endif
