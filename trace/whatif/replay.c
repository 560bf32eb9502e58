#include "trace/whatif/replay.h"

#include "common/clock.h"
#include "model/store/agenda.h"
#include "model/store/pool.h"
#include "trace/summary.h"

/* How far the processors may fall behind before requests wait for them. Shorter waits are in the
 * recorded think times already. */
#define CPU_SLACK_NS 1e6
/* What a paced thread takes to send a request that is overdue. */
#define HURRY_NS (20 * NS_PER_US)
/* The end of the virtual clock, which keeps sums of times from overflowing. */
#define HORIZON_NS (TIME_NEVER / 8)

/* A lane as it is played. */
struct player {
    struct tape_reader reader;
    struct player *next_of_tenant;
    struct player *waiters, *next_waiter;
    uint64_t soonest_awaited; /* by the waiters */
    uint64_t replies;
    unsigned flying;
    int64_t offset_ns; /* from recorded times to its own, while it keeps to them */
    bool has_step, keeps_time;
    bool blocked; /* on another lane, or on sending its previous request */
    bool ended;
};

struct actor {
    struct player *players;
    uint64_t unanswered;
    struct appointment entry;
    bool is_followed;
};

struct flight {
    struct appointment appointment;
    struct player *player;
    struct step step;
    bool has_cpu;
    int64_t arrival_ns;        /* from its arrival on */
    struct node_result result; /* once the node is done with it */
};

struct engine {
    const struct replay_plan *plan;
    struct replay *replay;
    struct stage stage;
    struct agenda agenda;
    struct pool flights;
    struct player *players;
    struct actor *actors;
    struct overlap overlap;
    struct op_record counted; /* kept, so that its unused fields are cleared only once */
    int64_t now, stop_ns;
    double cpus, cpu_free_ns;
    bool mounted; /* the trace is of a mount, and not imported */
    int status;
    struct error *error;
};

static void book(struct engine *engine, struct appointment *appointment, int64_t time,
                 void (*run)(void *context, struct appointment *appointment))
{
    appointment->run = run;
    agenda_book(&engine->agenda, appointment, MIN(time, HORIZON_NS));
}

static struct node_request request_of(const struct step *step)
{
    return (struct node_request){
        .crumb = 1,
        .tenant = step->tenant,
        .op = step->op,
        .flags = step->flags,
        .file = step->file,
        .offset = step->offset,
        .size = step->size,
        .file_size = step->file_size,
        .failed = step->failed,
    };
}

static void arrive(void *context, struct appointment *appointment);
static void enter(void *context, struct appointment *appointment);

static bool waits_for_other(struct engine *engine, struct player *player)
{
    const struct step *step = &player->reader.step;
    struct player *other = &engine->players[step->after_lane];
    if (step->after_replies <= other->replies)
        return false;
    if (!other->waiters || step->after_replies < other->soonest_awaited)
        other->soonest_awaited = step->after_replies;
    player->next_waiter = TAKE_LEAVING(other->waiters, player);
    return player->blocked = true;
}

static int64_t departure(struct engine *engine, struct player *player, int64_t wake_ns)
{
    const struct step *step = &player->reader.step;
    if (step_is_background(step))
        return engine->now + step->think_ns;
    struct outcome *outcome = &engine->replay->outcomes[step->tenant];
    int64_t time = engine->now + step->think_ns + wake_ns;
    bool on_schedule = step->loop != LOOP_CLOSED && player->keeps_time && !step->first;
    if (on_schedule) {
        int64_t least = step->loop == LOOP_PACED ? MIN(step->think_ns, HURRY_NS) + wake_ns : 0;
        time = MAX(step->start_ns + player->offset_ns, engine->now + least);
        outcome->on_time_ns += (double)(time - engine->now - least);
    } else {
        player->offset_ns = time - step->start_ns;
        if (engine->mounted)
            outcome->host_think_ns += (double)(MIN(step->think_ns, STEP_WORK_NS) + wake_ns);
    }
    player->keeps_time = step->loop != LOOP_CLOSED;
    outcome->by_loop[step->loop]++;
    /* Before its first request, a thread is not yet there to think. */
    if (!step->first && !step->after_replies)
        outcome->think_ns += (double)(time - engine->now);
    return time;
}

/* Sends the lane's next steps on their way, as far as they wait for nothing. A thread thinks about
 * one request at a time; the workers of a tenant whose concurrency is given think side by side. */
