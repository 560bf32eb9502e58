/* The report in words and tables. */
#include <inttypes.h>

#include "common/member.h"
#include "common/report.h"
#include "common/text.h"
#include "common/units.h"

#define WIDTH 100
#define BAR_WIDTH 30
#define NAME_WIDTH_LIMIT 40

static const char *origin(const struct report *report, enum resource resource)
{
    return report_is_simulated(report, resource) ? "simulated" : "measured";
}

static const struct report_tenant *heaviest(const struct report *report, int resource)
{
    const struct report_tenant *best = NULL;
    for (size_t i = 0; i < report->tenant_count; i++)
        if (!best || report->tenants[i].utilization[resource] > best->utilization[resource])
            best = &report->tenants[i];
    return best;
}

static const struct report_tenant *longest_waiting(const struct report *report, int resource)
{
    const struct report_tenant *best = NULL;
    for (size_t i = 0; i < report->tenant_count; i++) {
        const struct report_tenant *tenant = &report->tenants[i];
        if (tenant->bottleneck == resource && (!best || tenant->waiting > best->waiting))
            best = tenant;
    }
    return best;
}

const char *report_diagnosis(const struct report *report, char *buffer, size_t size)
{
    if (report->bottleneck >= RESOURCE_COUNT) {
        snprintf(buffer, size, "%s",
                 report->bottleneck == BOTTLENECK_NONE
                     ? "idle: no requests"
                     : "no resource holds requests back: the client sets the pace");
        return buffer;
    }
    enum resource resource = (enum resource)report->bottleneck;
    double busy = report->resources[resource].utilization;
    const struct report_tenant *user = heaviest(report, report->bottleneck);
    const struct report_tenant *waiter = longest_waiting(report, report->bottleneck);
    char who[TENANT_NAME_SIZE + 128] = "";
    if (waiter && busy < 0.7) {
        snprintf(who, sizeof(who), ", but %s waits %s of its time, mostly for it", waiter->name,
                 units_percent(waiter->waiting).text);
    } else if (user && user->utilization[resource] < busy / 10) {
        size_t users = 0;
        for (size_t i = 0; i < report->tenant_count; i++)
            users += report->tenants[i].utilization[resource] > 0;
        snprintf(who, sizeof(who), ", spread over %zu tenants", users);
    } else if (user && busy > 0) {
        double part = user->utilization[resource] / busy;
        snprintf(who, sizeof(who), ", %s of it %s", part > 0.995 ? "all" : units_percent(part).text,
                 user->name);
    }
    snprintf(buffer, size, "%s is %s busy%s", resource_name(resource), units_percent(busy).text,
             who);
    return buffer;
}

static void print_sentence(FILE *out, const char *label, const char *text)
{
    int column = fprintf(out, "%s", label);
    text_print_wrapped(out, text, column, 2, WIDTH);
}

static void print_heading(FILE *out, const struct report *report)
{
    const char *mount = json_string_value(json_object_get(report->extra, "mount"));
    if (mount && *mount) {
        text_print(out, mount);
        fputs(": ", out);
    }
    fprintf(out, "%s, %" PRIu64 " record%s dropped, %" PRIu64 " overrun%s\n",
            units_time(report->seconds).text, report->dropped, report->dropped == 1 ? "" : "s",
            report->overruns, report->overruns == 1 ? "" : "s");
    char text[512];
    fprintf(out, "Bottleneck: %s (", report_bottleneck_name(report->bottleneck));
    const char *advice = member_text(report->extra, "advice");
    text_print(out, *advice ? advice : report_diagnosis(report, text, sizeof(text)));
    fputs(")\n", out);
    if (report->dropped)
        print_sentence(out, "Warning: ", "records were dropped, so the trace lacks some requests");
    if (report->overruns)
        print_sentence(out,
                       "Note: ", "an overrun is a reply that left later than the simulation asked");
    size_t i;
    const json_t *warning;
    json_array_foreach(report->warnings, i, warning)
        if (json_is_string(warning))
            print_sentence(out, "Warning: ", json_string_value(warning));
}

static void print_resources(FILE *out, const struct report *report)
{
    fputc('\n', out);
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        const struct report_resource *row = &report->resources[resource];
        if (row->capacity <= 0)
            continue;
        fprintf(out, "%-8s %-9s [", resource_name(resource), origin(report, resource));
        for (int i = 0; i < BAR_WIDTH; i++)
            fputc(i + 0.5 < row->utilization * BAR_WIDTH ? '#' : ' ', out);
        fprintf(out, "] %5s\n", units_percent(row->utilization).text);
    }
}

