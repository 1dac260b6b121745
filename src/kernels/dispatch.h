/* Compiles the kernels once for each instruction set, and lists those that this CPU runs. */
#define PART_BYTES 32
#include "sets.h"

#ifdef __aarch64__ /* every such processor has NEON, so the plain loops are its vector path */
#define plain_kernels neon_kernels
DEFINE_KERNELS(neon, )
#else
#define plain_kernels portable_kernels
DEFINE_KERNELS(portable, )
#endif

#ifdef HAS_X86_KERNELS
DEFINE_KERNELS(avx2, __attribute__((target("avx2,fma,bmi,popcnt"))))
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
        found[count++] = cpgen_avx512_kernels();
#endif
    return count;
}
