#include "trace/whatif/stage.h"

/* The daemon steps its insulator this often, off the request path. */
#define STEP_PERIOD_NS (10 * NS_PER_MS)

int changes_apply(const struct changes *changes, const struct trace *trace, int64_t time_ns,
                  struct settings *settings, struct error *error)
{
    trace_settings_at(trace, time_ns, settings);
    for (size_t i = 0; i < changes->count; i++) {
        int status = settings_assign(settings, changes->items[i], error);
        if (status < 0)
            return status;
    }
    return settings_check(settings, error);
}

static uint64_t any_crumb(void *context UNUSED)
{
    return 1;
}

static int take_settings(struct stage *stage, int64_t recorded_ns, struct error *error)
{
    const struct trace_info *info = trace_info(stage->trace);
    stage->next_change_ns = TIME_NEVER;
    for (; stage->next_note < info->note_count; stage->next_note++) {
        const struct record *note = &info->notes[stage->next_note];
        if (note->kind == RECORD_SETTINGS && note->note.time_ns > recorded_ns) {
            stage->next_change_ns = note->note.time_ns;
            break;
        }
    }
    settings_free(&stage->settings);
    int status = changes_apply(stage->changes, stage->trace, recorded_ns, &stage->settings, error);
    if (status < 0)
        return status;
    for (enum resource resource = RESOURCE_DISK; resource <= RESOURCE_LINK; resource++)
        if (node_capacity_of(&stage->settings, resource) > 0)
            stage->capacity[resource] = node_capacity_of(&stage->settings, resource);
    if (stage->settings.insulate > 0 && !stage->insulator &&
        !(stage->insulator = insulator_create(&stage->settings)))
        return error_set(error, -ENOMEM, "cannot simulate insulation: out of memory");
    return 0;
}

static int too_large(struct error *error)
{
    return error_set(error, -ENOMEM, "cannot simulate the node: out of memory; try less cache");
}

int stage_open(struct stage *stage, const struct trace *trace, const struct changes *changes,
               int64_t recorded_ns, struct node_observer observer, struct error *error)
{
    *stage = (struct stage){.trace = trace, .changes = changes};
    settings_init(&stage->settings);
    int status = take_settings(stage, recorded_ns, error);
    if (status < 0)
        return status;
    observer.next_crumb = any_crumb;
    return node_create(&stage->settings, &observer, &stage->node) < 0 ? too_large(error) : 0;
}

void stage_close(struct stage *stage)
{
    insulator_destroy(TAKE(stage->insulator));
    node_destroy(TAKE(stage->node));
    settings_free(&stage->settings);
}

int stage_reach(struct stage *stage, int64_t recorded_ns, int64_t now, struct error *error)
{
    if (recorded_ns < stage->next_change_ns)
        return 0;
    stage->has_changed = true;
    int status = take_settings(stage, recorded_ns, error);
    if (status < 0)
        return status;
    return node_configure(stage->node, now, &stage->settings) < 0 ? too_large(error) : 0;
}

static void step_insulator(struct stage *stage, int64_t now)
{
    if (!stage->insulator || now < stage->next_step_ns)
        return;
    insulator_step(stage->insulator, stage->node, now, NULL);
    stage->next_step_ns = now + STEP_PERIOD_NS;
}

bool stage_submit(struct stage *stage, int64_t now, const struct node_request *request,
                  void *cookie, struct node_result *result)
{
    bool done = node_submit(stage->node, now, request, cookie, result);
    if (stage->insulator)
        insulator_observe(stage->insulator, request);
    step_insulator(stage, now);
    return done;
}

void stage_advance(struct stage *stage, int64_t now)
{
    node_advance(stage->node, now);
    step_insulator(stage, now);
}
