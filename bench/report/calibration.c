/* The probes of a real device, and the settings that imitate it. */
#include "bench/report/page.h"

static const struct column columns[] = {
    {"name", "Probe", COLUMN_TEXT},
    {"request_bytes", "Size", COLUMN_BYTES},
    {"depth", "At once", COLUMN_COUNT},
    {"ops_per_s", "Operations a second", COLUMN_COUNT},
    {"bytes_per_s", "Throughput", COLUMN_BYTES_PER_S},
    {"median_latency_s", "Median latency", COLUMN_SECONDS},
    {0},
};

static void write_calibration(FILE *out, const struct runs *runs)
{
    FOR_EACH_RUN(runs, run)
        html_facts(out, draw_join(draw_label(runs, run), ": ", "Settings that imitate it").text,
                   json_object_get(run->result, "settings"));
    draw_table(out, runs, "probes", columns);
}

static void calibration_figures(const json_t *result, json_t *figures)
{
    figure_add(figures, "position of a read", COLUMN_SECONDS, result, "read/position_s", NULL);
    figure_add(figures, "position of a write", COLUMN_SECONDS, result, "write/position_s", NULL);
    figure_add(figures, "read bandwidth", COLUMN_BYTES_PER_S, result, "read/bytes_per_s", NULL);
    figure_add(figures, "write bandwidth", COLUMN_BYTES_PER_S, result, "write/bytes_per_s", NULL);
}

const struct part part_calibrate = {"calibrate", "Calibration", write_calibration,
                                    calibration_figures};