static void proceed(struct engine *engine, struct player *player, int64_t wake_ns)
{
    const struct script *script = engine->plan->script;
    const struct step *step = &player->reader.step;
    while (!player->blocked && !player->ended) {
        if (!player->has_step) {
            int status = tape_read(&script->tape, &player->reader, engine->error);
            engine->status = MIN(engine->status, status);
            if ((player->ended = status <= 0))
                return;
            player->has_step = true;
        }
        unsigned workers = script_tenant(script, step->tenant)->concurrency;
        if (player->flying > (workers ? workers - 1 : step->beside) ||
            waits_for_other(engine, player))
            return;
        struct flight *flight = pool_take(&engine->flights);
        if (!flight) {
            engine->status = error_set(engine->error, -ENOMEM, "cannot predict: out of memory");
            return;
        }
        flight->appointment = (struct appointment){0};
        flight->player = player;
        flight->step = *step;
        flight->has_cpu = false;
        book(engine, &flight->appointment, departure(engine, player, wake_ns), arrive);
        player->has_step = false;
        if (!step_is_background(step)) {
            player->flying++;
            player->blocked = !workers;
        }
    }
}

static void release_waiters(struct engine *engine, struct player *player)
{
    if (!player->waiters || player->replies < player->soonest_awaited)
        return;
    for (struct player *waiter = TAKE(player->waiters), *next; waiter; waiter = next) {
        next = waiter->next_waiter;
        waiter->blocked = false;
        proceed(engine, waiter, 0);
    }
}

static void leave(struct engine *engine, uint32_t number)
{
    const struct script *script = engine->plan->script;
    const struct script_tenant *tenant = script_tenant(script, number);
    node_tenant_state(engine->stage.node, number, &engine->replay->outcomes[number].state);
    for (uint32_t i = 0; engine->actors[number].is_followed && i < engine->replay->count; i++) {
        const struct script_tenant *next = script_tenant(script, i);
        if (next->steps && next->follows == number)
            book(engine, &engine->actors[i].entry,
                 engine->now + next->span.first_ns - tenant->span.last_ns, enter);
    }
    /* One that was still running near the end would have gone on, and the others would feel it. */
    int64_t recorded = script->span.last_ns - script->span.first_ns;
    if (engine->plan->time_ns && engine->now < engine->stop_ns &&
        script->span.last_ns - tenant->span.last_ns <= recorded / 5) {
        engine->stop_ns = engine->now;
        engine->replay->ran_out = true;
    }
}

static void count(struct engine *engine, const struct flight *flight)
{
    const struct step *step = &flight->step;
    int64_t latency = engine->now - flight->arrival_ns;
    int64_t simulated = flight->result.done_ns - flight->arrival_ns;
    struct op_record *op = &engine->counted;
    op->start_ns = flight->arrival_ns;
    op->latency_ns = latency;
    op->cpu_ns = step->cpu_ns;
    op->backing_ns = step->backing_ns;
    op->op = step->op;
    op->result = step->failed ? -EIO : (int64_t)MIN(step->size, INT64_MAX);
    op->hit_blocks = flight->result.hit_blocks;
    op->miss_blocks = flight->result.miss_blocks;
    struct outcome *outcome = &engine->replay->outcomes[step->tenant];
    tally_add_op(&outcome->tally, op, &engine->overlap);
    if (simulated < latency)
        outcome->host_latency_ns += (double)latency;
}

static void reply(void *context, struct appointment *appointment)
{
    struct engine *engine = context;
    struct flight *flight = OWNER_OF(appointment, struct flight, appointment);
    struct player *player = flight->player;
    uint32_t tenant = flight->step.tenant;
    bool awaited = !step_is_background(&flight->step);
    int64_t held = engine->now - flight->arrival_ns - flight->step.own_ns;
    count(engine, flight);
    pool_give(&engine->flights, flight);
    if (awaited) {
        player->flying--;
        player->replies++;
        proceed(engine, player, engine->mounted ? step_wake_ns(held) : 0);
        release_waiters(engine, player);
    }
    if (!--engine->actors[tenant].unanswered)
        leave(engine, tenant);
}

/* As in the daemon, the real work goes on during the simulated, and the reply waits for both. */
static void on_done(void *context, void *cookie, const struct node_result *result)
{
    struct flight *flight = cookie;
    flight->result = *result;
    book(context, &flight->appointment,
         MAX(result->done_ns, flight->arrival_ns + flight->step.own_ns), reply);
}

