/* Makes the library's launcher refuse: for want of a thread, and then in a forked child. Run with thread_limit.c
   preloaded, it exits with 0 and prints nothing if each refusal gives its status, a message and NULL handles. */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cvmp.h>

static int is_refused(cvmp_status expected, const char *cause)
{
    char stale;
    cvmp_options *options = (cvmp_options *)&stale;
    cvmp_run *run = (cvmp_run *)&stale;
    cvmp_result *result = (cvmp_result *)&stale;
    int statuses = cvmp_options_create(&options) == expected && cvmp_run_create(&run) == expected
        && cvmp_fit(&run, 1, NULL, &result) == expected && cvmp_run_create(NULL) == expected;
    return statuses && !options && !run && !result && strstr(cvmp_last_error(), cause);
}

static int fail(const char *step)
{
    fprintf(stderr, "%s: %s\n", step, cvmp_last_error());
    return 1;
}

int main(int argc, char **argv)
{
    setenv("THREAD_LIMIT", "0", 1);
    if (argc > 1 && strcmp(argv[1], "thread") == 0 && !is_refused(CVMP_ERROR_MEMORY, "thread"))
        return fail("with no thread");

    cvmp_run *run;
    setenv("THREAD_LIMIT", "1", 1);
    if (cvmp_run_create(&run) != CVMP_OK)
        return fail("with a thread");

    int status;
    if (fork() == 0)
        _exit(is_refused(CVMP_ERROR_FORKED, "forked") ? 0 : fail("in a child"));
    cvmp_run_destroy(run);
    return wait(&status) < 0 || status != 0;
}
