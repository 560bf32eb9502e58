#include "bench/isolate/trial.h"

#include "bench/core/progress.h"
#include "bench/core/stop.h"
#include "bench/isolate/tenant.h"
#include "common/clock.h"
#include "model/insulator.h"

#define TICK_NS (200 * NS_PER_MS)
/* A process that wakes this late had to wait for a processor. */
#define LATE_NS NS_PER_MS

/* The tenants' processes, by the scenario's numbers. */
struct cast {
    const struct scenario *scenario;
    struct child children[SCENARIO_TENANT_LIMIT];
    size_t culprit;
};

struct readings {
    double seconds[THROUGHPUT_READINGS];
    struct {
        double bytes[THROUGHPUT_READINGS], ops[THROUGHPUT_READINGS];
    } tenants[];
};

/* As child_listen, with the progress line kept going. */
static int listen_to(struct cast *cast, int64_t until, struct error *error)
{
    size_t count = cast->scenario->tenant_count, which = count;
    int news;
    do {
        int64_t tick = clock_now() + TICK_NS;
        progress_add(0, 0);
        news = child_listen(cast->children, count, MIN(until, tick), &which, error);
    } while (news == CHILD_SILENT && clock_now() < until);
    if (news >= 0 || which == count)
        return news;
    cast->culprit = which;
    return error_set(error, TRIAL_TENANT_FAILED, "the tenant %s failed: %s",
                     cast->scenario->tenants[which].name, error->text);
}

static int wait_until(struct cast *cast, int64_t until, struct error *error)
{
    int news = listen_to(cast, until, error);
    return news > 0 ? error_set(error, -ECHILD, "a tenant stopped before its time") : news;
}

static int dismiss(struct cast *cast, struct mount *mount, int result, struct error *error)
{
    static const char *const release[] = {"device=none", "link=none", "link.latency=0"};
    struct error ignored; /* the tenants then just take longer to end */
    child_ask_to_end(cast->children, cast->scenario->tenant_count);
    if (mount->control)
        control_set(mount->control, release, ARRAY_SIZE(release), &ignored);
    child_reap(cast->children, cast->scenario->tenant_count);
    if (result < 0 && mount->control && child_has_ended(&mount->daemon))
        result = error_set(error, -ECHILD, "the experiment's instfs daemon has died");
    return mount_stop(mount, result, error);
}

int trial_prepare(const struct scenario *scenario, struct mount *mount, struct error *error)
{
    struct cast cast = {.scenario = scenario};
    CLEANUP(settings_free) struct settings plain;
    settings_init(&plain);
    progress_step("making the commands' files");
    int result = settings_set(&plain, "trace", "off", error) ?: mount_start(mount, &plain, error);
    for (size_t i = 0; i < scenario->tenant_count && result >= 0; i++)
        if (scenario->tenants[i].command)
            result = tenant_prepare(&cast.children[i], scenario, i, mount, error)
                         ?: listen_to(&cast, TIME_NEVER, error);
    return dismiss(&cast, mount, MIN(result, 0), error);
}

/* A run is far too short to fill the cache at the device's own pace. So it is left to those who
 * would be slowest to get their data back, and among equals, to the smallest. */
static bool goes_before(const struct trial *trial, const uint64_t *sizes, size_t a, size_t b)
{
    const double *rates = trial->disk_rates;
    return rates[a] != rates[b] ? rates[a] > rates[b] : sizes[a] > sizes[b];
}

static int set_up(const struct trial *trial, struct cast *cast, struct error *error)
{
    uint64_t sizes[SCENARIO_TENANT_LIMIT];
    size_t end = trial->first + trial->count;
    int result = 0;
    for (size_t i = trial->first; i < end; i++)
        sizes[i] = tenant_need(&trial->scenario->tenants[i], trial->mount).bytes;
    for (size_t started = 0; started < trial->count && result >= 0; started++) {
        size_t next = end;
        for (size_t i = trial->first; i < end; i++)
            if (!cast->children[i].pid && (next == end || goes_before(trial, sizes, i, next)))
                next = i;
        result = tenant_start(&cast->children[next], trial->scenario, next, trial->mount, error)
                     ?: listen_to(cast, TIME_NEVER, error);
    }
    return MIN(result, 0);
}

