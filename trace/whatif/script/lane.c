#include "trace/whatif/script/lane.h"

void lane_free(struct lane *lane)
{
    buffer_free(&lane->flying);
    buffer_free(&lane->steps);
    buffer_free(&lane->timings);
}

size_t lane_catch_up(struct lane *lane, int64_t time_ns)
{
    struct lane_reply *replies = BUFFER_ITEMS(lane->flying, struct lane_reply);
    size_t count = BUFFER_COUNT(lane->flying, struct lane_reply), kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (replies[i].time_ns > time_ns) {
            replies[kept++] = replies[i];
        } else if (replies[i].time_ns >= lane->last_ns) {
            lane->last_ns = replies[i].time_ns;
            lane->wake_ns = replies[i].wake_ns;
        }
    }
    lane->flying.size = kept * sizeof(*replies);
    return kept;
}

void lane_send(struct lane *lane, const struct step *step, int64_t latency_ns)
{
    lane->replies++;
    lane->last_ns = step->start_ns;
    lane->wake_ns = 0;
    if (BUFFER_COUNT(lane->flying, struct lane_reply) + 1 >= STEP_DEPTH_LIMIT)
        return;
    struct lane_reply *reply = buffer_extend(&lane->flying, sizeof(*reply));
    if (reply)
        *reply = (struct lane_reply){step->start_ns + latency_ns,
                                     step_wake_ns(latency_ns - step->own_ns)};
}

/* Where no reply is held, most of a queue waits in the kernel, out of sight. The deepest that was
 * seen is then the best guess. */
static unsigned guess_depth(struct lane *lane, struct script *script, const struct step *steps,
                            const struct timing *timings, size_t count)
{
    size_t overlapping = 0, held = 0;
    for (size_t i = 0; i < count; i++) {
        overlapping += steps[i].beside && step_is_transfer(&steps[i]);
        held += timings[i].latency_ns > steps[i].own_ns;
        lane->deepest = MAX(lane->deepest, steps[i].beside + 1U);
    }
    struct script_tenant *tenant = script_tenant(script, steps[0].tenant);
    if (held > count / 2 || overlapping < MAX(count / 8, 4) || tenant->concurrency)
        return pacing_depth(steps, count);
    tenant->guessed_depth = MAX(tenant->guessed_depth, lane->deepest);
    return lane->deepest;
}

static void judge(struct lane *lane, struct script *script)
{
    size_t count = BUFFER_COUNT(lane->steps, struct step) - lane->judged;
    if (!count)
        return;
    struct step *steps = BUFFER_ITEMS(lane->steps, struct step) + lane->judged;
    const struct timing *timings = BUFFER_ITEMS(lane->timings, struct timing) + lane->judged;
    if (lane->habit.known)
        lane->loop = lane->habit.loop;
    else if (steps[0].first || count >= 3 * PACING_LEAST)
        lane->loop = pacing_judge(steps, timings, count);
    unsigned depth = lane->loop == LOOP_OPEN ? STEP_DEPTH_LIMIT
                     : lane->habit.depth     ? lane->habit.depth
                                             : guess_depth(lane, script, steps, timings, count);
    pacing_remove_wakes(steps, timings, count);
    for (size_t i = 0; i < count; i++) {
        /* A thread opens its files before its queue fills, and closes them after it has emptied. */
        bool queued = step_is_transfer(&steps[i]) || steps[i].beside || lane->habit.known;
        steps[i].loop = (uint8_t)lane->loop;
        if (lane->loop != LOOP_CLOSED && !steps[i].first)
            steps[i].after_replies = 0;
        if (depth && queued && !step_is_background(&steps[i]))
            steps[i].beside = (uint16_t)(depth - 1);
    }
    lane->judged += count;
}

int lane_flush(struct lane *lane, struct script *script, struct error *error)
{
    if (lane->steps.failed || lane->timings.failed || lane->flying.failed)
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    judge(lane, script);
    size_t count = TAKE_LEAVING(lane->judged, 0);
    lane->steps.size = lane->timings.size = 0;
    return tape_append(&script->tape,
                       &BUFFER_ITEMS(script->lanes, struct script_lane)[lane->number].chain,
                       BUFFER_ITEMS(lane->steps, struct step), count, error);
}

int lane_append(struct lane *lane, struct script *script, const struct step *step,
                struct timing timing, struct habit habit, struct error *error)
{
    bool changes = habit.known != lane->habit.known || habit.loop != lane->habit.loop ||
                   habit.depth != lane->habit.depth;
    if (step->first || changes) {
        judge(lane, script);
        lane->loop = LOOP_CLOSED;
        lane->deepest = 0;
    }
    lane->habit = habit;
    struct step *kept = buffer_extend(&lane->steps, sizeof(*kept));
    struct timing *its_timing = buffer_extend(&lane->timings, sizeof(timing));
    if (!kept || !its_timing)
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    *kept = *step;
    *its_timing = timing;
    return BUFFER_COUNT(lane->steps, struct step) == PACING_STRETCH
               ? lane_flush(lane, script, error)
               : 0;
}
