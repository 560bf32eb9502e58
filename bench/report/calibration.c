/* The settings that imitate a real device. */
#include "bench/report/page.h"

static void write_calibration(FILE *out, const struct runs *runs)
{
    FOR_EACH_RUN(runs, run)
        html_facts(out, draw_join(draw_label(runs, run), ": ", "Settings that imitate it").text,
                   json_object_get(run->result, "settings"));
}

const struct part part_calibrate = {"calibrate", "Calibration", write_calibration, NULL};
