/* Linked into the standard build of cvmp on Linux, and run before the .NET runtime starts. It refuses what the runtime
   could not survive, and hands over to the build for this CPU, if that is installed beside it. */
#define _GNU_SOURCE
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "builds.h"
#include "threads.h"

static void refuse(const char *cause)
{
    fprintf(stderr, "error: %s\n", cause);
    _exit(1);
}

/* Returns only if that build is not installed. */
static void hand_over(int bits, char **arguments)
{
    char self[PATH_MAX], other[PATH_MAX + 64];
    ssize_t length = readlink("/proc/self/exe", self, sizeof self - 1);
    if (length > 0) {
        self[length] = '\0';
        *strrchr(self, '/') = '\0';
        snprintf(other, sizeof other, "%s/../lib/cvmp/cvmp-%d", self, bits);
        execv(other, arguments);
    }
}

__attribute__((constructor(101))) static void launch(int count, char **arguments)
{
    (void)count;
    int bits = widest_build();
    if (bits == 0)
        refuse("cvmp needs a CPU with SSE4.2 at least.");
    if (!can_start_thread())
        refuse(NO_THREAD_MESSAGE);
    if (bits != STANDARD_BITS)
        hand_over(bits, arguments);
    if (!runs_standard_build())
        refuse("This CPU has no AVX2, and the build for it, ../lib/cvmp/cvmp-128, is not installed beside cvmp.");
}
