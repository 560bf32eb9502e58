#include "fs/ctl/prometheus.h"

#include <inttypes.h>

#include "common/member.h"
#include "common/text.h"

/* One metric of one mount, and of one tenant where it is a tenant's. */
struct series {
    FILE *out;
    const struct metric *metric;
    const struct reading *reading;
    const struct report_tenant *tenant;
};

struct metric {
    const char *name, *type, *help;
    void (*print)(const struct series *series);
    enum {
        OF_ANY_MOUNT,
        OF_MOUNT,
        OF_TENANT,
    } scope;
    size_t offset; /* in struct report_tenant */
};

static void print_label(FILE *out, char before, const char *name, const char *value)
{
    fprintf(out, "%c%s=\"", before, name);
    while (*value) {
        bool newline = *value == '\n';
        struct text_glyph glyph = text_next_glyph(&value, false);
        for (const char *at = glyph.text; *at; at++) {
            if (!newline && (*at == '\\' || *at == '"'))
                fputc('\\', out);
            fputc(*at, out);
        }
    }
    fputc('"', out);
}

/* Leaves the labels open for more. */
static void begin(const struct series *series, const char *suffix)
{
    fprintf(series->out, "instfs_%s%s", series->metric->name, suffix);
    print_label(series->out, '{', "mount", series->reading->mount);
    if (series->tenant)
        print_label(series->out, ',', "tenant", series->tenant->name);
}

static void end_count(const struct series *series, uint64_t value)
{
    fprintf(series->out, "} %" PRIu64 "\n", value);
}

static void end_real(const struct series *series, double value)
{
    fprintf(series->out, "} %.15g\n", value);
}

static const void *field_of(const struct series *series)
{
    return (const char *)series->tenant + series->metric->offset;
}

#define SCALAR(name, end, value)                                                                   \
    static void name(const struct series *series)                                                  \
    {                                                                                              \
        begin(series, "");                                                                         \
        end(series, value);                                                                        \
    }

SCALAR(print_up, end_count, series->reading->up)
SCALAR(print_uptime, end_real, series->reading->report.seconds)
SCALAR(print_dropped, end_count, series->reading->report.dropped)
SCALAR(print_warnings, end_count, json_array_size(series->reading->report.warnings))
SCALAR(print_count, end_count, *(const uint64_t *)field_of(series))
SCALAR(print_share, end_real, series->tenant->share)

static void print_info(const struct series *series)
{
    static const char *const keys[] = {"device", "scheduler", "insulate"};
    const json_t *extra = series->reading->report.extra;
    begin(series, "");
    print_label(series->out, ',', "backing", member_text(extra, "backing"));
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        print_label(series->out, ',', keys[i],
                    member_text(json_object_get(extra, "settings"), keys[i]));
    end_count(series, 1);
}

/* A tenant's seconds on each resource; without a tenant, their capacities. */
static void print_by_resource(const struct series *series)
{
    const struct report *report = &series->reading->report;
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        double capacity = report->resources[resource].capacity;
        double value = series->tenant ? ((const double *)field_of(series))[resource] : capacity;
        if (capacity <= 0 && value <= 0)
            continue;
        begin(series, "");
        print_label(series->out, ',', "resource", resource_name(resource));
        print_label(series->out, ',', "origin",
                    report_is_simulated(report, resource) ? "simulated" : "measured");
        end_real(series, value);
    }
}

static void print_requests(const struct series *series)
{
    for (enum op op = 0; op < OP_COUNT; op++) {
        if (!series->tenant->ops_by_kind[op] && op != OP_READ && op != OP_WRITE)
            continue;
        begin(series, "");
        print_label(series->out, ',', "op", op_name(op));
        end_count(series, series->tenant->ops_by_kind[op]);
    }
}