static void on_event(void *context, const struct event *event)
{
    struct outcome *outcome = &((struct engine *)context)->replay->outcomes[event->tenant];
    tally_add_event(&outcome->tally, event);
    if (event->kind == EVENT_DISK) {
        ++*(event->write ? &outcome->disk_writes : &outcome->disk_reads);
        *(event->write ? &outcome->disk_write_ns : &outcome->disk_read_ns) +=
            (double)event->busy_ns;
    }
}

static void adjust(const struct engine *engine, struct step *step)
{
    int64_t *demands[MEASURED_RESOURCES] = {&step->cpu_ns, &step->backing_ns};
    int64_t backing = step->backing_ns;
    const struct adjustment *adjustment = &engine->plan->adjustments[step->tenant];
    enum work_kind kind = work_kind_of(step->op, step->flags);
    for (int resource = 0; resource < MEASURED_RESOURCES; resource++)
        *demands[resource] =
            (int64_t)MIN((double)*demands[resource] * adjustment->of[kind][resource].factor +
                             adjustment->of[kind][resource].added_ns,
                         1e13);
    step->own_ns = MAX(step->own_ns + step->backing_ns - backing, 0);
    if (engine->plan->without_backing && engine->stage.capacity[RESOURCE_DISK] > 0)
        step->own_ns = step->backing_ns = 0;
}

/* Returns when the daemon's processors can take the request. */
static int64_t take_cpu(struct engine *engine, const struct step *step)
{
    double start = MAX(engine->cpu_free_ns, (double)engine->now);
    engine->cpu_free_ns = MIN(start + (double)step->cpu_ns / engine->cpus, (double)HORIZON_NS);
    return (int64_t)(start - CPU_SLACK_NS);
}

static void arrive(void *context, struct appointment *appointment)
{
    struct engine *engine = context;
    struct flight *flight = OWNER_OF(appointment, struct flight, appointment);
    struct step *step = &flight->step;
    if (engine->now > engine->stop_ns)
        return;
    if (!TAKE_LEAVING(flight->has_cpu, true)) {
        int status = stage_reach(&engine->stage, step->start_ns, engine->now, engine->error);
        engine->status = MIN(engine->status, status);
        adjust(engine, step);
        int64_t turn = take_cpu(engine, step);
        if (turn > engine->now) {
            engine->replay->outcomes[step->tenant].think_ns += (double)(turn - engine->now);
            engine->replay->outcomes[step->tenant].host_think_ns += (double)(turn - engine->now);
            book(engine, appointment, turn, arrive);
            return;
        }
    }
    flight->arrival_ns = engine->now;
    struct node_request request = request_of(step);
    struct node_result result;
    if (stage_submit(&engine->stage, engine->now, &request, flight, &result))
        on_done(engine, flight, &result);
    if (!step_is_background(step)) {
        flight->player->blocked = false;
        proceed(engine, flight->player, 0);
    }
}

static void enter(void *context, struct appointment *appointment)
{
    struct actor *actor = OWNER_OF(appointment, struct actor, entry);
    for (struct player *player = actor->players; player; player = player->next_of_tenant)
        proceed(context, player, 0);
}

static int warm_up(struct engine *engine)
{
    const struct script *script = engine->plan->script;
    CLEANUP(tape_reader_free) struct tape_reader reader = {.next = script->warm_up.first};
    int status;
    while ((status = tape_read(&script->tape, &reader, engine->error)) > 0) {
        struct node_request request = request_of(&reader.step);
        request.flags |= OP_FLAG_SETUP;
        node_submit(engine->stage.node, 0, &request, NULL, &(struct node_result){0});
    }
    return status;
}

static int cast(struct engine *engine)
{
    const struct script *script = engine->plan->script;
    const struct script_lane *lanes = BUFFER_ITEMS(script->lanes, struct script_lane);
    for (size_t i = BUFFER_COUNT(script->lanes, struct script_lane); i-- > 0;) {
        struct player *player = &engine->players[i];
        player->reader.next = lanes[i].chain.first;
        player->next_of_tenant = TAKE_LEAVING(engine->actors[lanes[i].tenant].players, player);
    }
    for (uint32_t i = 0; i < engine->replay->count; i++) {
        const struct script_tenant *tenant = script_tenant(script, i);
        if (!tenant->dropped && node_add_tenant(engine->stage.node, i, tenant->name) < 0)
            return error_set(engine->error, -ENOMEM, "cannot predict: out of memory");
        if (!(engine->actors[i].unanswered = tenant->steps))
            continue;
        if (tenant->follows == SCRIPT_NO_TENANT)
            book(engine, &engine->actors[i].entry, tenant->span.first_ns, enter);
        else
            engine->actors[tenant->follows].is_followed = true;
    }
    return warm_up(engine);
}

