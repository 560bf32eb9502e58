#include "trace/report/page.h"

#include <inttypes.h>
#include <string.h>

#include "common/clock.h"
#include "common/member.h"
#include "common/text.h"
#include "trace/highlights.h"
#include "trace/selection.h"
#include "trace/summary.h"

#define ROW_LIMIT 12
#define NOTE_LIMIT 100

static void page_free(struct trace_page *page)
{
    timeline_free(&page->timeline);
    report_free(&page->report);
}

static struct units_text date_of(const struct trace_page *page, double seconds)
{
    struct units_text date = {""};
    struct tm parts;
    int64_t start = trace_info(page->trace)->origin.start_unix_ns;
    time_t when = (time_t)(clock_seconds(start) + seconds);
    if (start && localtime_r(&when, &parts))
        strftime(date.text, sizeof(date.text), "%F %T %Z", &parts);
    return date;
}

static void write_heading(const struct trace_page *page)
{
    const struct trace_info *info = trace_info(page->trace);
    const struct report *report = &page->report;
    char title[4200], subtitle[128], diagnosis[512];
    struct units_text date = date_of(page, member_number(report->extra, "from_s"));
    snprintf(title, sizeof(title), "Trace of %s",
             *info->origin.mount ? info->origin.mount : info->path);
    snprintf(subtitle, sizeof(subtitle), "%s%s%s", units_time(report->seconds).text,
             *date.text ? " from " : "", date.text);
    html_begin(page->out, title, subtitle);
    if (!info->origin.source)
        html_lead(page->out, "Bottleneck: %s \u2014 %s.",
                  report_bottleneck_name(report->bottleneck),
                  report_diagnosis(report, diagnosis, sizeof(diagnosis)));
    size_t i;
    json_t *warning;
    json_array_foreach(report->warnings, i, warning)
        html_warning(page->out, "%s", json_string_value(warning));
    if (report->overruns)
        html_warning(page->out,
                     "Overruns: %" PRIu64 " replies left later than the simulation asked.",
                     report->overruns);
}

static void write_tenants(const struct trace_page *page)
{
    static const struct column columns[] = {
        {"name", "Tenant", COLUMN_TEXT},
        {"ops", "Requests", COLUMN_COUNT},
        {"ops_per_s", "A second", COLUMN_COUNT},
        {"read_bytes", "Read", COLUMN_BYTES},
        {"write_bytes", "Written", COLUMN_BYTES},
        {"bytes_per_s", "Throughput", COLUMN_BYTES_PER_S},
        {"latency_s/p50", "p50", COLUMN_SECONDS},
        {"latency_s/p99", "p99", COLUMN_SECONDS},
        {"errors", "Errors", COLUMN_COUNT},
        {"hit_ratio", "Hits (simulated)", COLUMN_RATIO},
        {"utilization/disk", "Of the disk", COLUMN_RATIO},
        {"bottleneck", "Bottleneck", COLUMN_TEXT},
        {0},
    };
    json_auto_t *json = report_to_json(&page->report);
    html_rows(page->out, columns, json_object_get(json, "tenants"));
}

static json_t *first_rows(json_t *rows)
{
    while (json_array_size(rows) > ROW_LIMIT)
        json_array_remove(rows, ROW_LIMIT);
    return rows;
}

static int write_highlights(const struct trace_page *page, struct error *error)
{
    static const struct column file_columns[] = {
        {"path", "Path", COLUMN_TEXT},
        {"ops", "Requests", COLUMN_COUNT},
        {"read_bytes", "Read", COLUMN_BYTES},
        {"write_bytes", "Written", COLUMN_BYTES},
        {0},
    };
    static const struct column slow_columns[] = {
        {"latency_s", "Latency", COLUMN_SECONDS}, {"start_s", "At", COLUMN_SECONDS},
        {"tenant", "Tenant", COLUMN_TEXT},        {"op", "Request", COLUMN_TEXT},
        {"size", "Size", COLUMN_BYTES},           {"path", "Path", COLUMN_TEXT},
        {"crumb", "Breadcrumb", COLUMN_TEXT},     {0},
    };
    json_auto_t *highlights = NULL;
    int status = highlights_make(page->trace, page->filter, &highlights, error);
    json_t *files = json_object_get(highlights, "files"), *request;
    json_t *slowest = first_rows(json_object_get(highlights, "slowest"));
    if (json_array_size(files)) {
        html_section(page->out, "Hottest files");
        html_rows(page->out, file_columns, files);
    }
    size_t i;
    json_array_foreach(slowest, i, request)
        json_object_set_new(request, "crumb",
                            json_sprintf("%llu", (unsigned long long)json_integer_value(
                                                     json_object_get(request, "crumb"))));
    if (member_number(json_array_get(slowest, 0), "latency_s") > 0) {
        html_section(page->out, "Slowest requests");
        html_rows(page->out, slow_columns, slowest);
    }
    return status;
}

