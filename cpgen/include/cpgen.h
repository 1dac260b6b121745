/* cpgen from C99 or C++, in a process that has Python. docs/embedding.md is the manual.

   Call cpgen_import() once in each file that includes this, with the GIL. Nothing else needs the
   GIL, and nothing needs linking. Any number of threads may search at once. */
#ifndef CPGEN_H
#define CPGEN_H
#include <Python.h>
#include <stddef.h>
#include <stdint.h>

#define CPGEN_API_VERSION 1 /* later versions only add, so they serve what was built with this */
#define CPGEN_MONTH 2629746 /* as step_seconds, or a multiple of it, this means calendar months */

typedef enum {
    CPGEN_SUCCESS,
    CPGEN_BAD_ARGUMENT,
    CPGEN_TOO_SHORT,
    CPGEN_BAD_VALUE,
    CPGEN_OUT_OF_MEMORY,
    CPGEN_CANCELLED,
    CPGEN_BAD_EXPOSURE,
    CPGEN_BAD_COVARIATES,
    CPGEN_BAD_TIMES,
    CPGEN_NOT_IMPORTED
} cpgen_status;

typedef enum { CPGEN_VALUES, CPGEN_EXCEEDANCES, CPGEN_COUNTS } cpgen_kind;
typedef enum { CPGEN_NO_TREND, CPGEN_WITH_TREND, CPGEN_AUTO_TREND } cpgen_trend;
typedef enum { CPGEN_STEP, CPGEN_EPISODE, CPGEN_GRADUAL, CPGEN_TURN, CPGEN_SPIKE } cpgen_shape;
typedef enum { CPGEN_RATE, CPGEN_LEVEL, CPGEN_SPREAD } cpgen_measure;
enum { CPGEN_YEAR = 1, CPGEN_WEEK = 2, CPGEN_DAY = 4 };

/* All but the values may be left out. No pointer is kept after a call. */
typedef struct {
    size_t size;
    const double *values; /* NaN is missing */
    size_t n;
    int64_t first_second;     /* Unix time by the local clock */
    double step_seconds;      /* 0 if there are no dates */
    const int64_t *seconds;   /* of each step, where clocks change or weekends are skipped */
    const double *thresholds; /* of each step, in place of the settings' one */
    const double *exposure;
    const double *trials;
    const double *covariates; /* each one's n values in turn, as measured; NaN is unknown */
    size_t n_covariates;
    const int64_t *holidays;      /* days since 1970, ascending */
    const int64_t *holiday_kinds; /* from 0; those of one kind share their effect */
    size_t n_holidays;
} cpgen_series;
#define CPGEN_SERIES_INIT {sizeof(cpgen_series), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0}

/* As the arguments of find_changes and Monitor. */
typedef struct {
    size_t size;
    cpgen_kind kind;
    double threshold;
    int below;             /* whether events lie below it */
    int cycles;            /* to try, as far as the dates can show them */
    const double *periods; /* of further cycles, in steps; there may be four in all */
    size_t n_periods;
    cpgen_trend trend;
    double false_alarms;
    double min_change;
    double level; /* of intervals */
    int n_threads;
    const volatile int *cancel;        /* a call gives up soon after this is other than 0 */
    double steps_between_false_alarms; /* of a monitor */
    int direction;                     /* likewise: 1 tells only rises, and -1 only falls */
} cpgen_settings;
#define CPGEN_SETTINGS_INIT \
    {sizeof(cpgen_settings), CPGEN_VALUES, 0, 0, CPGEN_YEAR | CPGEN_WEEK | CPGEN_DAY, 0, 0, \
     CPGEN_AUTO_TREND, 0.05, 0, 0.9, 1, 0, 10000, 0}

/* As Python's Finding. */
typedef struct {
    cpgen_shape shape;
    cpgen_measure measure;
    int start, end, until;
    int peak; /* -1 if it has none */
    double rate_ratio, lower, upper, extra_events, probability, difference, observed, expected;
} cpgen_finding;

typedef struct {
    int step, earliest, latest;
} cpgen_change_point;

/* As Python's Alarm. */
typedef struct {
    int64_t step, started;
    double rate_ratio;
} cpgen_alarm;

typedef struct cpgen_result cpgen_result;
typedef struct cpgen_monitor cpgen_monitor;

