/* CvMpFast: Bayesian maps of magnitude and phase activation in complex-valued fMRI.
 *
 * Describe each run with a cvmp_run, set any cvmp_options, call cvmp_fit, and read or save the cvmp_result.
 *
 * Errors.    A function returns CVMP_OK or a code, and cvmp_last_error() then says what was wrong. A null pointer or a
 *            destroyed handle is an error, not a crash. On an error, a handle that was to be returned is set to NULL.
 * Ownership. Text is UTF-8. The library copies all that it is given, except the data of cvmp_run_set_array.
 *            Each handle is freed by its own destroy function, which accepts NULL.
 * Threads.   Any number of threads may call at once, and may share handles that none of them is changing.
 * Process.   The library prints nothing, and leaves SIGINT, SIGTERM, SIGCHLD and SIGPIPE alone. It cannot be used in a
 *            child forked from a process that has used it.
 * Growth.    Options, inputs and maps are named by text, so later versions add names and change no signature.
 */
#ifndef CVMP_H
#define CVMP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The version of this header. */
#define CVMP_VERSION "0.4.0"

typedef enum cvmp_status {
    CVMP_OK = 0,
    CVMP_ERROR_ARGUMENT = 1,  /* A null pointer, a bad handle, a wrong size, or an unknown name. */
    CVMP_ERROR_OPTION = 2,    /* An unknown option, or a value that it does not allow. */
    CVMP_ERROR_INPUT = 3,     /* The data, a file, the design or the output folder is wrong or ambiguous. */
    CVMP_ERROR_IO = 4,        /* Writing failed. The folder is as it was. */
    CVMP_ERROR_MEMORY = 5,    /* Memory ran out, or the process may not start the one thread that the library needs. */
    CVMP_ERROR_CANCELLED = 6, /* The progress callback asked to stop. */
    CVMP_ERROR_FORKED = 7,    /* This is a forked child of a process that has used the library. */
    CVMP_ERROR_CPU = 8,       /* No installed build of the library runs on this CPU. */
    CVMP_ERROR_INTERNAL = 9   /* A fault in the library. */
} cvmp_status;

/* The type of an array's elements. A complex element is a real part and then an imaginary one. */
typedef enum cvmp_type {
    CVMP_FLOAT32 = 1,
    CVMP_FLOAT64 = 2,
    CVMP_COMPLEX64 = 3,
    CVMP_COMPLEX128 = 4,
    CVMP_UINT8 = 5,
    CVMP_INT16 = 6,
    CVMP_UINT16 = 7,
    CVMP_INT32 = 8
} cvmp_type;

/* How a map is laid out: as map[x][y][z], or with x changing fastest as in NIfTI. */
typedef enum cvmp_order { CVMP_ORDER_C = 0, CVMP_ORDER_FORTRAN = 1 } cvmp_order;

/* Flags for cvmp_result_save and cvmp_bids, as the command line's of the same names. Only cvmp_bids has a dry run. */
enum { CVMP_OVERWRITE = 1, CVMP_NO_REPORT = 2, CVMP_DRY_RUN = 4 };

typedef struct cvmp_options cvmp_options;
typedef struct cvmp_run cvmp_run;
typedef struct cvmp_result cvmp_result;

/* Called on the thread that called the fit, about 20 times a second. Return 0 to go on, and anything else to cancel. */
typedef int (*cvmp_progress)(const char *stage, double fraction, void *user);

/* Called once for each fit of a study when all have ended,
 * with a JSON object: subject, task, name, status, message and warnings. */
typedef void (*cvmp_outcome)(const char *json, void *user);

/* Called once with a file's content, which lasts until it returns. */
typedef void (*cvmp_receive)(const void *bytes, size_t size, void *user);

/* The version of the library, as "major.minor.patch". The text is static. */
const char *cvmp_version(void);

/* The message of this thread's last call, or "" if it succeeded. It is valid until this thread's next call. */
const char *cvmp_last_error(void);

/* Makes options with every default. */
cvmp_status cvmp_options_create(cvmp_options **options);

/* Sets an option as `cvmp fit` spells it, without the dashes: ("seed", "7"), ("phase-range", "0 4096").
 * Each "contrast", "f-contrast", "modulator" and "confound-columns" adds to those before it. */
cvmp_status cvmp_options_set(cvmp_options *options, const char *name, const char *value);

/* Sets the progress callback, or removes it with NULL. `user` is passed to it. */
cvmp_status cvmp_options_set_progress(cvmp_options *options, cvmp_progress callback, void *user);

void cvmp_options_destroy(cvmp_options *options);

/* Makes an empty run. It needs images and a task, from files, from memory, or some of each. */
cvmp_status cvmp_run_create(cvmp_run **run);

/* Gives an input as a file. `name` is its flag: "magnitude", "phase", "real", "imag", "complex", "mask", "events",
 * "regressor", "phase-regressor" or "confounds". "data" is "complex" or "magnitude", as the image's type says.
 * Each "events" adds to those before it. */
cvmp_status cvmp_run_set_file(cvmp_run *run, const char *name, const char *path);

/* Gives an image as an array: "magnitude", "phase", "real", "imag", "complex", "data" or "mask".
 * `shape` is x, y, z and scans; a mask has one scan. `strides` are in bytes and may be negative; NULL means C order.
 * The data are read in place and never written. They must stay valid until the last fit of this run returns. */
