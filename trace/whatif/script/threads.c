#include "trace/whatif/script/threads.h"

#include "trace/map.h"

/* A thread has ended when it is not among this many further requests. */
#define LOOKAHEAD 16384
/* With this many lanes, a tenant's new threads take over those of ended ones. */
#define PLENTY_OF_LANES 64
/* With this many in all, they share those of running ones. */
#define LANE_LIMIT 2048

/* A lane, and the thread that has it now. */
struct seat {
    struct lane lane;
    struct seat *next;
    uint32_t process, thread;
    int64_t born_ns;
    int64_t reply_ns; /* of its latest request */
    int64_t next_ns;  /* when its next request comes; TIME_NEVER if it has ended */
    bool has_read, has_written;
    int64_t held_ns;   /* the sum, over its reads */
    int64_t others_ns; /* that of its tenant's reader, at its latest request */
};

struct crew {
    struct seat *seats, *latest, *ended;
    struct seat *reader; /* of the latest read */
    unsigned count;
    int64_t last_ns;  /* the latest arrival */
    struct lane pool; /* where everything goes, for a tenant whose concurrency is given */
    bool pooled;
};

struct thread {
    uint64_t latest; /* its place in the queue */
    struct seat *seat;
};

struct queued {
    struct sighting sighting;
    int64_t next_ns;
};

struct threads {
    struct script *script;
    struct map seen; /* of struct thread: those in the queue */
    uint64_t added, dealt;
    struct queued queue[LOOKAHEAD];
    struct crew crews[]; /* one for each tenant */
};

static int out_of_memory(struct error *error)
{
    return error_set(error, -ENOMEM, "cannot predict: out of memory");
}

struct threads *threads_create(struct script *script)
{
    struct threads *threads =
        calloc(1, sizeof(*threads) + script_tenant_count(script) * sizeof(struct crew));
    if (threads) {
        threads->script = script;
        threads->seen = MAP_OF(struct thread);
    }
    return threads;
}

void threads_destroy(struct threads *threads)
{
    for (uint32_t i = 0; i < script_tenant_count(threads->script); i++) {
        struct crew *crew = &threads->crews[i];
        lane_free(&crew->pool);
        while (crew->seats) {
            lane_free(&crew->seats->lane);
            free(TAKE_LEAVING(crew->seats, crew->seats->next));
        }
    }
    map_free(&threads->seen);
    free(threads);
}

static bool number_lane(struct script *script, uint32_t tenant, struct lane *lane)
{
    lane->number = (uint32_t)BUFFER_COUNT(script->lanes, struct script_lane);
    buffer_put(&script->lanes, &(struct script_lane){.tenant = tenant}, sizeof(struct script_lane));
    return !script->lanes.failed;
}

static struct seat *add_seat(struct threads *threads, uint32_t tenant)
{
    struct crew *crew = &threads->crews[tenant];
    struct seat *seat = calloc(1, sizeof(*seat));
    if (!seat || !number_lane(threads->script, tenant, &seat->lane)) {
        free(seat);
        return NULL;
    }
    seat->lane.last_ns = script_tenant(threads->script, tenant)->span.first_ns;
    seat->next_ns = TIME_NEVER;
    seat->next = TAKE_LEAVING(crew->seats, seat);
    crew->count++;
    return seat;
}

static struct seat *find_seat(struct threads *threads, const struct sighting *sighting)
{
    struct crew *crew = &threads->crews[sighting->step.tenant];
    struct seat *stalest = NULL;
    for (struct seat *seat = crew->seats; seat; seat = seat->next) {
        if (seat->thread == sighting->thread && seat->lane.replies)
            return seat;
        if (!stalest || seat->next_ns > stalest->next_ns ||
            (seat->next_ns == stalest->next_ns && seat->reply_ns < stalest->reply_ns))
            stalest = seat;
    }
    bool spare = crew->count >= PLENTY_OF_LANES && stalest && stalest->next_ns == TIME_NEVER;
    bool full = stalest && BUFFER_COUNT(threads->script->lanes, struct script_lane) >= LANE_LIMIT;
    return spare || full ? stalest : add_seat(threads, sighting->step.tenant);
}

