/* The results have the bits of Kamm's own only if each operation is rounded to a double, in the order written. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off", "no-strict-aliasing")
#ifdef __FP_FAST_FMA /* gcc 12's vectoriser fuses a rotation's products and sums in spite of that */
#pragma GCC optimize("no-tree-vectorize", "no-tree-slp-vectorize", "no-tree-loop-vectorize")
#endif
#elif defined(_MSC_VER)
#pragma float_control(precise, on)
#pragma fp_contract(off)
#else
#pragma STDC FP_CONTRACT OFF
#endif

#include <float.h>
#include <math.h>

#if defined(__FAST_MATH__) || defined(__ASSOCIATIVE_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "Compile without -ffast-math and -Ofast: they break the sine, the exponential and the checks for NaN."
#endif
#if DBL_MANT_DIG != 53
#error "This FMU needs a double of 64 bits."
#endif
#if defined(FLT_EVAL_METHOD) && FLT_EVAL_METHOD == 2
#error "The extra digits of the x87 break the sine and the exponential: compile with -msse2 -mfpmath=sse."
#endif

/* Some importers, FMPy among them, do not link the maths library. */
#if defined(__GNUC__) && defined(__SSE2__)
#include <emmintrin.h>
static inline double square_root(double x) { return _mm_cvtsd_f64(_mm_sqrt_pd(_mm_set1_pd(x))); }
#elif defined(__GNUC__) && defined(__aarch64__)
static inline double square_root(double x) {
    __asm__("fsqrt %d0, %d0" : "+w"(x));
    return x;
}
#else
static inline double square_root(double x) { return sqrt(x); }
#endif
