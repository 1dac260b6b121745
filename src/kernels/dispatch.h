/* Compiles the kernels once for each instruction set, and lists those that this CPU runs. */
#include "types.h"
#include "elementary.h"
#include "sums.h"
#include "weibull.h"
#include "columns.h"
#include "passes.h"
#include "rates.h"
#include "chunks.h"
#include "filters.h"
#include "courses.h"

#define DEFINE_KERNEL(set, TARGET, name, parameters, arguments) \
    TARGET static void set##_##name parameters { name arguments; }
#define LIST_KERNEL(set, TARGET, name, parameters, arguments) set##_##name,
#define DEFINE_KERNELS(set, TARGET) \
    EACH_KERNEL(DEFINE_KERNEL, set, TARGET) \
    static const Kernels set##_kernels = {#set, EACH_KERNEL(LIST_KERNEL, set, TARGET)};

#ifdef __aarch64__ /* every such processor has NEON, so the plain loops are its vector path */
#define plain_kernels neon_kernels
DEFINE_KERNELS(neon, )
#else
#define plain_kernels portable_kernels
DEFINE_KERNELS(portable, )
#endif

/* On Windows, GCC does not align the stack for the wide registers that it spills there. */
#if defined(__GNUC__) && defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32))
#define HAS_X86_KERNELS
DEFINE_KERNELS(avx2, __attribute__((target("avx2,fma,bmi,popcnt"))))
DEFINE_KERNELS(avx512, __attribute__((target("avx512f,avx512dq,avx512vl,fma,bmi,popcnt"))))
#endif

/* Fills `found`, slowest first, and returns how many there are. */
static int supported_kernels(const Kernels **found) {
    int count = 0;
    fill_whole_logs();
    found[count++] = &plain_kernels;
#ifdef HAS_X86_KERNELS
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi")) return count;
    if (__builtin_cpu_supports("avx2")) found[count++] = &avx2_kernels;
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
        found[count++] = &avx512_kernels;
#endif
    return count;
}