/* The last thread to fall silent before a new one began, among those that stayed so while it ran.
 */
static const struct seat *starter_of(const struct crew *crew, int64_t born_ns, int64_t until_ns)
{
    const struct seat *starter = NULL;
    for (const struct seat *seat = crew->seats; seat; seat = seat->next)
        if (seat->lane.replies && seat->reply_ns <= born_ns && seat->next_ns >= until_ns &&
            (!starter || seat->reply_ns > starter->reply_ns))
            starter = seat;
    return starter;
}

/* A younger thread that ended during a pause. The pause must be a good part of that thread's life,
 * or it was only the wait for a processor. */
static const struct seat *child_of(const struct crew *crew, const struct seat *seat, int64_t now)
{
    const struct seat *child = crew->ended;
    if (!child || child->next_ns != TIME_NEVER || child->born_ns <= seat->born_ns ||
        child->reply_ns <= seat->lane.last_ns || child->reply_ns > now)
        return NULL;
    return now - seat->lane.last_ns >= (child->reply_ns - child->born_ns) / 4 ? child : NULL;
}

/* A process that only writes, and paused while one that only reads was held, is at the end of its
 * pipe. */
static const struct seat *feeder_of(const struct crew *crew, const struct seat *seat,
                                    const struct step *step)
{
    const struct seat *reader = crew->reader;
    int64_t pause = step->start_ns - seat->lane.last_ns;
    if (step->op != OP_WRITE || seat->has_read || !reader || reader->has_written ||
        reader->process == seat->process || pause < STEP_WORK_NS)
        return NULL;
    return reader->held_ns - seat->others_ns > pause / 2 ? reader : NULL;
}

static void await(struct step *step, struct timing *timing, const struct seat *other)
{
    bool answered = other->reply_ns <= step->start_ns;
    step->after_lane = other->lane.number;
    step->after_replies = other->lane.replies - !answered;
    step->think_ns = step->start_ns - (answered ? other->reply_ns : other->lane.last_ns);
    timing->wake_ns = 0;
}

static void note_transfer(struct crew *crew, struct seat *seat, const struct sighting *sighting)
{
    const struct step *step = &sighting->step;
    seat->has_read = (seat->has_read && !step->first) || step->op == OP_READ;
    seat->has_written = (seat->has_written && !step->first) || step->op == OP_WRITE;
    if (step->op == OP_READ) {
        seat->held_ns += sighting->latency_ns - step->own_ns;
        crew->reader = seat;
    }
    seat->others_ns = crew->reader ? crew->reader->held_ns : 0;
}

static int append(struct threads *threads, struct seat *seat, struct sighting *sighting,
                  struct timing timing, struct error *error)
{
    struct step *step = &sighting->step;
    struct crew *crew = &threads->crews[step->tenant];
    if (!script_tenant(threads->script, step->tenant)->concurrency)
        return lane_append(&seat->lane, threads->script, step, timing, sighting->habit, error);
    if (!TAKE_LEAVING(crew->pooled, true) &&
        !number_lane(threads->script, step->tenant, &crew->pool))
        return out_of_memory(error);
    step->after_replies = 0;
    if (sighting->timeless)
        step->think_ns = timing.wake_ns = 0;
    return lane_append(&crew->pool, threads->script, step, timing, sighting->habit, error);
}

