/* Compiles the kernels once for each instruction set, and lists those that this CPU runs. */
#include "types.h"
#include "elementary.h"
#include "sums.h"
#include "weibull.h"

#define DEFINE_KERNELS(set, TARGET) \
    TARGET static void set##_logs(double *values, int size) { logs(values, size); } \
    TARGET static void set##_power(const Points *p, double exponent, double origin, double *out) { \
        power_sums(p, exponent, origin, out); \
    } \
    TARGET static void set##_decay(const Points *p, double b, double g, double off, double *out) { \
        decay_sums(p, b, g, off, out); \
    } \
    TARGET static void set##_logarithm(const Points *p, double alpha, double *out) { \
        logarithm_sums(p, alpha, out); \
    } \
    TARGET static void set##_fits(WeibullBatch *b, const Prior *p) { weibull_fits(b, p); } \
    TARGET static void set##_floors(WeibullBatch *b, const Prior *p) { weibull_floors(b, p); } \
    static const Kernels set##_kernels = { \
        #set, set##_logs, set##_power, set##_decay, set##_logarithm, set##_fits, set##_floors};

DEFINE_KERNELS(portable, )

#if defined(__GNUC__) && defined(__x86_64__)
#define HAS_X86_KERNELS
DEFINE_KERNELS(avx2, __attribute__((target("avx2,fma"))))
DEFINE_KERNELS(avx512, __attribute__((target("avx512f,avx512dq,avx512vl,fma"))))
#endif

/* Fills `found`, slowest first, and returns how many there are. */
static int supported_kernels(const Kernels **found) {
    int count = 0;
    found[count++] = &portable_kernels;
#ifdef HAS_X86_KERNELS
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        found[count++] = &avx2_kernels;
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        found[count++] = &avx512_kernels;
#endif
    return count;
}
