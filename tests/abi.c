/* Calls the C interface rightly and wrongly. It exits with 0 and prints nothing if every call gives the status it
   should. Its arguments are a file of float32 pairs of shape (18, 16, 4, 90) in C order, a file of 90 doubles, and a
   file for a map. */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cvmp.h>

#define REQUIRE(condition) \
    if (!(condition)) { \
        fprintf(stderr, "line %d: %s: %s\n", __LINE__, #condition, cvmp_last_error()); \
        exit(1); \
    }
#define GIVES(status, call) REQUIRE((call) == (status) && ((status) == CVMP_OK) == (cvmp_last_error()[0] == '\0'))

enum { VOXELS = 18 * 16 * 4, SCANS = 90 };
static float y[VOXELS * SCANS * 2], map[VOXELS];
static double x[SCANS];

static int cancel(const char *stage, double fraction, void *calls)
{
    return stage && fraction >= 0 && ++*(int *)calls;
}

static void transfer(const char *path, const char *mode, void *data, size_t bytes)
{
    FILE *file = fopen(path, mode);
    REQUIRE(file);
    size_t blocks = *mode == 'r' ? fread(data, bytes, 1, file) : fwrite(data, bytes, 1, file);
    REQUIRE(blocks == 1 && fclose(file) == 0);
}

int main(int argc, char **argv)
{
    const int64_t shape[4] = {18, 16, 4, SCANS};
    const int64_t negative[4] = {18, -1, 4, SCANS}, huge[4] = {1 << 20, 1 << 20, 4, SCANS};
    const int untouched[] = {SIGINT, SIGTERM, SIGCHLD, SIGPIPE, SIGQUIT, SIGHUP, SIGCONT};
    struct sigaction before[7], after;
    cvmp_run *run, *none = NULL;
    cvmp_options *options;
    cvmp_result *result;
    const char *text;
    int64_t size[3];
    size_t count;
    int calls = 0;

    REQUIRE(argc == 4 && strcmp(cvmp_version(), CVMP_VERSION) == 0);
    for (int i = 0; i < 7; i++)
        sigaction(untouched[i], NULL, &before[i]);
    transfer(argv[1], "rb", y, sizeof y);
    transfer(argv[2], "rb", x, sizeof x);

    GIVES(CVMP_ERROR_ARGUMENT, cvmp_options_create(NULL));
    GIVES(CVMP_OK, cvmp_options_create(&options));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_options_set(NULL, "tr", "2"));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_options_set(options, "tr", NULL));
    GIVES(CVMP_ERROR_OPTION, cvmp_options_set(options, "nonsense", "2"));
    GIVES(CVMP_ERROR_OPTION, cvmp_options_set(options, "tr", "-2"));
    GIVES(CVMP_OK, cvmp_options_set(options, "seed", "7"));

    GIVES(CVMP_OK, cvmp_run_create(&run));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_set_array((cvmp_run *)options, "complex", y, CVMP_COMPLEX64, shape, NULL));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_set_array(run, "complex", NULL, CVMP_COMPLEX64, shape, NULL));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_set_array(run, "complex", y, CVMP_COMPLEX64, NULL, NULL));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_set_array(run, "complex", y, (cvmp_type)0, shape, NULL));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_set_array(run, "complex", y, CVMP_COMPLEX64, negative, NULL));
    GIVES(CVMP_ERROR_INPUT, cvmp_run_set_array(run, "complex", y, CVMP_COMPLEX64, huge, NULL));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_set_array(run, "colour", y, CVMP_COMPLEX64, shape, NULL));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_set_file(run, "colour", "x.nii"));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_set_affine(run, "complex", x));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_set_regressor(run, "regressor", x, (size_t)-1));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_add_confound(run, "c", NULL, SCANS));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_add_event(run, NULL, 0, 1, 1));
    GIVES(CVMP_ERROR_INPUT, cvmp_fit(&run, 1, NULL, &result));
    GIVES(CVMP_OK, cvmp_run_set_array(run, "complex", y, CVMP_COMPLEX64, shape, NULL));
    GIVES(CVMP_OK, cvmp_run_set_timing(run, 2, 0));
    GIVES(CVMP_OK, cvmp_run_set_regressor(run, "regressor", x, SCANS - 1));
    GIVES(CVMP_ERROR_INPUT, cvmp_fit(&run, 1, options, &result));
    REQUIRE(result == NULL && strstr(cvmp_last_error(), "89"));
    GIVES(CVMP_OK, cvmp_run_set_regressor(run, "regressor", x, SCANS));

    GIVES(CVMP_ERROR_ARGUMENT, cvmp_fit(NULL, 1, options, &result));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_fit(&none, 1, options, &result));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_fit(&run, 0, options, &result));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_fit(&run, 1, options, NULL));
    GIVES(CVMP_OK, cvmp_options_set_progress(options, cancel, &calls));
    GIVES(CVMP_ERROR_CANCELLED, cvmp_fit(&run, 1, options, &result));
    REQUIRE(result == NULL && calls == 1);
    GIVES(CVMP_OK, cvmp_options_set_progress(options, NULL, NULL));
    GIVES(CVMP_OK, cvmp_fit(&run, 1, options, &result));
    cvmp_run_destroy(run);
    cvmp_run_destroy(run);
    cvmp_options_destroy(options);
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_run_set_timing(run, 2, 0));

    GIVES(CVMP_OK, cvmp_result_shape(result, size));
    GIVES(CVMP_OK, cvmp_result_count(result, "contrasts", &count));
    GIVES(CVMP_OK, cvmp_result_text(result, "contrasts", 0, &text));
    REQUIRE(size[0] == 18 && size[1] == 16 && size[2] == 4 && count == 1 && strcmp(text, "task") == 0);
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_result_shape(result, NULL));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_result_text(result, "contrasts", 1, &text));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_result_count(result, "nonsense", &count));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_result_map(result, "task", "phase", "prob", map, VOXELS - 1, CVMP_ORDER_C));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_result_map(result, "task", "phase", "prob", NULL, VOXELS, CVMP_ORDER_C));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_result_map(result, "other", "phase", "prob", map, VOXELS, CVMP_ORDER_C));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_result_map(result, "task", "complex", "prob", map, VOXELS, CVMP_ORDER_C));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_result_run_map(result, 1, "mag", "noise", map, VOXELS, CVMP_ORDER_C));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_result_save(result, "x", 64));
    GIVES(CVMP_ERROR_INPUT, cvmp_result_save(result, argv[1], 0));
    GIVES(CVMP_ERROR_ARGUMENT, cvmp_bids(NULL, "x", NULL, NULL, NULL, NULL, 0, NULL, NULL));
    GIVES(CVMP_OK, cvmp_result_map(result, "task", "phase", "prob", map, VOXELS, CVMP_ORDER_C));
    transfer(argv[3], "wb", map, sizeof map);
    cvmp_result_destroy(result);
    cvmp_result_destroy(NULL);

    for (int i = 0; i < 7; i++)
        REQUIRE(sigaction(untouched[i], NULL, &after) == 0 && after.sa_handler == before[i].sa_handler);
    return 0;
}