/* The keys that differ from those just before, as "KEY=VALUE ...". */
static char *describe_change(struct trace *trace, int64_t time_ns)
{
    CLEANUP(settings_free) struct settings before;
    CLEANUP(settings_free) struct settings after;
    trace_settings_at(trace, time_ns - 1, &before);
    trace_settings_at(trace, time_ns, &after);
    json_auto_t *old = settings_to_json(&before);
    json_auto_t *new = settings_to_json(&after);
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    const char *key;
    json_t *value;
    json_object_foreach(old, key, value)
        if (!json_object_get(new, key))
            json_object_set_new(new, key, json_string("default"));
    json_object_foreach(new, key, value)
        if (!json_equal(value, json_object_get(old, key)))
            fprintf(out, "%s%s=%s", ftell(out) ? " " : "", key, json_string_value(value));
    fclose(out);
    return text;
}

char *trace_page_note(const struct trace_page *page, const struct record *note)
{
    if (note->kind == RECORD_SETTINGS && note->note.time_ns > 0)
        return describe_change(page->trace, note->note.time_ns);
    return note->kind == RECORD_MARK ? strdup(note->note.text) : NULL;
}

static void write_notes(const struct trace_page *page)
{
    static const struct column columns[] = {
        {"time_s", "At", COLUMN_SECONDS},
        {"date", "Clock", COLUMN_TEXT},
        {"tenant", "Tenant", COLUMN_TEXT},
        {"text", "Mark or change", COLUMN_TEXT},
        {0},
    };
    const struct trace_info *info = trace_info(page->trace);
    json_auto_t *rows = json_array();
    const struct record *note = info->notes, *end = info->notes + info->note_count;
    for (; note < end && json_array_size(rows) < NOTE_LIMIT; note++) {
        uint32_t tenant = note->note.tenant;
        double time = clock_seconds(note->note.time_ns);
        if (!trace_filter_has_time(page->filter, note->note.time_ns) ||
            record_phase_length(note, false) ||
            (tenant < TENANT_LIMIT && !trace_filter_has_tenant(page->filter, tenant)))
            continue;
        AUTO_FREE char *text = trace_page_note(page, note);
        const char *name = tenant < TENANT_LIMIT ? trace_tenant_name(page->trace, tenant) : "";
        if (text && *text)
            json_array_append_new(rows, json_pack("{sf ss so so}", "time_s", time, "date",
                                                  date_of(page, time).text, "tenant",
                                                  text_json(name), "text", text_json(text)));
    }
    if (json_array_size(rows) == 0)
        return;
    html_section(page->out, "Marks and changes of settings");
    html_rows(page->out, columns, rows);
    if (note < end)
        html_paragraph(page->out, "These are the first %d; insttrace dump has all.", NOTE_LIMIT);
}

static void write_conditions(const struct trace_page *page)
{
    static const char *const keys[] = {"trace", "state", "imported_from", "mount", "backing"};
    const struct trace_origin *origin = &trace_info(page->trace)->origin;
    json_auto_t *facts = json_object();
    for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
        json_object_set(facts, keys[i], json_object_get(page->report.extra, keys[i]));
    if (!origin->source)
        json_object_update_new(facts, json_pack("{so so sI sI}", "host", text_json(origin->host),
                                                "kernel", text_json(origin->kernel), "cpus",
                                                (json_int_t)origin->cpus, "memory_bytes",
                                                (json_int_t)origin->memory_bytes));
    html_section(page->out, "Machine and settings");
    html_facts(page->out, "Trace and machine", facts);
    html_facts(page->out, "Settings at the end", json_object_get(page->report.extra, "settings"));
}

static int write_findings(struct trace_page *page, struct error *error)
{
    int status = timeline_make(page->trace, page->filter, &page->report, &page->timeline, error);
    if (status < 0)
        return status;
    write_tenants(page);
    trace_page_timelines(page);
    trace_page_latency(page);
    return trace_page_flow(page, error) ?: trace_page_curves(page, error) ?: write_highlights(page, error);
}

int trace_page_write(FILE *out, void *context, struct error *error)
{
    struct selection *selection = context;
    CLEANUP(page_free)
    struct trace_page page = {.out = out, .trace = selection->trace, .filter = &selection->filter};
    int status = summary_make(page.trace, page.filter, SUMMARY_ACTIVE, &page.report, error);
    if (status < 0)
        return status;
    selection_print_warnings(page.report.warnings);
    write_heading(&page);
    if (page.report.tenant_count)
        status = write_findings(&page, error);
    else
        html_paragraph(out, "This part of the trace holds no requests.");
    write_notes(&page);
    write_conditions(&page);
    html_end(out);
    return status;
}
