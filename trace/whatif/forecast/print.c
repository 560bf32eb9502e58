/* A forecast in words and tables, from its JSON. */
#include <string.h>

#include "common/member.h"
#include "common/table.h"
#include "common/text.h"
#include "trace/whatif/forecast/forecast.h"

#define WIDTH 100
#define SHOWN_SENTENCES 10

static void print_sentences(FILE *out, const char *label, const json_t *sentences)
{
    size_t count = json_array_size(sentences);
    for (size_t i = 0; i < MIN(count, SHOWN_SENTENCES); i++)
        text_print_wrapped(out, json_string_value(json_array_get(sentences, i)),
                           fprintf(out, "%s", label), 2, WIDTH);
    if (count > SHOWN_SENTENCES)
        fprintf(out, "%s%zu more, which --json lists\n", label, count - SHOWN_SENTENCES);
}

void forecast_print_caveats(FILE *out, const json_t *result)
{
    const json_t *doubts = json_object_get(result, "unsure");
    const json_t *warnings = json_object_get(result, "warnings");
    if (json_array_size(doubts) || json_array_size(warnings))
        fputc('\n', out);
    print_sentences(out, "Unsure: ", doubts);
    print_sentences(out, "Warning: ", warnings);
}

static void print_heading(FILE *out, const json_t *result)
{
    size_t i;
    const json_t *change, *changes = json_object_get(result, "changes");
    fputs(json_array_size(changes) ? "With" : "With the recorded settings", out);
    json_array_foreach(changes, i, change) {
        fputc(' ', out);
        text_print(out, json_string_value(change));
    }
    if (strcmp(member_text(result, "method"), "laws") == 0)
        fputs(", by the queueing laws\n", out);
    else
        fprintf(out, ", the requests take %s; they took %s\n",
                units_time(member_number(result, "seconds")).text,
                units_time(output_number(result, "measured/seconds")).text);
    fprintf(out, "Bottleneck: %s (", member_text(result, "bottleneck"));
    text_print(out, member_text(result, "diagnosis"));
    fprintf(out, "); it was %s\n\n",
            member_text(json_object_get(result, "measured"), "bottleneck"));
}

static json_t *figures_row(const char *name, const char *source, const json_t *tenant)
{
    json_t *row = json_copy((json_t *)tenant);
    json_object_set_new(row, "name", json_string(name));
    json_object_set_new(row, "source", json_string(source));
    if (!member_count(tenant, "hit_blocks") && !member_count(tenant, "miss_blocks"))
        json_object_del(row, "hit_ratio");
    return row;
}

static json_t *interval_row(const char *source, const json_t *tenant, const char *end)
{
    const json_t *interval = json_object_get(tenant, "interval");
    return json_pack("{ss ss sO sO s{sO ss} ss ss}", "name", "", "source", source, "ops_per_s",
                     json_object_get(json_object_get(interval, "ops_per_s"), end), "bytes_per_s",
                     json_object_get(json_object_get(interval, "bytes_per_s"), end), "latency_s",
                     "mean", json_object_get(json_object_get(interval, "latency_s"), end), "p99",
                     "", "hit_ratio", "", "bottleneck", "");
}

static void print_tenants(FILE *out, const json_t *tenants)
{
    static const struct column columns[] = {
        {"name", "TENANT", COLUMN_TEXT},
        {"source", "", COLUMN_TEXT},
        {"ops_per_s", "OPS/S", COLUMN_COUNT},
        {"bytes_per_s", "RATE", COLUMN_BYTES_PER_S},
        {"latency_s/mean", "MEAN", COLUMN_SECONDS},
        {"latency_s/p99", "P99", COLUMN_SECONDS},
        {"hit_ratio", "HITS", COLUMN_RATIO},
        {"bottleneck", "BOTTLENECK", COLUMN_TEXT},
        {0},
    };
    AUTO_JSON json_t *rows = json_array();
    size_t i;
    const json_t *tenant;
    json_array_foreach(tenants, i, tenant) {
        const json_t *measured = json_object_get(tenant, "measured");
        const char *name = member_text(tenant, "name");
        if (json_is_object(measured))
            json_array_append_new(rows, figures_row(TAKE_LEAVING(name, ""), "measured", measured));
        json_array_append_new(rows, figures_row(name, "predicted", tenant));
        json_array_append_new(rows, interval_row("  90% from", tenant, "low"));
        json_array_append_new(rows, interval_row("        to", tenant, "high"));
    }
    output_table(out, columns, rows);
}

static void print_bounds(FILE *out, const json_t *tenants)
{
    static const struct column columns[] = {
        {"name", "TENANT", COLUMN_TEXT},
        {"observations", "OBSERVED", COLUMN_COUNT},
        {"loop", "LOOP", COLUMN_TEXT},
        {"concurrency", "N", COLUMN_COUNT},
        {"think_s", "THINK", COLUMN_SECONDS},
        {"bounds/n_star", "N*", COLUMN_COUNT},
        {"bounds/ops_per_s_max", "MOST OPS/S", COLUMN_COUNT},
        {"bounds/latency_s_min", "LEAST MEAN", COLUMN_SECONDS},
        {"bounds/resource", "FIRST TO FILL", COLUMN_TEXT},
        {0},
    };
    fputs("\nBounds, at these demands with no other tenant:\n", out);
    output_table(out, columns, tenants);
}

static void print_resources(FILE *out, const json_t *result)
{
    static const struct column columns[] = {
        {"name", "RESOURCE", COLUMN_TEXT},
        {"before", "MEASURED", COLUMN_RATIO},
        {"after", "PREDICTED", COLUMN_RATIO},
        {0},
    };
    AUTO_JSON json_t *rows = json_array();
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        AUTO_JSON json_t *row = json_pack("{ss}", "name", resource_name(resource));
        for (int after = 0; after < 2; after++) {
            size_t i;
            const json_t *entry;
            json_array_foreach(output_get(result, after ? "resources" : "measured/resources"), i,
                               entry)
                if (strcmp(member_text(entry, "name"), resource_name(resource)) == 0)
                    json_object_set(row, after ? "after" : "before",
                                    json_object_get(entry, "utilization"));
        }
        if (json_object_size(row) > 1)
            json_array_append(rows, row);
    }
    fputc('\n', out);
    output_table(out, columns, rows);
}

void forecast_print(FILE *out, const json_t *result)
{
    AUTO_JSON json_t *shown =
        json_pack("{so}", "tenants", json_copy(json_object_get(result, "tenants")));
    forecast_drop_bystanders(shown);
    const json_t *tenants = json_object_get(shown, "tenants");
    const json_t *unqueued = output_get(result, "population/unqueued");
    print_heading(out, result);
    print_tenants(out, tenants);
    print_resources(out, result);
    print_bounds(out, tenants);
    if (unqueued)
        fprintf(out, "\nIf nobody queued: %s ops/s in all, at a mean of %s\n",
                units_count(member_number(unqueued, "ops_per_s")).text,
                units_time(member_number(unqueued, "latency_s")).text);
    forecast_print_caveats(out, result);
}
