/* The program and the shared object are each built once for every vector width, since a Native AOT build for one
   instruction set neither uses a wider one nor starts without its own. The standard build carries this choice among them.
   It is plain C for any CPU, and runs before the .NET runtime does. */
#ifndef CVMP_BUILDS_H
#define CVMP_BUILDS_H

#include <stdlib.h>
#include <string.h>

enum { STANDARD_BITS = 256 };

/* The widest build that this CPU runs and CVMP_VECTOR_BITS allows, or 0 if it runs none. */
static inline int widest_build(void)
{
#if defined(__x86_64__)
    const char *asked = getenv("CVMP_VECTOR_BITS");
    int most = asked && !strcmp(asked, "128") ? 128 : asked && !strcmp(asked, "256") ? 256 : 512;
    __builtin_cpu_init();
    int has128 = __builtin_cpu_supports("sse4.2") && __builtin_cpu_supports("popcnt");
    int has256 = has128 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2");
    int has512 = has256 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd")
        && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    return has512 && most >= 512 ? 512 : has256 && most >= 256 ? 256 : has128 ? 128 : 0;
#else
    return STANDARD_BITS; /* Other processors have one build. */
#endif
}

/* Whether the standard build can stand in for a missing one. Asked for 128 bits, it narrows its own vectors. */
static inline int runs_standard_build(void)
{
#if defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2");
#else
    return 1;
#endif
}

#endif