static int deal_background(struct threads *threads, struct sighting *sighting, struct error *error)
{
    struct step *step = &sighting->step;
    struct crew *crew = &threads->crews[step->tenant];
    struct seat *seat = crew->latest;
    if (seat && seat->process != sighting->process)
        for (struct seat *other = crew->seats; other; other = other->next)
            seat = other->process == sighting->process ? other : seat;
    if (!seat && !(seat = crew->latest = add_seat(threads, step->tenant)))
        return out_of_memory(error);
    step->beside = (uint16_t)lane_catch_up(&seat->lane, step->start_ns);
    step->think_ns = step->start_ns - MAX(seat->lane.last_ns, crew->last_ns);
    sighting->habit = seat->lane.habit;
    return append(threads, seat, sighting, (struct timing){0}, error);
}

/* Takes the oldest request off the queue. */
static int deal(struct threads *threads, struct error *error)
{
    struct queued *queued = &threads->queue[threads->dealt++ % LOOKAHEAD];
    struct sighting *sighting = &queued->sighting;
    struct step *step = &sighting->step;
    if (step_is_background(step))
        return deal_background(threads, sighting, error);
    struct crew *crew = &threads->crews[step->tenant];
    struct thread *thread = map_get(&threads->seen, step->tenant, sighting->thread);
    struct seat *seat = thread->seat ? thread->seat : find_seat(threads, sighting);
    if (!seat)
        return out_of_memory(error);
    step->first = !thread->seat && (seat->thread != sighting->thread || !seat->lane.replies);
    step->beside = (uint16_t)lane_catch_up(&seat->lane, step->start_ns);

    int64_t until = threads->queue[thread->latest % LOOKAHEAD].sighting.step.start_ns;
    const struct seat *awaited = step->first ? starter_of(crew, step->start_ns, until)
                                             : child_of(crew, seat, step->start_ns);
    if (!awaited && !step->first)
        awaited = feeder_of(crew, seat, step);
    struct timing timing = {sighting->latency_ns, seat->lane.wake_ns};
    step->think_ns = step->start_ns - seat->lane.last_ns;
    if (awaited && awaited != seat && awaited->reply_ns >= seat->lane.last_ns)
        await(step, &timing, awaited);

    note_transfer(crew, seat, sighting);
    lane_send(&seat->lane, step, sighting->latency_ns);
    if (step->first)
        seat->born_ns = step->start_ns;
    seat->process = sighting->process;
    seat->thread = sighting->thread;
    seat->reply_ns = step->start_ns + sighting->latency_ns;
    seat->next_ns = queued->next_ns;
    thread->seat = crew->latest = seat;
    crew->last_ns = step->start_ns;
    if (queued->next_ns == TIME_NEVER) {
        crew->ended = seat;
        map_remove(&threads->seen, thread);
    }
    return append(threads, seat, sighting, timing, error);
}

int threads_add(struct threads *threads, const struct sighting *sighting, struct error *error)
{
    int status = threads->added - threads->dealt == LOOKAHEAD ? deal(threads, error) : 0;
    if (status < 0)
        return status;
    if (!step_is_background(&sighting->step)) {
        struct thread *thread = map_get(&threads->seen, sighting->step.tenant, sighting->thread);
        if (thread)
            threads->queue[thread->latest % LOOKAHEAD].next_ns = sighting->step.start_ns;
        else if (!(thread = map_put(&threads->seen, sighting->step.tenant, sighting->thread)))
            return out_of_memory(error);
        thread->latest = threads->added;
    }
    threads->queue[threads->added++ % LOOKAHEAD] = (struct queued){*sighting, TIME_NEVER};
    return 0;
}

int threads_finish(struct threads *threads, struct error *error)
{
    int status = 0;
    while (status == 0 && threads->dealt < threads->added)
        status = deal(threads, error);
    for (uint32_t i = 0; status == 0 && i < script_tenant_count(threads->script); i++) {
        struct crew *crew = &threads->crews[i];
        if (crew->pooled)
            status = lane_flush(&crew->pool, threads->script, error);
        for (struct seat *seat = crew->seats; status == 0 && seat; seat = seat->next)
            status = lane_flush(&seat->lane, threads->script, error);
    }
    return status;
}