cvmp_status cvmp_run_set_array(cvmp_run *run, const char *name, const void *data, cvmp_type type,
                               const int64_t shape[4], const int64_t strides[4]);

/* The affine of an array that has been set: a 4x4 matrix from voxel indices to millimetres, row by row.
 * Saved maps carry it. All the images of a run that have one must have the same. */
cvmp_status cvmp_run_set_affine(cvmp_run *run, const char *name, const double affine[16]);

/* Gives the seconds from scan to scan, and the time of the first scan. The option "tr" overrides the former. */
cvmp_status cvmp_run_set_timing(cvmp_run *run, double repetition_time, double start_time);

/* Gives "regressor" or "phase-regressor", with one value for each scan. */
cvmp_status cvmp_run_set_regressor(cvmp_run *run, const char *name, const double *values, size_t count);

/* Adds a condition as a ready column, with one value for each scan. A run has these, a regressor or events. */
cvmp_status cvmp_run_add_regressor(cvmp_run *run, const char *name, const double *values, size_t count);

/* Adds an event, in seconds. Its usual modulation is 1. */
cvmp_status cvmp_run_add_event(cvmp_run *run, const char *condition, double onset, double duration, double modulation);

/* Adds a column to the run's table of events, which is read as an events file is: it needs "onset" and "duration".
 * Each cell is text, and NULL is a gap. Messages count its lines as in a file, with the columns' names as line 1. */
cvmp_status cvmp_run_add_event_column(cvmp_run *run, const char *name, const char *const *cells, size_t count);

/* Adds a nuisance column, with one value for each scan. */
cvmp_status cvmp_run_add_confound(cvmp_run *run, const char *name, const double *values, size_t count);

void cvmp_run_destroy(cvmp_run *run);

/* Fits one run, or several of one subject. `options` may be NULL for the defaults.
 * The result needs neither the runs nor the options afterwards. */
cvmp_status cvmp_fit(cvmp_run *const *runs, size_t count, const cvmp_options *options, cvmp_result **result);

/* The maps' x, y and z. */
cvmp_status cvmp_result_shape(const cvmp_result *result, int64_t shape[3]);

/* The length of a list of texts: "contrasts" (their names), "files", "notes", "warnings", or "methods" (the paragraph
 * and its reference). These have one text: "confirmed", "clusters", "design" and "motion" (as in the .tsv files of
 * those names), "json" (as in fit.json) and "overview" (overview.png in base 64). */
cvmp_status cvmp_result_count(const cvmp_result *result, const char *list, size_t *count);

/* One text of such a list. The result owns it. */
cvmp_status cvmp_result_text(const cvmp_result *result, const char *list, size_t index, const char **text);

/* Copies a contrast's map into `values`, whose `count` must be x * y * z. A ready regressor's contrast is "task".
 * `part` is "mag", "phase" or "complex", and `stat` is "prob", "effect", "variance", "z", "mcse", "estimate", "error",
 * "percent", "confirmed-z" or "active" (0 or 1). With a NULL `part`, `stat` is "confirmed", "clusters" (the regions'
 * numbers), "vein", "source", "tissue-percent", or "dseg", which has the unconfirmed clusters too. With a NULL
 * `contrast` too, it is "mask". */
cvmp_status cvmp_result_map(const cvmp_result *result, const char *contrast, const char *part, const char *stat,
                            float *values, size_t count, cvmp_order order);

/* The same for a run, counted from 0. `part` is "mag" or "phase", and `stat` is "baseline" or "noise". */
cvmp_status cvmp_result_run_map(const cvmp_result *result, size_t run, const char *part, const char *stat,
                                float *values, size_t count, cvmp_order order);

/* Makes one file of the output folder in memory, such as "responses.tsv". The list "files" has their names. */
cvmp_status cvmp_result_file(const cvmp_result *result, const char *name, cvmp_receive receive, void *user);

/* Writes the folder that `cvmp fit` writes, whole or not at all. */
cvmp_status cvmp_result_save(const cvmp_result *result, const char *folder, unsigned flags);

/* Fails as cvmp_result_save would for a folder that cannot take a result, so that no fit is spent on it. */
cvmp_status cvmp_check_output(const char *folder, unsigned flags);

void cvmp_result_destroy(cvmp_result *result);

/* Does what `cvmp bids` does. `participant`, `task`, `mask`, `options` and `outcome` may each be NULL.
 * --session-label, --exclude, --derivatives, --echoes and --space are options of those names, only for this call.
 * With the option ("level", "group") it fits the groups, and `participant` may list labels with commas.
 * A fit that fails is an outcome whose status is "failed"; the others go on, and the call still returns CVMP_OK. */
cvmp_status cvmp_bids(const char *bids_folder, const char *output_folder, const char *participant, const char *task,
                      const char *mask, const cvmp_options *options, unsigned flags, cvmp_outcome outcome, void *user);

/* Does what `cvmp group` does, and writes its folder. Its flags are options of the same names, and each "estimate" and
 * "error" adds a file to those before it. `mask` may be NULL. */
cvmp_status cvmp_group(const char *output_folder, const char *mask, const cvmp_options *options, unsigned flags);

#ifdef __cplusplus
}
#endif

#endif