static void print_traffic(FILE *out, const struct report *report, int width)
{
    fprintf(out, "\n%-*s %9s %7s %9s %9s %11s %8s %8s %6s\n", width, "TENANT", "OPS", "OPS/S",
            "READ", "WRITTEN", "RATE", "P50", "P99", "ERRORS");
    bool may_be_lookups = false;
    for (size_t i = 0; i < report->tenant_count; i++) {
        const struct report_tenant *tenant = &report->tenants[i];
        text_print_cell(out, tenant->name, width);
        fprintf(out, " %9" PRIu64 " %7s %9s %9s %11s %8s %8s %6" PRIu64 "\n", tenant->ops,
                units_count(tenant->ops_per_s).text, units_size((double)tenant->read_bytes).text,
                units_size((double)tenant->write_bytes).text, units_rate(tenant->bytes_per_s).text,
                tenant->ops ? units_time(tenant->latency.p50).text : "-",
                tenant->ops ? units_time(tenant->latency.p99).text : "-", tenant->errors);
        may_be_lookups |= tenant->errors && tenant->ops_by_kind[OP_LOOKUP];
    }
    if (may_be_lookups)
        print_sentence(
            out, "Note: ",
            "errors include lookups of missing names, and one comes before each new file");
}

/* Measured resources come first, and the cache is always simulated. */
static void print_demand(FILE *out, const struct report *report, int width)
{
    int measured = 0;
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++)
        measured +=
            report->resources[resource].capacity > 0 && !report_is_simulated(report, resource);
    fprintf(out, "\n%-*s %-10s %-*s simulated\n", width, "", "", MAX(measured * 16 - 1, 0),
            measured ? "measured" : "");
    fprintf(out, "%-*s %-10s", width, "TENANT", "BOTTLENECK");
    static const char *const titles[RESOURCE_COUNT] = {"CPU", "BACKING", "DISK", "LINK"};
    for (int resource = 0; resource < RESOURCE_COUNT; resource++)
        if (report->resources[resource].capacity > 0)
            fprintf(out, " %-15s", titles[resource]);
    bool phases = false;
    for (size_t i = 0; i < report->tenant_count; i++)
        phases |= report->tenants[i].phase[0] != '\0';
    fprintf(out, "  HITS%s\n", phases ? "  PHASE" : "");
    for (size_t i = 0; i < report->tenant_count; i++) {
        const struct report_tenant *tenant = &report->tenants[i];
        text_print_cell(out, tenant->name, width);
        fprintf(out, " %-10s", report_bottleneck_name(tenant->bottleneck));
        for (int resource = 0; resource < RESOURCE_COUNT; resource++)
            if (report->resources[resource].capacity > 0)
                fprintf(out, " %-8s %5s ", units_time(tenant->demand_s[resource]).text,
                        units_percent(tenant->utilization[resource]).text);
        fprintf(out, " %5s%s",
                tenant->hit_blocks + tenant->miss_blocks ? units_percent(tenant->hit_ratio).text
                                                         : "-",
                tenant->phase[0] ? "  " : "");
        text_print(out, tenant->phase);
        fputc('\n', out);
    }
}

bool report_choice(const struct report_tenant *tenant, size_t index, struct report_choice *choice)
{
    static const struct {
        const char *name, *key, *reason;
        struct units_text (*format)(double value);
    } choices[] = {
        {"cache", "cache_bytes", "cache_reason", units_size},
        {"prefetch", "prefetch_bytes", "prefetch_reason", units_size},
        {"write-back", "write_back_bytes", "write_back_reason", units_size},
        {"quantum", "quantum_s", "quantum_reason", units_time},
    };
    for (size_t i = 0; i < ARRAY_SIZE(choices); i++) {
        const json_t *value = json_object_get(tenant->plan, choices[i].key);
        if (!value || index-- > 0)
            continue;
        *choice =
            (struct report_choice){choices[i].name, member_text(tenant->plan, choices[i].reason),
                                   choices[i].format(json_number_value(value))};
        return true;
    }
    return false;
}

static void print_plan(FILE *out, const struct report_tenant *tenant)
{
    if (!json_object_size(tenant->plan))
        return;
    fputs("\nInsulation of ", out);
    text_print(out, tenant->name);
    fputs(":\n", out);
    struct report_choice choice;
    for (size_t i = 0; report_choice(tenant, i, &choice); i++)
        text_print_wrapped(out, choice.reason,
                           fprintf(out, "  %-10s %9s  ", choice.name, choice.value.text), 24,
                           WIDTH);
    if (*member_text(tenant->plan, "reason"))
        print_sentence(out, "  Warning: ", member_text(tenant->plan, "reason"));
}

void report_print(FILE *out, const struct report *report)
{
    print_heading(out, report);
    print_resources(out, report);
    if (report->tenant_count == 0)
        return;
    int width = 6;
    for (size_t i = 0; i < report->tenant_count; i++)
        width = MAX(width, text_columns(report->tenants[i].name));
    width = MIN(width, NAME_WIDTH_LIMIT);
    print_traffic(out, report, width);
    print_demand(out, report, width);
    for (size_t i = 0; i < report->tenant_count; i++)
        print_plan(out, &report->tenants[i]);
}
