#include "bench/replay/play.h"

#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "bench/core/child.h"
#include "bench/core/progress.h"
#include "bench/core/stop.h"
#include "bench/replay/act.h"
#include "common/clock.h"

#define POLL_NS (100 * NS_PER_MS)
/* For the processes to hear of the start, and wake their threads. */
#define LEAD_NS (20 * NS_PER_MS)
#define THREAD_STACK (256 * KIB)
#define LARGEST_CALL (64 * MIB)

struct gate {
    atomic_uint count, waiters;
};

/* In memory that all the processes share. */
struct board {
    atomic_uint_fast64_t ops, bytes; /* that the progress line has yet to show */
    struct performance performance;
};

struct troupe {
    const struct site *site;
    const struct playbook *playbook;
    const struct play_options *options;
    struct board *boards; /* by tenant */
    struct gate *gates;

    /* Of one tenant's process. */
    uint32_t tenant;
    struct actors actors;
    pthread_mutex_t lock; /* holds the threads until the start, and guards the rest */
    int64_t start;
    int result;
    struct error *error;
};

struct player {
    struct troupe *troupe;
    const struct playbook_lane *lane;
    pthread_t thread;
    struct worker *worker;
    size_t room;
    struct performance performance;
};

void performance_merge(struct performance *into, const struct performance *other)
{
    if (!other->tally.ops && !other->failures)
        return;
    into->first = into->tally.ops ? MIN(into->first, other->first) : other->first;
    into->last = MAX(into->last, other->last);
    call_tally_merge(&into->tally, &other->tally);
    histogram_merge(&into->lag, &other->lag);
    if (other->last_due >= into->last_due) {
        into->last_due = other->last_due;
        into->last_lag = other->last_lag;
    }
    if (!into->failures)
        into->failure = other->failure;
    into->failures += other->failures;
    into->lost_direct |= other->lost_direct;
}

static void await_turn(struct gate *gate, uint32_t turn)
{
    struct timespec patience = clock_timespec(POLL_NS);
    for (unsigned count; (count = gate->count) < turn && !stop_requested();) {
        gate->waiters++;
        syscall(SYS_futex, &gate->count, FUTEX_WAIT, count, &patience, NULL, 0);
        gate->waiters--;
    }
}

static void pass_gate(struct gate *gate)
{
    gate->count++;
    if (gate->waiters)
        syscall(SYS_futex, &gate->count, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}

/* The storage's own trouble, as against a trace that lacks some of what happened. */
static bool is_fatal(int number)
{
    return number == EIO || number == ENOSPC || number == EDQUOT || number == EROFS ||
           number == EFBIG || number == ENOTCONN || number == ECONNABORTED || number == EMFILE ||
           number == ENFILE || number == ENOMEM;
}

static void note_failure(struct player *player, const struct step *step, int number)
{
    struct troupe *troupe = player->troupe;
    if (!is_fatal(number) && (step->flags & STEP_MAY_FAIL || player->performance.failures++))
        return;
    struct error *failure = &player->performance.failure;
    error_format(failure, "%s of %s%s: %s", op_name(step->op),
                 step->name == NONE ? "an open file" : "/",
                 step->name == NONE ? "" : troupe->playbook->paths.all.items[step->name].path,
                 strerror(number));
    if (!is_fatal(number))
        return;
    pthread_mutex_lock(&troupe->lock);
    if (!troupe->result)
        troupe->result = error_set(troupe->error, -number, "%s", failure->text);
    pthread_mutex_unlock(&troupe->lock);
    kill(getpid(), SIGTERM);
}

static void count(struct player *player, const struct step *step, int64_t due, int64_t began,
                  uint64_t bytes)
{
    struct performance *performance = &player->performance;
    struct board *board = &player->troupe->boards[player->troupe->tenant];
    performance->first = performance->tally.ops ? performance->first : began;
    performance->last = clock_now() - player->troupe->start;
    enum call call = step->op == OP_READ    ? CALL_READ
                     : step->op == OP_WRITE ? CALL_WRITE
                                            : CALL_GETATTR;
    tally_add(&performance->tally, call, bytes, performance->last - began);
    performance->last_due = due;
    performance->last_lag = began - due;
    histogram_add(&performance->lag, began - due);
    atomic_fetch_add_explicit(&board->ops, 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&board->bytes, bytes, memory_order_relaxed);
}

static void play_step(struct player *player, const struct step *step)
{
    struct troupe *troupe = player->troupe;
    const struct ticket *tickets = troupe->playbook->tickets.items + step->first_ticket;
    double speed = troupe->options->speed;
    int64_t due = speed > 0 ? (int64_t)MIN((double)step->time / speed, 1e18) : 0;
    stop_sleep_until(troupe->start + due);
    for (unsigned i = 0; i < step->ticket_count; i++)
        await_turn(&troupe->gates[tickets[i].gate], tickets[i].turn);
    if (stop_requested())
        return;
    int64_t began = clock_now() - troupe->start;
    int64_t result = act_step(&troupe->actors, player->worker, player->room, step);
    if (!(step->flags & STEP_SUPPLIED))
        count(player, step, due, began, (uint64_t)MAX(result, 0));
    if (result < 0)
        note_failure(player, step, (int)-result);
    for (unsigned i = 0; i < step->ticket_count; i++)
        pass_gate(&troupe->gates[tickets[i].gate]);
}

static void *play_lane(void *argument)
{
    struct player *player = argument;
    const struct step *steps = player->troupe->playbook->steps.items;
    prctl(PR_SET_TIMERSLACK, 1);
    pthread_mutex_lock(&player->troupe->lock);
    pthread_mutex_unlock(&player->troupe->lock);
    for (uint32_t i = player->lane->first; i != NONE && !stop_requested(); i = steps[i].next)
        play_step(player, &steps[i]);
    return NULL;
}

static int start_player(struct troupe *troupe, const struct playbook_lane *lane,
                        struct player *player)
{
    player->troupe = troupe;
    player->lane = lane;
    player->room = MIN(lane->largest_transfer, LARGEST_CALL);
    player->worker = worker_new(troupe->site, player->room, false);
    if (!player->worker)
        return -ENOMEM;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK);
    int failure = pthread_create(&player->thread, &attributes, play_lane, player);
    pthread_attr_destroy(&attributes);
    return -failure;
}

