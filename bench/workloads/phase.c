#include "bench/workloads/phase.h"

#include <math.h>
#include <string.h>

#include "bench/core/group.h"
#include "common/member.h"
#include "common/text.h"
#include "common/units.h"

/* Willy touched "all" of its bytes if it missed no more than this. */
#define UNTOUCHED_LIMIT 0.03

const struct column phase_columns[] = {
    {"workload", "WORKLOAD", COLUMN_TEXT},
    {"name", "PHASE", COLUMN_TEXT},
    {"ops", "OPS", COLUMN_COUNT},
    {"bytes", NULL, COLUMN_BYTES},
    {"seconds", "TIME", COLUMN_SECONDS},
    {"ops_per_s", "OPS/S", COLUMN_COUNT},
    {"ops_per_s_margin", "+/-", COLUMN_RATIO},
    {"bytes_per_s", "THROUGHPUT", COLUMN_BYTES_PER_S},
    {"latency_s/mean", "MEAN", COLUMN_SECONDS},
    {"latency_s/p50", NULL, COLUMN_SECONDS},
    {"latency_s/p99", "P99", COLUMN_SECONDS},
    {"latency_s/max", NULL, COLUMN_SECONDS},
    {"cpu", "CPU", COLUMN_RATIO},
    {"reads", NULL, COLUMN_COUNT},
    {"writes", NULL, COLUMN_COUNT},
    {"score", NULL, COLUMN_COUNT},
    {"cut_short", NULL, COLUMN_TEXT},
    {0},
};

void phase_add_round(struct phase *phase, const struct measurement *round)
{
    const struct call_tally *tally = &round->tally;
    if (round->seconds <= 0)
        return;
    measurement_merge(&phase->total, round);
    moments_add(&phase->ops_per_s, measurement_rate(round, tally->ops));
    moments_add(&phase->bytes_per_s, measurement_rate(round, tally_bytes(tally)));
    moments_add(&phase->latency, histogram_latency(&tally->latency).mean);
}

static void set_counts(json_t *row, const struct call_tally *tally)
{
    json_t *mix = json_object();
    for (int call = 0; call < CALL_COUNT; call++)
        if (tally->calls[call])
            output_set_count(mix, call_names[call], tally->calls[call]);
    output_set_count(row, "reads", tally->calls[CALL_READ]);
    output_set_count(row, "writes", tally_writes(tally));
    output_set_count(row, "read_bytes", tally->read_bytes);
    output_set_count(row, "write_bytes", tally->write_bytes);
    if (tally->opens)
        output_set_count(row, "opens", tally->opens);
    json_object_set_new(row, "mix", mix);
}

static void set_intervals(json_t *row, const struct phase *phase, double confidence)
{
    struct interval rate = stats_interval(&phase->ops_per_s, confidence);
    output_set_count(row, "repeats", phase->ops_per_s.count);
    output_set_number(row, "confidence", confidence);
    output_set_number(row, "ops_per_s_margin", rate.high / phase->ops_per_s.mean - 1);
    output_set_interval(row, "ops_per_s_interval", rate);
    output_set_interval(row, "bytes_per_s_interval",
                        stats_interval(&phase->bytes_per_s, confidence));
    output_set_interval(row, "latency_s_interval", stats_interval(&phase->latency, confidence));
}

static void set_willy(json_t *row, const struct phase *phase, const struct spec *spec,
                      json_t *result)
{
    const struct call_tally *tally = &phase->total.tally;
    double requests = (double)(tally->calls[CALL_READ] + tally_writes(tally));
    uint64_t touched = tally->unique_bytes / phase->ops_per_s.count;
    uint64_t asked = spec->unique_bytes * (uint64_t)group_size();
    json_t *willy = json_object();
    output_set_count(willy, "unique_bytes", touched);
    output_set_number(willy, "size_mean", (double)tally_bytes(tally) / requests);
    output_set_number(willy, "read_frac", (double)tally->calls[CALL_READ] / requests);
    output_set_number(willy, "seq_frac", (double)tally->sequential / requests);
    output_set_count(willy, "processes", spec->processes * (uint64_t)group_size());
    json_object_set_new(row, "willy", willy);
    if ((double)touched < (1 - UNTOUCHED_LIMIT) * (double)asked)
        output_note(result, "%s touched %s of its %s; touching all of it takes a longer run.",
                    spec->name, units_size((double)touched).text, units_size((double)asked).text);
}

