/* The program and the shared object are each built once for every vector width, since a Native AOT build for one
   instruction set neither uses a wider one nor starts without its own. The standard build carries this choice among
   them. It is plain C for any CPU, and runs before the .NET runtime does. */
#ifndef CVMP_BUILDS_H
#define CVMP_BUILDS_H

#include <stdlib.h>
#include <string.h>

enum { STANDARD_BITS = 256 };

#if defined(__x86_64__)

/* Whether the standard build can stand in for a missing one. Asked for 128 bits, it narrows its own vectors. */
static inline int runs_standard_build(void)
{
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2");
}

/* The widest build that this CPU runs and CVMP_VECTOR_BITS allows, or 0 if it runs none. */
static inline int widest_build(void)
{
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("sse4.2") || !__builtin_cpu_supports("popcnt"))
        return 0;

    const char *asked = getenv("CVMP_VECTOR_BITS");
    if (!runs_standard_build() || (asked && strcmp(asked, "128") == 0))
        return 128;

    int has_avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw")
        && __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq")
        && __builtin_cpu_supports("avx512vl");
    return !has_avx512 || (asked && strcmp(asked, "256") == 0) ? 256 : 512;
}

#else /* Other processors have one build. */

static inline int runs_standard_build(void) { return 1; }

static inline int widest_build(void) { return STANDARD_BITS; }

#endif

#endif
