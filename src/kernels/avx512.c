/* These kernels are compiled apart, since they alone hold all of WIDTH lanes in one register. */
#define PART_BYTES 64
#include "sets.h"

#ifdef HAS_X86_KERNELS
DEFINE_KERNELS(avx512, __attribute__((target("avx512f,avx512dq,avx512vl,fma,bmi,popcnt"))))

const Kernels *cpgen_avx512_kernels(void) {
    fill_whole_logs();
    return &avx512_kernels;
}
#endif
