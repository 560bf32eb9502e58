/* How fast each tenant of a trace was played, and how far it fell behind. */
#include "bench/report/page.h"

static const struct column columns[] = {
    {"name", "Tenant", COLUMN_TEXT},
    {"threads", "Threads", COLUMN_COUNT},
    {"ops", "Operations", COLUMN_COUNT},
    {"errors", "Errors", COLUMN_COUNT},
    {"seconds", "Time", COLUMN_SECONDS},
    {"bytes_per_s", "Throughput", COLUMN_BYTES_PER_S},
    {"latency_s/mean", "Mean", COLUMN_SECONDS},
    {"latency_s/p99", "p99", COLUMN_SECONDS},
    {"lag_s/mean", "Behind, on average", COLUMN_SECONDS},
    {"lag_s/max", "At most", COLUMN_SECONDS},
    {0},
};

static void write_replay(FILE *out, const struct runs *runs)
{
    draw_table(out, runs, "tenants", columns);
    draw_bars(out, runs, "tenants", "Throughput", "bytes_per_s",
              (struct chart_axis){.label = "throughput", CHART_BYTES_PER_S});
    draw_bars(out, runs, "tenants", "99th percentile", "latency_s/p99",
              (struct chart_axis){.label = "latency", CHART_SECONDS});
}

static void replay_figures(const json_t *result, json_t *figures)
{
    figures_add_rows(figures, result, "tenants", "throughput", COLUMN_BYTES_PER_S, "bytes_per_s",
                     NULL);
    figures_add_rows(figures, result, "tenants", "mean latency", COLUMN_SECONDS, "latency_s/mean",
                     NULL);
}

const struct part part_replay = {"replay", "Replay", write_replay, replay_figures};