static int play(struct engine *engine)
{
    while (engine->status == 0) {
        int64_t ours = agenda_next(&engine->agenda), nodes = node_next_event(engine->stage.node);
        if (nodes == TIME_NEVER && ours == TIME_NEVER)
            break;
        engine->now = MAX(engine->now, MIN(MIN(ours, nodes), HORIZON_NS));
        if (nodes <= ours) {
            stage_advance(&engine->stage, nodes);
        } else {
            struct appointment *appointment = engine->agenda.first;
            agenda_cancel(&engine->agenda, appointment);
            appointment->run(engine, appointment);
        }
    }
    if (engine->status == 0 && engine->now == HORIZON_NS)
        return error_set(engine->error, -ERANGE,
                         "these requests would take over 30 years; choose faster settings");
    return engine->status;
}

static int make_report(struct engine *engine)
{
    struct replay *replay = engine->replay;
    struct report *report = &replay->report;
    struct extent period = {0};
    double calls = 0, busy = 0;
    for (uint32_t i = 0; i < replay->count; i++) {
        struct outcome *outcome = &replay->outcomes[i];
        if (!outcome->tally.requests.used)
            continue;
        if (engine->actors[i].unanswered)
            node_tenant_state(engine->stage.node, i, &outcome->state);
        struct report_tenant *row = summary_add_tenant(
            report, script_tenant(engine->plan->script, i)->name, &outcome->tally, 0);
        if (!row)
            return error_set(engine->error, -ENOMEM, "cannot predict: out of memory");
        row->cache_bytes = outcome->state.cache_bytes;
        row->dirty_bytes = outcome->state.dirty_bytes;
        row->share = outcome->state.share;
        if (engine->stage.insulator)
            insulator_report(engine->stage.insulator, i, report, row);
        struct extent extent = tally_extent(&outcome->tally);
        extent_merge(&period, &extent);
        calls += (double)outcome->tally.counters[TALLY_BACKING_NS];
        busy += (double)outcome->tally.counters[TALLY_BACKING_BUSY_NS];
    }
    report->seconds = clock_seconds(period.last_ns - period.first_ns);
    report->resources[RESOURCE_CPU].capacity = trace_info(engine->plan->trace)->origin.cpus;
    report->resources[RESOURCE_BACKING].capacity = MAX(calls / MAX(busy, 1), 1);
    for (enum resource resource = RESOURCE_DISK; resource <= RESOURCE_LINK; resource++)
        report->resources[resource].capacity = engine->stage.capacity[resource];
    report_finish(report);
    replay->settings_changed = engine->stage.has_changed;
    return 0;
}

int replay_run(const struct replay_plan *plan, struct replay *replay, struct error *error)
{
    const struct script *script = plan->script;
    const struct trace_origin *origin = &trace_info(plan->trace)->origin;
    size_t lanes = BUFFER_COUNT(script->lanes, struct script_lane);
    uint32_t tenants = script_tenant_count(script);
    *replay = (struct replay){.outcomes = calloc(tenants + 1, sizeof(struct outcome))};
    report_init(&replay->report);
    AUTO_FREE struct player *players = calloc(lanes + 1, sizeof(*players));
    AUTO_FREE struct actor *actors = calloc(tenants + 1, sizeof(*actors));
    if (!replay->outcomes || !players || !actors)
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    replay->count = tenants;

    struct engine engine = {
        .plan = plan,
        .replay = replay,
        .flights.size = sizeof(struct flight),
        .players = players,
        .actors = actors,
        .stop_ns =
            plan->time_ns ? script->span.first_ns + MIN(plan->time_ns, HORIZON_NS) : TIME_NEVER,
        .cpus = MAX(origin->cpus, 1),
        .mounted = !origin->source,
        .error = error,
    };
    struct node_observer observer = {.context = &engine, .done = on_done, .event = on_event};
    int status = stage_open(&engine.stage, plan->trace, plan->changes, script->span.first_ns,
                            observer, error);
    if (status == 0)
        status = cast(&engine);
    if (status == 0)
        status = play(&engine);
    if (status == 0)
        status = make_report(&engine);
    stage_close(&engine.stage);
    pool_free(&engine.flights);
    for (size_t i = 0; i < lanes; i++)
        tape_reader_free(&players[i].reader);
    return status;
}

void replay_free(struct replay *replay)
{
    for (uint32_t i = 0; i < replay->count; i++)
        tally_free(&replay->outcomes[i].tally);
    free(TAKE(replay->outcomes));
    replay->count = 0;
    report_free(&replay->report);
}