typedef struct {
    int version;
    const char *(*message)(cpgen_status);
    cpgen_status (*find_changes)(const cpgen_series *, const cpgen_settings *, cpgen_result **);
    size_t (*n_findings)(const cpgen_result *);
    const cpgen_finding *(*finding_at)(const cpgen_result *, size_t);
    size_t (*n_change_points)(const cpgen_result *);
    const cpgen_change_point *(*change_point_at)(const cpgen_result *, size_t);
    double (*trend_ratio)(const cpgen_result *);
    void (*free_changes)(cpgen_result *);
    cpgen_status (*monitor_open)(const cpgen_series *, const cpgen_settings *, cpgen_monitor **);
    cpgen_status (*monitor_update)(cpgen_monitor *, const cpgen_series *, const cpgen_alarm **,
                                   size_t *);
    int64_t (*monitor_n_steps)(const cpgen_monitor *);
    void (*monitor_free)(cpgen_monitor *);
} cpgen_functions;

static const cpgen_functions *cpgen_api;

/* Returns 0; or -1, with a Python exception set. */
static inline int cpgen_import(void) {
    PyObject *module = PyImport_ImportModule("cpgen.capi");
    PyObject *capsule = module ? PyObject_GetAttrString(module, "_functions") : NULL;
    const cpgen_functions *found =
        capsule ? (const cpgen_functions *)PyCapsule_GetPointer(capsule, "cpgen.capi._functions")
                : NULL;
    int is_old = module && (!found || found->version < CPGEN_API_VERSION);
    if (is_old)
        PyErr_Format(PyExc_ImportError,
                     "this was built for version %d of cpgen's C interface, but the cpgen that is "
                     "installed has version %d; upgrade it",
                     CPGEN_API_VERSION, found ? found->version : 0);
    Py_XDECREF(capsule);
    Py_XDECREF(module);
    if (is_old || !found) return -1;
    cpgen_api = found;
    return 0;
}

static inline const char *cpgen_message(cpgen_status status) {
    return cpgen_api ? cpgen_api->message(status) : "this file has not called cpgen_import()";
}

/* NULL settings are the defaults. The result is yours to free; after a failure it is NULL. */
static inline cpgen_status cpgen_find_changes(const cpgen_series *series,
                                              const cpgen_settings *settings,
                                              cpgen_result **result) {
    if (result) *result = NULL;
    return cpgen_api ? cpgen_api->find_changes(series, settings, result) : CPGEN_NOT_IMPORTED;
}

static inline size_t cpgen_n_findings(const cpgen_result *result) {
    return result ? cpgen_api->n_findings(result) : 0;
}

/* In order of time; NULL past the last. It lasts as long as the result. */
static inline const cpgen_finding *cpgen_finding_at(const cpgen_result *result, size_t i) {
    return result ? cpgen_api->finding_at(result, i) : NULL;
}

static inline size_t cpgen_n_change_points(const cpgen_result *result) {
    return result ? cpgen_api->n_change_points(result) : 0;
}

static inline const cpgen_change_point *cpgen_change_point_at(const cpgen_result *result,
                                                              size_t i) {
    return result ? cpgen_api->change_point_at(result, i) : NULL;
}

/* Of the last step over the first, by the trend alone; 1 if there is none. */
static inline double cpgen_trend_ratio(const cpgen_result *result) {
    return result ? cpgen_api->trend_ratio(result) : 1;
}

static inline void cpgen_free(cpgen_result *result) {
    if (result) cpgen_api->free_changes(result);
}

/* A monitor takes no covariates, and one threshold. It keeps the pointer `cancel`. */
static inline cpgen_status cpgen_monitor_open(const cpgen_series *history,
                                              const cpgen_settings *settings,
                                              cpgen_monitor **monitor) {
    if (monitor) *monitor = NULL;
    return cpgen_api ? cpgen_api->monitor_open(history, settings, monitor) : CPGEN_NOT_IMPORTED;
}

/* The steps follow on from the last, with exposure, trials and seconds if the history had them.
   The alarms last until the next update. Of bad steps none is taken; after any other failure,
   cpgen_monitor_n_steps tells how far it came. One thread at a time may use a monitor. */
static inline cpgen_status cpgen_monitor_update(cpgen_monitor *monitor, const cpgen_series *steps,
                                                const cpgen_alarm **alarms, size_t *n_alarms) {
    return cpgen_api ? cpgen_api->monitor_update(monitor, steps, alarms, n_alarms)
                     : CPGEN_NOT_IMPORTED;
}

static inline int64_t cpgen_monitor_n_steps(const cpgen_monitor *monitor) {
    return monitor ? cpgen_api->monitor_n_steps(monitor) : 0;
}

static inline void cpgen_monitor_free(cpgen_monitor *monitor) {
    if (monitor) cpgen_api->monitor_free(monitor);
}
#endif
