/* The exported functions of libcvmp.so. Each checks for what the .NET runtime could not survive: a fork, a CPU without
   its instructions, or no thread to start. It then passes on to the engine: the one linked in, or the build for this
   CPU if that is installed beside it. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "builds.h"
#include "cvmp.h"
#include "threads.h"

/* Each function that returns a status: its name, its parameters and its arguments.
   The engine's function has the same parameters, after a buffer for the message. */
#define FUNCTIONS(X) \
    X(options_set, (cvmp_options *a, const char *b, const char *c), (a, b, c)) \
    X(options_set_progress, (cvmp_options *a, cvmp_progress b, void *c), (a, b, c)) \
    X(run_set_file, (cvmp_run *a, const char *b, const char *c), (a, b, c)) \
    X(run_set_array, (cvmp_run *a, const char *b, const void *c, cvmp_type d, const int64_t e[4], const int64_t f[4]), \
      (a, b, c, d, e, f)) \
    X(run_set_affine, (cvmp_run *a, const char *b, const double c[16]), (a, b, c)) \
    X(run_set_timing, (cvmp_run *a, double b, double c), (a, b, c)) \
    X(run_set_regressor, (cvmp_run *a, const char *b, const double *c, size_t d), (a, b, c, d)) \
    X(run_add_regressor, (cvmp_run *a, const char *b, const double *c, size_t d), (a, b, c, d)) \
    X(run_add_event, (cvmp_run *a, const char *b, double c, double d, double e), (a, b, c, d, e)) \
    X(run_add_event_column, (cvmp_run *a, const char *b, const char *const *c, size_t d), (a, b, c, d)) \
    X(run_add_confound, (cvmp_run *a, const char *b, const double *c, size_t d), (a, b, c, d)) \
    X(result_shape, (const cvmp_result *a, int64_t b[3]), (a, b)) \
    X(result_count, (const cvmp_result *a, const char *b, size_t *c), (a, b, c)) \
    X(result_text, (const cvmp_result *a, const char *b, size_t c, const char **d), (a, b, c, d)) \
    X(result_map, \
      (const cvmp_result *a, const char *b, const char *c, const char *d, float *e, size_t f, cvmp_order g), \
      (a, b, c, d, e, f, g)) \
    X(result_run_map, \
      (const cvmp_result *a, size_t b, const char *c, const char *d, float *e, size_t f, cvmp_order g), \
      (a, b, c, d, e, f, g)) \
    X(result_file, (const cvmp_result *a, const char *b, cvmp_receive c, void *d), (a, b, c, d)) \
    X(check_output, (const char *a, unsigned b), (a, b)) \
    X(result_save, (const cvmp_result *a, const char *b, unsigned c), (a, b, c)) \
    X(group, (const char *a, const char *b, const cvmp_options *c, unsigned d), (a, b, c, d)) \
    X(bids, \
      (const char *a, const char *b, const char *c, const char *d, const char *e, const cvmp_options *f, unsigned g, \
       cvmp_outcome h, void *i), \
      (a, b, c, d, e, f, g, h, i))

/* The same for the functions that return a new handle, through the parameter `made`. */
#define MAKERS(X) \
    X(options_create, (cvmp_options **made), (made)) \
    X(run_create, (cvmp_run **made), (made)) \
    X(fit, (cvmp_run *const *a, size_t b, const cvmp_options *c, cvmp_result **made), (a, b, c, made))

#define ENGINE_FUNCTIONS(X) FUNCTIONS(X) MAKERS(X) X(destroy, (void *a, int b), (a, b))
#define OPEN(...) __VA_ARGS__

/* The same numbers are in Boundary.cs and Exports.cs. */
enum { MESSAGE_BYTES = 4096 };
enum { OPTIONS, RUN, RESULT };

