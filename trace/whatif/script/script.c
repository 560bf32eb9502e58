#include "trace/whatif/script/script.h"

#include <string.h>

#include "common/random.h"
#include "trace/whatif/script/threads.h"

/* A tenant that begins this soon after another has ended was started by that end. */
#define FOLLOW_NS (2 * NS_PER_S)
/* From a request's arrival to its call on the backing store. */
#define APPROACH_NS NS_PER_US
/* Longer measurements are damage, and would overflow sums. */
#define LONGEST_NS (3600 * NS_PER_S)

struct reading {
    struct script *script;
    const struct trace_filter *filter;
    script_watcher *watch;
    void *context;
    bool imported;
    uint64_t file_mask;
    bool begun;
    int64_t shift_ns;
    uint32_t numbers[TENANT_LIMIT];
    struct habit habits[TENANT_LIMIT];
    struct threads *threads;
    struct step warm_up[PACING_STRETCH];
    size_t warm_count;
};

int script_init(struct script *script, struct error *error)
{
    *script = (struct script){0};
    return tape_open(&script->tape, error);
}

void script_free(struct script *script)
{
    tape_close(&script->tape);
    buffer_free(&script->tenants);
    buffer_free(&script->lanes);
}

uint32_t script_find(const struct script *script, const char *name)
{
    for (uint32_t i = 0; i < script_tenant_count(script); i++)
        if (strcmp(script_tenant(script, i)->name, name) == 0)
            return i;
    return SCRIPT_NO_TENANT;
}

int script_add_tenant(struct script *script, struct trace *trace, uint32_t traced,
                      struct error *error)
{
    uint32_t number = script_tenant_count(script);
    if (number == TENANT_LIMIT)
        return error_set(error, -E2BIG, "the traces have more than %d tenants; add fewer",
                         TENANT_LIMIT);
    struct script_tenant tenant = {.trace = trace, .traced = traced, .follows = SCRIPT_NO_TENANT};
    const char *name = trace_tenant_name(trace, traced);
    snprintf(tenant.name, sizeof(tenant.name), "%s", name);
    for (unsigned copy = 2; script_find(script, tenant.name) != SCRIPT_NO_TENANT; copy++)
        snprintf(tenant.name, sizeof(tenant.name), "%.110s.%u", name, copy);
    buffer_put(&script->tenants, &tenant, sizeof(tenant));
    return script->tenants.failed ? error_set(error, -ENOMEM, "cannot predict: out of memory")
                                  : (int)number;
}

static struct step step_of(const struct reading *reading, const struct op_record *op,
                           uint32_t tenant)
{
    struct node_request request = record_node_request(op);
    int64_t cpu = MIN(op->cpu_ns, LONGEST_NS), backing = MIN(op->backing_ns, LONGEST_NS);
    bool held = !reading->imported && op->latency_ns > cpu + backing + APPROACH_NS;
    return (struct step){
        .file = request.file ^ reading->file_mask,
        .offset = request.offset,
        .size = request.size,
        .file_size = request.file_size,
        .start_ns = op->start_ns + reading->shift_ns,
        .own_ns = held ? backing + APPROACH_NS : MIN(op->latency_ns, LONGEST_NS),
        .cpu_ns = cpu,
        .backing_ns = backing,
        .tenant = (uint16_t)tenant,
        .flags = (uint16_t)(op->flags & ~(unsigned)(OP_FLAG_OVERRUN | OP_FLAG_INTERRUPTED)),
        .op = (uint8_t)op->op,
        .failed = request.failed,
    };
}

static int flush_warm_up(struct reading *reading, struct error *error)
{
    return tape_append(&reading->script->tape, &reading->script->warm_up, reading->warm_up,
                       TAKE_LEAVING(reading->warm_count, 0), error);
}

/* instbench says how it sends its requests, which a fast mount would not show. */
static struct habit habit_of_mark(const char *text)
{
    static const char closed[] = "loop=closed", depth[] = " depth=";
    if (strcmp(text, "loop=open") == 0)
        return (struct habit){.known = true, .loop = LOOP_OPEN};
    if (strncmp(text, closed, strlen(closed)) != 0)
        return (struct habit){0};
    const char *number = strstr(text, depth);
    unsigned long value = number ? strtoul(number + strlen(depth), NULL, 10) : 0;
    return (struct habit){true, LOOP_CLOSED, (uint16_t)MIN(value, STEP_DEPTH_LIMIT)};
}

