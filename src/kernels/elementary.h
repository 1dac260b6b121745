/* exp and log without branches or table look-ups, so that loops over them vectorise.
   Both are good to a few units in the last place. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define INLINE static inline __attribute__((always_inline))
#define LIKELY(condition) __builtin_expect(condition, 1)
/* For a pass over a long series: the processor's own look-ahead stops at the end of each page. */
#define FETCH_AHEAD(place) __builtin_prefetch((const void *)((uintptr_t)(place) + 8192), 0, 2)
#else
#define LIKELY(condition) (condition)
#define FETCH_AHEAD(place) ((void)0)
#define INLINE static __forceinline
#define restrict __restrict
#endif

#define LN2_HIGH 0.693147180369123816490
#define LN2_LOW 1.90821492927058770002e-10
#define ROUNDER 6755399441055744.0 /* 1.5 * 2^52: adding it leaves an integer in the low bits */

INLINE uint64_t to_bits(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE double from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

INLINE double smaller(double x, double y) { return x < y ? x : y; }
INLINE double larger(double x, double y) { return x > y ? x : y; }
INLINE float lesser(float x, float y) { return x < y ? x : y; }
INLINE float greater(float x, float y) { return x > y ? x : y; }
/* x where the condition is positive, else y. Unlike ?: it never becomes a masked store. */
INLINE double pick(double condition, double x, double y) {
    uint64_t mask = to_bits(condition > 0 ? from_bits(~(uint64_t)0) : 0.0);
    return from_bits((to_bits(x) & mask) | (to_bits(y) & ~mask));
}

INLINE double clamp(double x, double low, double high) { return smaller(larger(x, low), high); }

/* exp(x) - offset; an offset of 1 gives an accurate expm1. The clamp keeps products of
   results clear of overflow and of slow subnormal numbers. */
INLINE double exp_minus(double x, double offset) {
    x = clamp(x, -300.0, 300.0);
    double shifted = x * 1.4426950408889634074 + ROUNDER;
    double k = shifted - ROUNDER;
    double r = (x - k * LN2_HIGH) - k * LN2_LOW;
    double r2 = r * r, r4 = r2 * r2;
    double low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
    double middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
    double high = (1. / 3628800 + r * (1. / 39916800)) + r2 * (1. / 479001600);
    double series = r + r2 * (low + r4 * (middle + r4 * high));
    double power = from_bits((to_bits(shifted) + 1023) << 52);
    return power * series + (power - offset);
}

INLINE double exp_of(double x) { return exp_minus(x, 0.0); }

/* For positive, normal x. */
INLINE double log_of(double x) {
    const uint64_t one = 0x3FF0000000000000, root_half = 0x3FE6A09E667F3BCD;
    uint64_t biased = (to_bits(x) + (one - root_half)) >> 52;
    double k = from_bits(to_bits(ROUNDER) + biased) - (ROUNDER + 1023);
    double mantissa = from_bits(to_bits(x) - (biased << 52) + one);
    double s = (mantissa - 1) / (mantissa + 1);
    double s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
    double low = (2. / 3 + s2 * (2. / 5)) + s4 * (2. / 7 + s2 * (2. / 9));
    double high = (2. / 11 + s2 * (2. / 13)) + s4 * (2. / 15 + s2 * (2. / 17));
    double series = low + s8 * (high + s8 * (2. / 19));
    return k * LN2_HIGH + (2 * s + (s * s2 * series + k * LN2_LOW));
}

INLINE double log1p_of(double x) {
    double sum = 1 + x;
    return log_of(sum) + (x - (sum - 1)) / sum;
}

/* In single precision, which doubles the lanes: good to 2e-7, for data that are noisier than that. */
INLINE double rough_log(double wide) {
    float x = lesser((float)wide, 1e38f), mantissa;
    int32_t bits, exponent;
    memcpy(&bits, &x, sizeof bits);
    exponent = ((bits + 0x004AFB0D) >> 23) - 127; /* which puts the mantissa between roots of 2 */
    bits -= exponent * (1 << 23);
    memcpy(&mantissa, &bits, sizeof bits);
    float s = (mantissa - 1) / (mantissa + 1), s2 = s * s;
    return (float)exponent * 0.69314718f + s * (2 + s2 * (2.f / 3 + s2 * (2.f / 5 + s2 * (2.f / 7))));
}

/* Of x from 1e-37 to 1e37, to 1e-14: a division in single precision, and a step of Newton's. */
INLINE double quick_inverse(double x) {
    double rough = 1 / (float)x;
    return rough + rough * (1 - x * rough);
}
