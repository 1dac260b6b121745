/* All the kernels, and a macro that compiles them for one instruction set. */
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

/* On Windows, GCC does not align the stack for the wide registers that it spills there. */
#if defined(__GNUC__) && defined(__x86_64__) && (defined(__clang__) || !defined(_WIN32))
#define HAS_X86_KERNELS
__attribute__((visibility("hidden"))) const Kernels *cpgen_avx512_kernels(void);
#endif
