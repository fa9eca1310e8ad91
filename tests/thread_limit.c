/* Preloaded, it refuses a thread while THREAD_LIMIT others are running, as ulimit -u or a container's limit on
   processes does. Those limits do not bind root, and count other processes too. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

typedef void *body(void *);
typedef int create(pthread_t *, const pthread_attr_t *, body *, void *);
struct work { body *run; void *argument; };

static int running;

static void *counted(void *pointer)
{
    struct work work = *(struct work *)pointer;
    free(pointer);
    void *result = work.run(work.argument);
    __atomic_sub_fetch(&running, 1, __ATOMIC_SEQ_CST);
    return result;
}

int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, body *run, void *argument)
{
    if (__atomic_add_fetch(&running, 1, __ATOMIC_SEQ_CST) > atoi(getenv("THREAD_LIMIT"))) {
        __atomic_sub_fetch(&running, 1, __ATOMIC_SEQ_CST);
        return EAGAIN;
    }

    struct work *work = malloc(sizeof *work);
    *work = (struct work){run, argument};
    return ((create *)dlsym(RTLD_NEXT, "pthread_create"))(thread, attributes, counted, work);
}
