#include "trace/whatif/study.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>

#include "common/clock.h"
#include "common/text.h"
#include "trace/summary.h"

#define WINDOW_LIMIT 2048
#define NAMES_LISTED 12

void study_say(json_t *sentences, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    json_array_append_new(sentences, text_json(text));
}

const char *study_loop_name(enum loop loop)
{
    static const char *const names[LOOP_COUNT] = {"closed", "paced", "open"};
    return names[loop];
}

const char *study_split(const char *text, char name[TENANT_NAME_SIZE])
{
    const char *equals = strrchr(text, '=');
    if (!equals || equals == text || equals - text >= TENANT_NAME_SIZE)
        return NULL;
    snprintf(name, TENANT_NAME_SIZE, "%.*s", (int)(equals - text), text);
    return equals + 1;
}

int study_find(const struct study *study, const char *name, struct error *error)
{
    uint32_t number = script_find(&study->script, name);
    if (number != SCRIPT_NO_TENANT)
        return (int)number;
    uint32_t count = script_tenant_count(&study->script);
    error_format(error, "there is no tenant '%s'; choose from", name);
    for (uint32_t i = 0; i < MIN(count, NAMES_LISTED); i++)
        error_format(error, "%s%s %s", error->text, i ? "," : "",
                     script_tenant(&study->script, i)->name);
    return error_set(error, -EINVAL, "%s%s", error->text, count > NAMES_LISTED ? "..." : "");
}

bool study_shows(const struct study *study, uint32_t number)
{
    const struct script_tenant *tenant = script_tenant(&study->script, number);
    return tenant->trace != study->question->trace ||
           trace_filter_has_tenant(&study->question->filter, tenant->traced);
}

static bool does_work(const struct study *study, uint32_t tenant)
{
    const struct report_tenant *row =
        report_find(&study->measured, script_tenant(&study->script, tenant)->name);
    return row && (row->ops >= STUDY_FEW_REQUESTS || row->read_bytes || row->write_bytes);
}

bool study_is_bystander(const struct study *study, uint32_t tenant)
{
    return study->has_worker && !does_work(study, tenant);
}

int study_settings(const struct study *study, const struct changes *changes,
                   struct settings *settings, struct error *error)
{
    const struct question *question = study->question;
    int64_t end = question->filter.to_ns ? question->filter.to_ns - 1 : TIME_NEVER;
    if (study->script.span.used)
        end = MIN(end, study->script.span.last_ns);
    return changes_apply(changes, question->trace, end, settings, error);
}

static void note_losses(struct study *study, struct trace *trace, const struct report *summary)
{
    const struct trace_info *info = trace_info(trace);
    if (summary->dropped)
        study_say(study->doubts,
                  "%" PRIu64 " records were dropped while tracing, so requests may be missing and "
                  "their time is taken for think time",
                  summary->dropped);
    if (info->damaged)
        study_say(study->doubts, "the requests in %" PRIu64 " damaged segments are missing",
                  info->damaged);
}

/* Those that were busy only before the period come too, for what they left in the cache. */
static int add_tenants(struct study *study, struct trace *trace, struct report *summary,
                       struct error *error)
{
    bool is_first = trace == study->question->trace;
    for (uint32_t traced = 0; traced < TENANT_LIMIT; traced++) {
        const char *name = trace_tenant_name(trace, traced);
        const struct report_tenant *row = report_find(summary, name);
        bool has_name = traced < trace_info(trace)->tenant_count;
        /* The name that stands in for an unused number may be a real tenant's. */
        bool has_row = row && (has_name || trace_find_tenant(trace, name) == (int)traced);
        if (!has_row && !(is_first && has_name))
            continue;
        int number = script_add_tenant(&study->script, trace, traced, error);
        if (number < 0)
            return number;
        /* An imported log without times stands for one request after another. */
        if (trace_info(trace)->origin.source && row && row->ops > 1 && row->seconds <= 0)
            script_tenant(&study->script, (uint32_t)number)->concurrency = 1;
        if (is_first)
            continue;
        struct report_tenant *copy = report_add(&study->measured, "", &(struct usage){0}, 0);
        if (!copy)
            return error_set(error, -ENOMEM, "cannot predict: out of memory");
        *copy = *row;
        memcpy(copy->name, script_tenant(&study->script, (uint32_t)number)->name,
               sizeof(copy->name));
    }
    note_losses(study, trace, summary);
    return 0;
}

