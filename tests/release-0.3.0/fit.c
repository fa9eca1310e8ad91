/* cc fit.c $(pkg-config --cflags --libs cvmp) -lm && ./a.out maps */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <cvmp.h>

enum { SIDE = 20, SCANS = 120 };
static float y[SIDE][SIDE][SCANS][2], probability[SIDE][SIDE];
static double x[SCANS];

int main(int argc, char **argv)
{
    /* Blocks of task, which turn the phase of a 5x5 corner by 0.1 rad. */
    for (int t = 0; t < SCANS; t++) {
        x[t] = t / 15 % 2;
        for (int v = 0; v < SIDE * SIDE; v++) {
            double phase = 1 + (v / SIDE < 5 && v % SIDE < 5 ? 0.1 * x[t] : 0);
            y[v / SIDE][v % SIDE][t][0] = (float)(100 * cos(phase) + 10.0 * rand() / RAND_MAX);
            y[v / SIDE][v % SIDE][t][1] = (float)(100 * sin(phase) + 10.0 * rand() / RAND_MAX);
        }
    }

    const int64_t shape[4] = {SIDE, SIDE, 1, SCANS};
    cvmp_run *run = NULL;
    cvmp_options *options = NULL;
    cvmp_result *result = NULL;
    int failed = cvmp_run_create(&run)
        || cvmp_run_set_array(run, "complex", y, CVMP_COMPLEX64, shape, NULL)
        || cvmp_run_set_regressor(run, "regressor", x, SCANS)
        || cvmp_options_create(&options)
        || cvmp_options_set(options, "tr", "1")
        || cvmp_fit(&run, 1, options, &result)
        || cvmp_result_map(result, "task", "phase", "prob", &probability[0][0], SIDE * SIDE, CVMP_ORDER_C)
        || (argc > 1 && cvmp_result_save(result, argv[1], CVMP_OVERWRITE));
    if (failed)
        fprintf(stderr, "%s\n", cvmp_last_error());
    else
        printf("P(phase is active): %.2f in the corner, %.2f in the middle\n", probability[2][2], probability[10][10]);

    cvmp_result_destroy(result);
    cvmp_options_destroy(options);
    cvmp_run_destroy(run);
    return failed;
}