static void note_holdup(const struct measurement *total, const char *name, json_t *result)
{
    enum holdup holdup = measurement_holdup(total);
    if (holdup == HOLDUP_GENERATOR)
        output_note(result,
                    "%s: the load generator itself could not keep to the rate, so the figures are "
                    "not the storage's limit. Lower --rate, or use more --processes or hosts.",
                    name);
    else if (holdup == HOLDUP_STORAGE)
        output_note(result,
                    "%s: the storage fell behind the rate. Latency includes the wait for a place "
                    "in the queue, and %s requests never got one.",
                    name, units_count((double)total->tally.unserved).text);
}

void phase_report(const struct phase *phase, const struct job *job, size_t index, double confidence,
                  json_t *result)
{
    const struct workload *workload = job->workload;
    const struct measurement *total = &phase->total;
    const char *name = job->spec.name;
    if (!phase->ops_per_s.count)
        return;
    json_t *row = json_pack("{soss}", "workload", text_json(name), "name", workload->phases[index]);
    output_set_measurement(row, total, job->spec.rate * group_size());
    output_set_number(row, "cpu", total->cpu_seconds / total->seconds);
    set_counts(row, &total->tally);
    json_object_set_new(row, "cut_short", json_boolean(total->cut_short));
    if (job->engine)
        json_object_set_new(row, "engine", json_string(job->engine));
    if (phase->ops_per_s.count > 1)
        set_intervals(row, phase, confidence);
    double figure = workload->figure ? workload->figure(total, index) : NAN;
    if (isfinite(figure))
        output_set_number(row, workload->figure_key, figure);
    if (job->spec.unique_bytes)
        set_willy(row, phase, &job->spec, result);
    if (job->spec.rate > 0)
        note_holdup(total, name, result);
    json_array_append_new(json_object_get(result, "phases"), row);
}

void phase_note_cut_short(json_t *result)
{
    char list[800] = "";
    size_t i;
    json_t *row;
    json_array_foreach(json_object_get(result, "phases"), i, row) {
        size_t used = strlen(list);
        if (json_is_true(json_object_get(row, "cut_short")))
            snprintf(list + used, sizeof list - used, "%s%s %s", used ? ", " : "",
                     member_text(row, "workload"), member_text(row, "name"));
    }
    if (*list)
        output_note(result, "Cut short by time, so the rates are of the part that ran: %s.", list);
}

static void print_details(const json_t *row, bool *first)
{
    const json_t *willy = json_object_get(row, "willy");
    bool scores = json_object_get(row, "score"), trades = output_number(row, "transactions_per_s");
    if (!scores && !trades && !willy)
        return;
    fputs(TAKE_LEAVING(*first, false) ? "\n" : "", stdout);
    text_print(stdout, json_string_value(json_object_get(row, "workload")));
    if (scores)
        printf(": a score of %.0f\n", output_number(row, "score"));
    else if (trades)
        printf(": %.0f transactions a second\n", output_number(row, "transactions_per_s"));
    else
        printf(": %s touched, requests of %s, %s reads, %s sequential\n",
               units_size(output_number(willy, "unique_bytes")).text,
               units_size(output_number(willy, "size_mean")).text,
               units_percent(output_number(willy, "read_frac")).text,
               units_percent(output_number(willy, "seq_frac")).text);
}

void phase_print_all(const json_t *result)
{
    const json_t *rows = json_object_get(result, "phases");
    bool first = true;
    size_t i;
    json_t *row;
    output_table(stdout, phase_columns, rows);
    json_array_foreach(rows, i, row)
        print_details(row, &first);
}
