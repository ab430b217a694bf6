/* The little that a Windows FMU needs from MinGW's own library, which zig would take minutes to build. */
#include <math.h>
#include <stdarg.h>
#include <stdio.h>

int DllMainCRTStartup(void *module, unsigned long reason, void *reserved) {
    (void)module, (void)reason, (void)reserved;
    return 1;
}

int vsnprintf(char *text, size_t size, const char *format, va_list arguments) {
    return __stdio_common_vsprintf(_CRT_INTERNAL_PRINTF_STANDARD_SNPRINTF_BEHAVIOR, text, size, format, NULL, arguments);
}

int snprintf(char *text, size_t size, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return length;
}

int __fpclassify(double x) { return __builtin_fpclassify(FP_NAN, FP_INFINITE, FP_NORMAL, FP_SUBNORMAL, FP_ZERO, x); }

int __isnan(double x) { return x != x; }

int __signbit(double x) { return __builtin_signbit(x); }

/* The compiler joins a sine and a cosine into this call. `volatile` stops it doing so here. */
void sincos(double x, double *sine, double *cosine) {
    volatile double again = x;
    *sine = sin(x);
    *cosine = cos(again);
}

/* Windows grows the stack one page at a time, so a large frame, of rax bytes, first touches each of its pages. */
__asm__(".text\n"
        ".globl ___chkstk_ms\n"
        "___chkstk_ms:\n"
        "    push %rax\n"
        "    push %rcx\n"
        "    lea 24(%rsp), %rcx\n"
        "1:  cmp $4096, %rax\n"
        "    jbe 2f\n"
        "    sub $4096, %rcx\n"
        "    sub $4096, %rax\n"
        "    testb $0, (%rcx)\n"
        "    jmp 1b\n"
        "2:  sub %rax, %rcx\n"
        "    testb $0, (%rcx)\n"
        "    pop %rcx\n"
        "    pop %rax\n"
        "    ret\n");
