/* The .NET runtime starts a thread of its own, and ends the whole process if it cannot. So the launchers try first. */
#ifndef CVMP_THREADS_H
#define CVMP_THREADS_H

#define NO_THREAD_MESSAGE "cvmp cannot start a thread. Raise the limit on processes (ulimit -u) or memory (ulimit -v)."

#if defined(__linux__)

#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

static void *note_thread_id(void *id)
{
    *(long *)id = syscall(SYS_gettid);
    return NULL;
}

static inline int can_start_thread(void)
{
    pthread_t thread;
    long id = 0;
    if (pthread_create(&thread, NULL, note_thread_id, &id) != 0)
        return 0;
    pthread_join(thread, NULL);

    /* A joined thread counts against the limit until the kernel has removed it, a few microseconds later.
       The wait is bounded, since a debugger can hold a dead thread for as long as it likes. */
    for (int tries = 0; tries < 10000 && syscall(SYS_tgkill, getpid(), id, 0) == 0; tries++)
        sched_yield();
    return 1;
}

#else /* Only Linux counts threads against the limit on processes. */

static inline int can_start_thread(void) { return 1; }

#endif

#endif
