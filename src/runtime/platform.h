/* What differs between operating systems, and between builds with and without OpenMP. */
#ifndef CPGEN_PLATFORM_H
#define CPGEN_PLATFORM_H
#include <time.h>

#ifdef _OPENMP
#include <omp.h>
#define CPGEN_OPENMP 1
#else
#define CPGEN_OPENMP 0
#define omp_get_max_threads() 1
#define omp_in_parallel() 0
#endif

#ifdef _WIN32
#include <windows.h>
static inline void cpgen_on_fork(void (*in_child)(void)) { (void)in_child; }
#define cpgen_fetch_add InterlockedExchangeAdd64
static inline void cpgen_nap(void) { Sleep(1); }
static inline double cpgen_seconds(void) { return 1e-3 * (double)GetTickCount64(); }
#else
#include <pthread.h>
static inline void cpgen_on_fork(void (*in_child)(void)) { pthread_atfork(NULL, NULL, in_child); }
#define cpgen_fetch_add(counter, amount) __atomic_fetch_add(counter, amount, __ATOMIC_ACQ_REL)
static inline void cpgen_nap(void) {
    struct timespec pause = {0, 100000};
    nanosleep(&pause, NULL);
}
static inline double cpgen_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif
#endif