static void print_latency(const struct series *series)
{
    static const char *const bounds[] = {"1e-05",  "2.5e-05", "5e-05",  "0.0001", "0.00025",
                                         "0.0005", "0.001",   "0.0025", "0.005",  "0.01",
                                         "0.025",  "0.05",    "0.1",    "0.25",   "0.5",
                                         "1",      "2.5",     "5",      "10",     "+Inf"};
    const json_t *pairs = json_array_get(
        series->reading->histograms, (size_t)(series->tenant - series->reading->report.tenants));
    uint64_t count = 0;
    double sum = 0;
    for (size_t i = 0, next = 0; i < ARRAY_SIZE(bounds); i++) {
        for (const json_t *pair; (pair = json_array_get(pairs, next)); next++) {
            double seconds = json_number_value(json_array_get(pair, 0));
            json_int_t requests = json_integer_value(json_array_get(pair, 1));
            if (seconds > strtod(bounds[i], NULL))
                break;
            count += (uint64_t)requests;
            sum += seconds * (double)requests;
        }
        begin(series, "_bucket");
        print_label(series->out, ',', "le", bounds[i]);
        end_count(series, count);
    }
    begin(series, "_sum");
    end_real(series, sum);
    begin(series, "_count");
    end_count(series, count);
}

#define FIELD(print, member) print, OF_TENANT, offsetof(struct report_tenant, member)

/* clang-format off */
static const struct metric metrics[] = {
    {"up", "gauge", "Whether the daemon of the mount answers.", print_up, OF_ANY_MOUNT, 0},
    {"mount_info", "gauge", "The backing directory and the main settings.", print_info, OF_MOUNT, 0},
    {"uptime_seconds", "gauge", "Time since the mount.", print_uptime, OF_MOUNT, 0},
    {"warnings", "gauge", "Warnings that instctl status shows.", print_warnings, OF_MOUNT, 0},
    {"dropped_records_total", "counter", "Records that the trace lost.", print_dropped, OF_MOUNT, 0},
    {"resource_capacity", "gauge", "Requests that a resource serves at once.",
     print_by_resource, OF_MOUNT, 0},
    {"requests_total", "counter", "Requests answered.", print_requests, OF_TENANT, 0},
    {"errors_total", "counter", "Requests that failed, lookups of missing names included.",
     FIELD(print_count, errors)},
    {"read_bytes_total", "counter", "Bytes read.", FIELD(print_count, read_bytes)},
    {"written_bytes_total", "counter", "Bytes written.", FIELD(print_count, write_bytes)},
    {"request_duration_seconds", "histogram", "Time from a request's arrival to its reply.",
     print_latency, OF_TENANT, 0},
    {"busy_seconds_total", "counter", "Demand on a resource, without queueing.",
     FIELD(print_by_resource, demand_s)},
    {"wait_seconds_total", "counter", "Time in the queue of a resource.",
     FIELD(print_by_resource, wait_s)},
    {"overruns_total", "counter", "Replies that left later than the simulation asked.",
     FIELD(print_count, overruns)},
    {"cache_hit_blocks_total", "counter", "Blocks read that hit the simulated cache.",
     FIELD(print_count, hit_blocks)},
    {"cache_miss_blocks_total", "counter", "Blocks read that missed the simulated cache.",
     FIELD(print_count, miss_blocks)},
    {"cache_bytes", "gauge", "Bytes held in the simulated cache.", FIELD(print_count, cache_bytes)},
    {"dirty_bytes", "gauge", "Bytes that wait for simulated write-back.",
     FIELD(print_count, dirty_bytes)},
    {"share", "gauge", "Weight when the device's time is divided.", print_share, OF_TENANT, 0},
};
/* clang-format on */

void prometheus_print(FILE *out, const struct reading *readings, size_t count)
{
    for (const struct metric *metric = metrics; metric < metrics + ARRAY_SIZE(metrics); metric++) {
        fprintf(out, "# HELP instfs_%s %s\n# TYPE instfs_%s %s\n", metric->name, metric->help,
                metric->name, metric->type);
        for (const struct reading *reading = readings; reading < readings + count; reading++) {
            if (!reading->up && metric->scope != OF_ANY_MOUNT)
                continue;
            if (metric->scope != OF_TENANT)
                metric->print(&(struct series){out, metric, reading, NULL});
            for (size_t i = 0; metric->scope == OF_TENANT && i < reading->report.tenant_count; i++)
                metric->print(&(struct series){out, metric, reading, &reading->report.tenants[i]});
        }
    }
}