static int add_trace(struct study *study, const char *path, struct error *error)
{
    AUTO_TRACE struct trace *opened = NULL;
    int status = trace_open(path, &opened, error);
    if (status < 0)
        return status == -EINVAL ? -EIO : status;
    struct trace **place = buffer_extend(&study->added, sizeof(struct trace *));
    if (!place)
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    struct trace *trace = *place = TAKE(opened);
    struct trace_filter detailed = {.from_ns = study->by_laws ? 0 : trace_info(trace)->pruned_ns};
    struct report summary;
    if ((status = summary_make(trace, &detailed, SUMMARY_ACTIVE, &summary, error)) < 0)
        return status;
    status = summary.tenant_count
                 ? add_tenants(study, trace, &summary, error)
                 : error_set(error, -ENODATA, "%s has no requests in detail to add", path);
    report_free(&summary);
    return status;
}

static int set_concurrency(struct study *study, const char *text, struct error *error)
{
    char name[TENANT_NAME_SIZE];
    const char *value = study_split(text, name);
    uint64_t count;
    if (!value || units_parse_count(value, &count, error) < 0 || !count || count > STEP_DEPTH_LIMIT)
        return error_set(error, -EINVAL, "--concurrency '%s' must be TENANT=N, with N from 1 to %d",
                         text, STEP_DEPTH_LIMIT);
    int number = study_find(study, name, error);
    if (number >= 0)
        script_tenant(&study->script, (uint32_t)number)->concurrency = (unsigned)count;
    return MIN(number, 0);
}

static int set_loop(struct study *study, const char *text, struct error *error)
{
    char name[TENANT_NAME_SIZE];
    const char *value = study_split(text, name);
    enum loop loop = 0;
    while (value && loop < LOOP_COUNT && strcasecmp(value, study_loop_name(loop)) != 0)
        loop++;
    if (!value || loop == LOOP_COUNT)
        return error_set(error, -EINVAL,
                         "--loop '%s' must be TENANT=closed, TENANT=paced or TENANT=open", text);
    int number = study_find(study, name, error);
    if (number < 0)
        return number;
    struct script_tenant *tenant = script_tenant(&study->script, (uint32_t)number);
    if (tenant->concurrency && loop != LOOP_CLOSED)
        return error_set(error, -EINVAL, "--concurrency makes %s a closed loop; leave out --loop",
                         name);
    tenant->loop_given = true;
    tenant->loop = loop;
    return 0;
}

static int drop(struct study *study, const char *name, struct error *error)
{
    int number = study_find(study, name, error);
    if (number >= 0)
        script_tenant(&study->script, (uint32_t)number)->dropped = true;
    return MIN(number, 0);
}

static int for_each(struct study *study, const struct cli_list *list,
                    int (*apply)(struct study *study, const char *text, struct error *error),
                    struct error *error)
{
    int status = 0;
    for (size_t i = 0; status == 0 && i < list->count; i++)
        status = apply(study, list->items[i], error);
    return status;
}

static int watch_request(void *context, const struct op_record *op, uint32_t tenant,
                         struct error *error)
{
    return windows_add(context, op, tenant, error);
}

static int read_requests(struct study *study, struct trace *trace,
                         const struct trace_filter *filter, struct error *error)
{
    CLEANUP(windows_free) struct windows windows = {WINDOWS_LENGTH_NS, .limit = WINDOW_LIMIT};
    int status = script_read(&study->script, trace, filter, watch_request, &windows, error);
    windows_finish(&windows, trace_info(trace)->origin.start_unix_ns);
    if (windows.all.size)
        buffer_put(&study->windows, windows.all.data, windows.all.size);
    return status;
}

static int stop_at_request(void *context UNUSED, const struct record *record UNUSED,
                           struct error *error UNUSED)
{
    return -EALREADY;
}