static int take_reading(const struct trial *trial, struct readings *readings, size_t index,
                        struct error *error)
{
    struct report report;
    int result = control_status(trial->mount->control, CONTROL_SINCE_MOUNT, &report, error);
    if (result < 0)
        return result;
    readings->seconds[index] = report.seconds;
    for (size_t i = 0; i < trial->count; i++) {
        const struct report_tenant *row =
            report_find(&report, trial->scenario->tenants[trial->first + i].name);
        readings->tenants[i].bytes[index] = row ? (double)(row->read_bytes + row->write_bytes) : 0;
        readings->tenants[i].ops[index] = row ? (double)row->ops : 0;
    }
    report_free(&report);
    return 0;
}

static int measure(const struct trial *trial, struct cast *cast, struct trial_result *measured,
                   struct error *error)
{
    struct control *control = trial->mount->control;
    AUTO_FREE struct readings *readings =
        calloc(1, sizeof *readings + trial->count * sizeof *readings->tenants);
    if (!readings)
        return error_set(error, -ENOMEM, "out of memory");
    struct error ignored; /* a trace is as good without the mark */
    control_mark(control, "measure begin", &ignored);
    int result = control_status(control, CONTROL_SINCE_LAST, &measured->report, error);
    if (result < 0)
        return result;
    report_free(&measured->report);
    int64_t began = clock_now(), step = trial->time / (THROUGHPUT_READINGS - 1);
    unsigned late = 0;
    for (size_t i = 0; i < THROUGHPUT_READINGS && result == 0; i++) {
        int64_t due = MAX(began + (int64_t)i * step, clock_now());
        result = wait_until(cast, due, error);
        late += clock_now() - due > LATE_NS;
        result = result ?: take_reading(trial, readings, i, error);
    }
    measured->disturbed = late > THROUGHPUT_READINGS / 10;
    for (size_t i = 0; i < trial->count; i++) {
        measured->bytes[trial->first + i] =
            throughput_estimate(readings->seconds, readings->tenants[i].bytes, trial->confidence);
        measured->ops[trial->first + i] =
            throughput_estimate(readings->seconds, readings->tenants[i].ops, trial->confidence);
    }
    control_mark(control, "measure end", &ignored);
    return result ?: control_status(control, CONTROL_SINCE_LAST, &measured->report, error);
}

/* Returns once the planner has had time to see who holds what. */
static int insulate(struct mount *mount, double promise, struct error *error)
{
    char assignment[48];
    if (promise <= 0)
        return 0;
    snprintf(assignment, sizeof assignment, "insulate=%.15g", promise);
    int result = control_set(mount->control, &(const char *){assignment}, 1, error);
    stop_sleep_until(clock_now() + 2 * INSULATOR_PERIOD_NS);
    return result;
}

static int perform(const struct trial *trial, struct cast *cast, struct trial_result *measured,
                   struct error *error)
{
    for (size_t i = 0; i < trial->count; i++)
        child_go(&cast->children[trial->first + i], 0);
    progress_step("warming up");
    int result = wait_until(cast, clock_now() + trial->scenario->warmup, error);
    progress_step("measuring");
    return result ?: measure(trial, cast, measured, error);
}

int trial_run(const struct trial *trial, const struct settings *settings,
              struct trial_result *result, struct error *error)
{
    struct cast cast = {.scenario = trial->scenario};
    progress_step("setting up");
    /* The planner would take set-up for the tenants' work, so it joins in after that. */
    struct settings unplanned = *settings;
    int performed = settings_set(&unplanned, "insulate", "default", error)
                        ?: mount_start(trial->mount, &unplanned, error)
                        ?: set_up(trial, &cast, error)
                        ?: insulate(trial->mount, settings->insulate, error)
                        ?: perform(trial, &cast, result, error);
    int status = dismiss(&cast, trial->mount, performed, error);
    if (performed == 0 && status < 0)
        report_free(&result->report);
    result->culprit = cast.culprit;
    return status;
}