/* engine_NAME points to the linked engine's function until another build is bound. */
#define DECLARE(name, parameters, arguments) \
    cvmp_status cvmp_engine_##name(char *message, OPEN parameters); \
    static cvmp_status (*engine_##name)(char *message, OPEN parameters) = cvmp_engine_##name;
ENGINE_FUNCTIONS(DECLARE)

static __thread char message[MESSAGE_BYTES];
static pthread_mutex_t starting = PTHREAD_MUTEX_INITIALIZER;
static pid_t owner; /* The process that made the first call. */
static int has_started;

static cvmp_status refuse(cvmp_status status, const char *cause)
{
    strcpy(message, cause);
    return status;
}

static void *open_build(int bits)
{
    Dl_info self;
    char folder[PATH_MAX], path[PATH_MAX + 64];
    if (bits == STANDARD_BITS || bits == 0 || !dladdr(&owner, &self) || !realpath(self.dli_fname, folder))
        return NULL;
    *strrchr(folder, '/') = '\0';
    snprintf(path, sizeof path, "%s/cvmp/libcvmp-%d.so", folder, bits);
    return dlopen(path, RTLD_NOW | RTLD_LOCAL);
}

/* Picks the build for this CPU, and says whether there is one. */
static int bind_engine(void)
{
    void *other = open_build(widest_build());
    if (!other)
        return runs_standard_build();

    int is_whole = 1;
#define BIND(name, parameters, arguments) \
    *(void **)&engine_##name = dlsym(other, "cvmp_engine_" #name); \
    is_whole &= engine_##name != NULL;
    ENGINE_FUNCTIONS(BIND)
    return is_whole;
}

/* After a refusal the next call tries again, since a thread may be had by then. */
static cvmp_status start(void)
{
    if (!bind_engine()) {
        return refuse(CVMP_ERROR_CPU, "This CPU has no AVX2, and cvmp/libcvmp-128.so, the build for CPUs with SSE4.2, "
                                      "is not installed beside libcvmp.so or cannot run either.");
    }
    if (!can_start_thread())
        return refuse(CVMP_ERROR_MEMORY, NO_THREAD_MESSAGE);

    /* The first call starts the runtime, which ignores SIGPIPE. That choice is the host's. */
    struct sigaction host;
    sigaction(SIGPIPE, NULL, &host);
    engine_destroy(message, NULL, OPTIONS);
    sigaction(SIGPIPE, &host, NULL);
    __atomic_store_n(&has_started, 1, __ATOMIC_SEQ_CST);
    return CVMP_OK;
}

static int is_forked(void)
{
    pid_t first = 0, self = getpid();
    return !__atomic_compare_exchange_n(&owner, &first, self, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST) && first != self;
}

static cvmp_status ready(void)
{
    if (is_forked()) {
        return refuse(CVMP_ERROR_FORKED, "cvmp cannot run in a child forked from a process that has used it. Start a "
                                         "new process instead: in Python, with multiprocessing's 'spawn' method.");
    }

    message[0] = '\0';
    pthread_mutex_lock(&starting);
    cvmp_status status = has_started ? CVMP_OK : start();
    pthread_mutex_unlock(&starting);
    return status;
}

#define DEFINE(name, parameters, arguments) \
    cvmp_status cvmp_##name parameters \
    { \
        cvmp_status status = ready(); \
        return status != CVMP_OK ? status : engine_##name(message, OPEN arguments); \
    }
FUNCTIONS(DEFINE)

#define DEFINE_MAKER(name, parameters, arguments) \
    cvmp_status cvmp_##name parameters \
    { \
        if (made) \
            *made = NULL; \
        cvmp_status status = ready(); \
        return status != CVMP_OK ? status : engine_##name(message, OPEN arguments); \
    }
MAKERS(DEFINE_MAKER)

/* This leaves the last message as it is, so that a caller can clear up before it reports an error. */
static void destroy(void *handle, int kind)
{
    char ignored[MESSAGE_BYTES];
    if (handle && __atomic_load_n(&has_started, __ATOMIC_SEQ_CST) && !is_forked())
        engine_destroy(ignored, handle, kind);
}

void cvmp_options_destroy(cvmp_options *options) { destroy(options, OPTIONS); }

void cvmp_run_destroy(cvmp_run *run) { destroy(run, RUN); }

void cvmp_result_destroy(cvmp_result *result) { destroy(result, RESULT); }

const char *cvmp_version(void) { return CVMP_VERSION; }

const char *cvmp_last_error(void) { return message; }