static struct habit habit_of(const struct reading *reading, const struct op_record *op,
                             const struct script_tenant *tenant)
{
    if (tenant->concurrency)
        return (struct habit){.known = true, .loop = LOOP_CLOSED};
    if (tenant->loop_given)
        return (struct habit){.known = true, .loop = (uint8_t)tenant->loop};
    if (reading->imported && !op->tid)
        return (struct habit){.known = true, .loop = LOOP_OPEN};
    return reading->habits[op->tenant];
}

static int take_record(void *context, const struct record *record, struct error *error)
{
    struct reading *reading = context;
    struct script *script = reading->script;
    if (record->kind == RECORD_MARK) {
        if (record->note.tenant < TENANT_LIMIT)
            reading->habits[record->note.tenant] = habit_of_mark(record->note.text);
        return 0;
    }
    const struct op_record *op = &record->op;
    uint32_t number = reading->numbers[op->tenant];
    if (number == SCRIPT_NO_TENANT)
        return 0;
    struct script_tenant *tenant = script_tenant(script, number);
    if (op->start_ns < reading->filter->from_ns) {
        if (!tenant->dropped)
            reading->warm_up[reading->warm_count++] = step_of(reading, op, number);
        return reading->warm_count == PACING_STRETCH ? flush_warm_up(reading, error) : 0;
    }
    int status = reading->watch(reading->context, op, number, error);
    if (status < 0 || tenant->dropped)
        return status;

    if (!TAKE_LEAVING(reading->begun, true) && script->span.used)
        reading->shift_ns = script->span.first_ns - op->start_ns;
    struct sighting sighting = {
        .step = step_of(reading, op, number),
        .latency_ns = MIN(op->latency_ns, LONGEST_NS),
        .process = op->pid,
        .thread = op->tid,
        .habit = habit_of(reading, op, tenant),
        .timeless = reading->imported && !op->tid && tenant->concurrency,
    };
    int64_t start = sighting.step.start_ns;
    tenant->steps++;
    extent_cover(&tenant->span, start, start + sighting.latency_ns);
    extent_cover(&script->span, start, start + sighting.latency_ns);
    return threads_add(reading->threads, &sighting, error);
}

static void find_followers(struct script *script, const struct trace *trace)
{
    for (uint32_t i = 0; i < script_tenant_count(script); i++) {
        struct script_tenant *later = script_tenant(script, i);
        int64_t shortest = FOLLOW_NS;
        for (uint32_t j = 0; later->trace == trace && j < script_tenant_count(script); j++) {
            const struct script_tenant *earlier = script_tenant(script, j);
            int64_t gap = later->span.first_ns - earlier->span.last_ns;
            if (earlier->trace == trace && earlier->steps && gap > 0 && gap < shortest) {
                shortest = gap;
                later->follows = j;
            }
        }
    }
}

int script_read(struct script *script, struct trace *trace, const struct trace_filter *filter,
                script_watcher *watch, void *context, struct error *error)
{
    AUTO_FREE struct reading *reading = calloc(1, sizeof(*reading));
    if (!reading || !(reading->threads = threads_create(script)))
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    reading->script = script;
    reading->filter = filter;
    reading->watch = watch;
    reading->context = context;
    reading->imported = trace_info(trace)->origin.source;
    reading->file_mask = random_mix(script->parts++);
    memset(reading->numbers, 0xff, sizeof(reading->numbers));
    for (uint32_t i = 0; i < script_tenant_count(script); i++)
        if (script_tenant(script, i)->trace == trace)
            reading->numbers[script_tenant(script, i)->traced] = i;

    struct trace_filter wanted = *filter;
    wanted.from_ns = 0;
    wanted.by_tenant = false;
    wanted.kinds = TRACE_KIND(RECORD_OP) | TRACE_KIND(RECORD_MARK);
    int status = trace_walk(trace, &wanted, TRACE_BY_ARRIVAL, take_record, reading, error);
    if (status == 0)
        status = flush_warm_up(reading, error);
    if (status == 0)
        status = threads_finish(reading->threads, error);
    threads_destroy(reading->threads);
    if (!reading->imported)
        find_followers(script, trace);
    return status;
}