static int play_lanes(struct troupe *troupe, struct player *players, int socket)
{
    const struct playbook *playbook = troupe->playbook;
    struct performance *performance = &troupe->boards[troupe->tenant].performance;
    size_t started = 0;
    int result = 0;
    pthread_mutex_lock(&troupe->lock);
    for (uint32_t i = 0; i < playbook->lanes.count && result == 0; i++)
        if (playbook->lanes.items[i].tenant == troupe->tenant &&
            (result = start_player(troupe, &playbook->lanes.items[i], &players[started])) == 0)
            started++;
    /* The threads that did start end with the process. */
    if (result < 0)
        return error_set(troupe->error, result, "cannot start its threads: %s", strerror(-result));
    result = child_await_go(socket, &troupe->start, troupe->error);
    if (result < 0)
        return result;
    pthread_mutex_unlock(&troupe->lock);
    for (size_t i = 0; i < started; i++) {
        pthread_join(players[i].thread, NULL);
        performance_merge(performance, &players[i].performance);
    }
    performance->lost_direct = troupe->actors.lost_direct;
    return troupe->result ?: stop_check(troupe->error);
}

static int play_tenant(int socket, void *context, struct error *error)
{
    struct troupe *troupe = context;
    const struct playbook *playbook = troupe->playbook;
    const struct playbook_tenant *tenant = &playbook->tenants.items[troupe->tenant];
    struct site_options tag = {troupe->site->dir, troupe->options->as ?: tenant->name};
    struct site own;
    int result = troupe->site->control ? site_open(&own, &tag, error) : 0;
    if (result < 0)
        return result;
    if (fchdir(troupe->site->folder_fd) < 0)
        return error_errno(error, "%s", troupe->site->folder);
    AUTO_FREE int *descriptors = calloc(playbook->handle_count + 1, sizeof *descriptors);
    struct player *players = calloc(tenant->lanes + 1, sizeof *players);
    if (!descriptors || !players)
        return error_set(error, -ENOMEM, "out of memory");
    troupe->actors = (struct actors){playbook, descriptors, troupe->options->direct, false};
    troupe->error = error;
    return play_lanes(troupe, players, socket);
}

/* Until each child has told one thing. */
static int hear_all(const struct troupe *troupe, struct child *children, struct error *error)
{
    size_t count = troupe->playbook->tenants.count, which = count;
    for (size_t heard = 0; heard < count;) {
        int news = child_listen(children, count, clock_now() + POLL_NS, &which, error);
        if (news < 0 && news != -EINTR && which < count)
            error_format(error, "the tenant %s failed in %s: %s",
                         troupe->playbook->tenants.items[which].name, troupe->site->dir,
                         error->text);
        if (news < 0)
            return news;
        heard += news != CHILD_SILENT;
        for (struct board *board = troupe->boards; board < troupe->boards + count; board++)
            progress_add(atomic_exchange(&board->ops, 0), atomic_exchange(&board->bytes, 0));
    }
    return 0;
}

static int direct(struct site *site, struct troupe *troupe, struct child *children,
                  struct error *error)
{
    uint32_t count = troupe->playbook->tenants.count;
    double speed = troupe->options->speed;
    int result = 0;
    for (troupe->tenant = 0; troupe->tenant < count && result == 0; troupe->tenant++)
        result = child_start(&children[troupe->tenant], play_tenant, troupe, error);
    result = result ?: hear_all(troupe, children, error);
    if (result < 0)
        return result;
    site_stage(site, STAGE_TIMED, "replay", "run");
    int64_t start = clock_now() + LEAD_NS;
    if (speed > 0)
        progress_heading(start + (int64_t)MIN((double)troupe->playbook->duration / speed, 1e18),
                         "at %g times the recorded pace", speed);
    for (uint32_t i = 0; i < count; i++)
        child_go(&children[i], start);
    return hear_all(troupe, children, error);
}

int play_playbook(struct site *site, const struct playbook *playbook,
                  const struct play_options *options, struct performance *performances,
                  struct error *error)
{
    uint32_t count = playbook->tenants.count;
    size_t size = count * sizeof(struct board) + playbook->gate_count * sizeof(struct gate);
    AUTO_FREE struct child *children = calloc(count, sizeof *children);
    struct board *boards =
        children ? mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0)
                 : MAP_FAILED;
    if (boards == MAP_FAILED)
        return error_set(error, -ENOMEM, "out of memory");
    struct troupe troupe = {site,
                            playbook,
                            options,
                            boards,
                            (struct gate *)(boards + count),
                            .lock = PTHREAD_MUTEX_INITIALIZER};
    int result = direct(site, &troupe, children, error);
    child_ask_to_end(children, count);
    child_reap(children, count);
    site_end_stage(site);
    for (uint32_t i = 0; i < count; i++)
        performances[i] = boards[i].performance;
    munmap(boards, size);
    return result;
}