/* Narrows the filter to where detail remains, or chooses the laws if that is nowhere. */
static int choose_method(struct study *study, struct trace_filter *filter, struct error *error)
{
    struct trace *trace = study->question->trace;
    struct trace_filter detailed = *filter;
    detailed.from_ns = MAX(filter->from_ns, trace_info(trace)->pruned_ns);
    detailed.kinds = TRACE_KIND(RECORD_OP);
    int status = trace_walk(trace, &detailed, TRACE_AS_RECORDED, stop_at_request, NULL, error);
    study->by_laws = study->question->by_laws || status == 0;
    if (!study->by_laws)
        filter->from_ns = detailed.from_ns;
    return status == -EALREADY ? 0 : status;
}

/* Requests that trace.filter kept out are in the summary, but cannot be played. */
static void note_gaps(struct study *study)
{
    uint64_t played = 0, measured = 0;
    for (uint32_t i = 0; i < script_tenant_count(&study->script); i++) {
        const struct script_tenant *tenant = script_tenant(&study->script, i);
        const struct report_tenant *row = report_find(&study->measured, tenant->name);
        played += tenant->steps;
        measured += row && !tenant->dropped ? row->ops : 0;
    }
    if (played < measured)
        study_say(study->doubts,
                  "only %" PRIu64 " of the %" PRIu64 " requests were recorded in detail; --laws "
                  "answers from the totals of them all",
                  played, measured);
}

static int read_script(struct study *study, const struct trace_filter *filter, struct error *error)
{
    int status = read_requests(study, study->question->trace, filter, error);
    for (size_t i = 0; status == 0 && i < BUFFER_COUNT(study->added, struct trace *); i++) {
        struct trace *trace = BUFFER_ITEMS(study->added, struct trace *)[i];
        struct trace_filter detailed = {.from_ns = trace_info(trace)->pruned_ns};
        status = read_requests(study, trace, &detailed, error);
    }
    note_gaps(study);
    if (filter->from_ns > study->question->filter.from_ns)
        report_warn(&study->measured,
                    "detail up to %s was pruned, so this is about what came after; --laws "
                    "answers from the totals of the whole period",
                    units_time(clock_seconds(filter->from_ns)).text);
    return status;
}

static bool has_work(const struct study *study)
{
    for (uint32_t i = 0; i < script_tenant_count(&study->script); i++) {
        const struct script_tenant *tenant = script_tenant(&study->script, i);
        const struct report_tenant *row = report_find(&study->measured, tenant->name);
        if (!tenant->dropped && row && row->ops)
            return true;
    }
    return false;
}

int study_open(struct study *study, const struct question *question, struct error *error)
{
    *study = (struct study){.question = question, .doubts = json_array()};
    struct trace_filter filter = question->filter;
    filter.by_tenant = false;
    int status = script_init(&study->script, error);
    if (status == 0)
        status = choose_method(study, &filter, error);
    if (status == 0)
        status = summary_make(question->trace, &filter, SUMMARY_ACTIVE, &study->measured, error);
    if (status == 0)
        status = add_tenants(study, question->trace, &study->measured, error);
    if (status == 0)
        status = for_each(study, &question->additions, add_trace, error);
    if (status == 0 && !has_work(study))
        return error_set(error, -ENODATA,
                         "%s has no requests to predict from; run a load, or choose another part",
                         trace_info(question->trace)->path);
    if (status == 0)
        status = for_each(study, &question->drops, drop, error);
    if (status == 0 && !has_work(study))
        return error_set(error, -EINVAL, "--drop leaves no requests to predict; keep a tenant");
    for (uint32_t i = 0; status == 0 && i < script_tenant_count(&study->script); i++)
        study->has_worker |= !script_tenant(&study->script, i)->dropped && does_work(study, i);
    if (status == 0)
        status = for_each(study, &question->concurrencies, set_concurrency, error);
    if (status == 0)
        status = for_each(study, &question->loops, set_loop, error);
    if (status == 0 && !study->by_laws)
        status = read_script(study, &filter, error);
    return status < 0 ? status : evidence_gather(study, error);
}

void study_close(struct study *study)
{
    if (!study->question)
        return;
    script_free(&study->script);
    report_free(&study->measured);
    for (size_t i = 0; i < BUFFER_COUNT(study->added, struct trace *); i++)
        trace_close(BUFFER_ITEMS(study->added, struct trace *)[i]);
    buffer_free(&study->added);
    buffer_free(&study->windows);
    free(study->adjustments);
    free(study->evidence);
    free(study->classes);
    json_decref(study->doubts);
}
