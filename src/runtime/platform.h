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

static inline int cpgen_is_set(const volatile int *flag) { return *flag != 0; }

#ifdef _WIN32
#include <windows.h>
static inline void cpgen_on_fork(void (*in_child)(void)) { (void)in_child; }
#define cpgen_fetch_add InterlockedExchangeAdd64
#define cpgen_expect_use(memory, size) ((void)0)
static inline void cpgen_nap(void) { Sleep(1); }
static inline double cpgen_seconds(void) { return 1e-3 * (double)GetTickCount64(); }
#else
#include <pthread.h>
#include <stdint.h>
#include <sys/mman.h>
/* Faulting a large table in page by page would take longer than filling it. NumPy does the same. */
static inline void cpgen_expect_use(void *memory, size_t size) {
#ifdef MADV_HUGEPAGE
    uintptr_t skipped = -(uintptr_t)memory & 4095;
    if (size >= 1 << 22) madvise((char *)memory + skipped, size - skipped, MADV_HUGEPAGE);
#endif
}
static inline void cpgen_on_fork(void (*in_child)(void)) { pthread_atfork(NULL, NULL, in_child); }
#define cpgen_fetch_add(counter, amount) __atomic_fetch_add(counter, amount, __ATOMIC_ACQ_REL)
static inline void cpgen_nap(void) {
    struct timespec pause = {0, 100000};
    nanosleep(&pause, NULL);
}
static inline double cpgen_seconds(void) {
    struct timespec now;
#ifdef CLOCK_MONOTONIC_COARSE /* good to a few milliseconds, and far quicker to read */
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif
#endif
