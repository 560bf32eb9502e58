/* Plays a trace, by summing up one interval after another. */
#include <string.h>

#include "common/clock.h"
#include "common/member.h"
#include "common/text.h"
#include "trace/curves/mrc.h"
#include "trace/highlights.h"
#include "trace/summary.h"
#include "tui/source/source.h"

/* A tenant's detail covers this much of the past, as the daemon's does. */
#define DETAIL_NS (5 * NS_PER_S)
/* Curves look back as far as about this many requests, so that they come quickly. */
#define CURVE_REQUESTS 500e3
#define CURVE_SIZES 24

struct replay {
    struct source source;
    struct trace *trace;
    double ops_per_s; /* in the last sample */
    json_t *curves;   /* of the requests up to curves_ns */
    int64_t curves_ns;
};

static struct report_tenant *row_of(struct replay *replay, struct report *report, uint32_t tenant)
{
    return (struct report_tenant *)report_find(report, trace_tenant_name(replay->trace, tenant));
}

/* A mount lists idle tenants too, and knows their phases and shares. */
static void add_state(struct replay *replay, struct report *report)
{
    static const struct usage nothing;
    const struct trace_info *info = trace_info(replay->trace);
    int64_t now = replay->source.position_ns;
    for (const struct record *note = info->notes;
         note < info->notes + info->note_count && note->note.time_ns < now; note++) {
        uint32_t tenant = note->note.tenant;
        if (note->kind == RECORD_MARK && !record_phase_length(note, true) &&
            !record_phase_length(note, false))
            json_object_set_new(report->extra, "mark", text_json(note->note.text));
        if (tenant >= TENANT_LIMIT)
            continue;
        struct report_tenant *row = row_of(replay, report, tenant);
        if (!row && (row = report_add(report, trace_tenant_name(replay->trace, tenant), &nothing,
                                      report->seconds)))
            row->bottleneck = BOTTLENECK_NONE;
        int length = (int)record_phase_length(note, true);
        if (row && (length || record_phase_length(note, false)))
            snprintf(row->phase, sizeof(row->phase), "%.*s", length, note->note.text);
    }
    CLEANUP(settings_free) struct settings settings;
    trace_settings_at(replay->trace, now, &settings);
    for (size_t i = 0; i < report->tenant_count; i++) {
        const struct tenant_settings *own = settings_tenant(&settings, report->tenants[i].name);
        report->tenants[i].share = own ? own->share : 1;
    }
}

static int sample(struct source *source, struct report *report, struct error *error)
{
    struct replay *replay = (struct replay *)source;
    if (source->position_ns >= source->length_ns)
        return 0;
    struct trace_filter filter = {
        .from_ns = source->position_ns,
        .to_ns =
            source->position_ns + MIN(source->interval_ns, source->length_ns - source->position_ns),
    };
    int status = summary_make(replay->trace, &filter, SUMMARY_WINDOW, report, error);
    if (status < 0)
        return status;
    source->position_ns = filter.to_ns;
    replay->ops_per_s = 0;
    for (size_t i = 0; i < report->tenant_count; i++)
        replay->ops_per_s += report->tenants[i].ops_per_s;
    add_state(replay, report);
    return 1;
}

static json_t *curve_of(struct replay *replay, const char *tenant)
{
    int64_t now = replay->source.position_ns;
    int64_t span = (int64_t)(MIN(CURVE_REQUESTS / MAX(replay->ops_per_s, 1), 300) * 1e9);
    if (!replay->curves || llabs(now - replay->curves_ns) > MIN(span, now) / 4) {
        struct mrc_question question = {.reads_only = true, .size_count = CURVE_SIZES};
        struct trace_filter filter = {.from_ns = MAX(now - span, 0), .to_ns = now};
        struct error ignored;
        for (unsigned i = 0; i < CURVE_SIZES; i++)
            question.sizes[i] = (i % 2 ? 3 * MIB / 2 : MIB) << i / 2;
        json_decref(TAKE(replay->curves));
        mrc_make(replay->trace, &filter, &question, &replay->curves, &ignored);
        replay->curves_ns = now;
    }
    size_t i;
    json_t *row;
    json_array_foreach(json_object_get(replay->curves, "tenants"), i, row)
        if (strcmp(member_text(row, "name"), tenant) == 0)
            return json_incref(json_object_get(row, "points"));
    return json_array();
}

static json_t *highlights_of(struct replay *replay, uint32_t tenant, int64_t span_ns)
{
    int64_t now = replay->source.position_ns;
    struct trace_filter filter = {.from_ns = MAX(now - span_ns, 0), .to_ns = now};
    struct error ignored;
    json_t *reply = NULL;
    trace_filter_add_tenant(&filter, tenant);
    highlights_make(replay->trace, &filter, &reply, &ignored);
    return reply;
}

static json_t *detail(struct source *source, const char *name, bool only_curve)
{
    struct replay *replay = (struct replay *)source;
    int tenant = trace_find_tenant(replay->trace, name);
    if (tenant < 0)
        return NULL;
    json_t *reply =
        only_curve ? json_object()
                   : highlights_of(replay, (uint32_t)tenant, MAX(DETAIL_NS, source->interval_ns));
    if (!only_curve) {
        json_auto_t *latest = highlights_of(replay, (uint32_t)tenant, source->interval_ns);
        json_object_set(reply, "histogram", json_object_get(latest, "histogram"));
    }
    json_object_set_new(reply, "curve", curve_of(replay, name));
    return reply;
}

static void seek(struct source *source, int64_t position_ns)
{
    source->position_ns = MIN(position_ns, source->length_ns);
}

static void close_replay(struct source *source)
{
    struct replay *replay = (struct replay *)source;
    trace_close(replay->trace);
    json_decref(replay->curves);
    free(replay);
}

static int count_overruns(void *context, const struct totals *totals, UNUSED bool stands_in,
                          UNUSED struct error *error)
{
    *(uint64_t *)context += totals->tally.counters[TALLY_OVERRUNS];
    return 0;
}

int replay_open(const char *path, struct source **source, struct error *error)
{
    static const struct source_type type = {sample, detail, NULL, seek, close_replay};
    AUTO_TRACE struct trace *trace = NULL;
    uint64_t overruns = 0;
    int status = trace_open(path, &trace, error);
    if (status == 0)
        status = trace_walk_totals(trace, NULL, true, count_overruns, &overruns, error);
    if (status < 0)
        return status;
    struct replay *replay = calloc(1, sizeof(*replay));
    if (!replay)
        return error_set(error, -ENOMEM, "out of memory");
    replay->source = (struct source){
        .type = &type,
        .dropped = trace_dropped(trace, NULL),
        .overruns = overruns,
        .length_ns = trace_info(trace)->end_ns + 1,
        .start_unix_ns = trace_info(trace)->origin.start_unix_ns,
    };
    replay->trace = TAKE(trace);
    *source = &replay->source;
    return 0;
}
