/* Linked into the standard build of cvmp: hands over to the build for this CPU, if that is installed beside it. */
#define _GNU_SOURCE
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "builds.h"

__attribute__((constructor(101))) static void hand_over(int count, char **arguments)
{
    (void)count;
    int bits = widest_build();
    char self[PATH_MAX], other[PATH_MAX + 64];
    ssize_t length = bits == STANDARD_BITS || bits == 0 ? 0 : readlink("/proc/self/exe", self, sizeof self - 1);
    if (length > 0) {
        self[length] = '\0';
        *strrchr(self, '/') = '\0';
        snprintf(other, sizeof other, "%s/../lib/cvmp/cvmp-%d", self, bits);
        execv(other, arguments);
    }

    if (!runs_standard_build()) {
        fputs(bits ? "error: This CPU has no AVX2, and the build for it, ../lib/cvmp/cvmp-128, is not installed beside cvmp.\n"
                   : "error: cvmp needs a CPU with SSE4.2 at least.\n", stderr);
        _exit(1);
    }
}
