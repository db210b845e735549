/* What a DLL needs beyond Windows' own C runtime. With these, zig need not build MinGW's, which takes minutes. */
#include <stdarg.h>
#include <stddef.h>

int __stdio_common_vsprintf(unsigned long long options, char *text, size_t size, const char *layout, void *locale,
                            va_list values);

int __mingw_vsnprintf(char *text, size_t size, const char *layout, va_list values) {
    enum { AS_IN_C99 = 2 };
    return __stdio_common_vsprintf(AS_IN_C99, text, size, layout, NULL, values);
}

int snprintf(char *text, size_t size, const char *layout, ...) {
    va_list values;
    va_start(values, layout);
    int length = __mingw_vsnprintf(text, size, layout, values);
    va_end(values);
    return length;
}

int __mingw_snprintf(char *, size_t, const char *, ...) __attribute__((alias("snprintf")));
int vsnprintf(char *, size_t, const char *, va_list) __attribute__((alias("__mingw_vsnprintf")));

/* MinGW's isfinite and isnan, which the Python extensions use, with the classes as its math.h numbers them. */
int __fpclassify(double x) { return __builtin_fpclassify(0x0100, 0x0500, 0x0400, 0x4400, 0x4000, x); }
int __isnan(double x) { return x != x; }

/* Windows grows the stack by one page at a time, so a function first touches each page of its frame of rax bytes. */
__asm__(".text\n"
        ".globl ___chkstk_ms\n"
        "___chkstk_ms:\n"
        "    pushq %rcx\n"
        "    xorl %ecx, %ecx\n"
        "    negq %rax\n"
        "1:  subq $4096, %rcx\n"
        "    cmpq %rax, %rcx\n"
        "    cmovl %rax, %rcx\n"
        "    testb $0, 8(%rsp, %rcx)\n"
        "    cmpq %rax, %rcx\n"
        "    jg 1b\n"
        "    negq %rax\n"
        "    popq %rcx\n"
        "    retq\n");
