/* Whether the processor and the operating system run AVX2. */
#if defined(__x86_64__)
#include <cpuid.h>
static inline int kamm_has_avx2(void) {
    unsigned a, b, c, d;
    const unsigned avx_saved_by_system = 3u << 27, avx2 = 1u << 5, wide_registers = 6;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & avx_saved_by_system) != avx_saved_by_system) return 0;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    return (a & wide_registers) == wide_registers && __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & avx2);
}
#else
static inline int kamm_has_avx2(void) { return 0; }
#endif
