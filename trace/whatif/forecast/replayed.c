/* The figures of a replay, and how far they can be trusted. */
#include <math.h>

#include "common/clock.h"
#include "trace/whatif/forecast/forecast.h"

/* Half-widths of an interval, as logarithms. They are set so that the intervals of contrib/accuracy
 * hold as often as they claim. */
#define MODEL_ERROR 0.03
#define HOST_ERROR 0.55 /* of time on processors, which a run on the same machine repeats badly */
#define SHARING_ERROR 0.08  /* small shifts in timing change who goes first */
#define QUEUEING_ERROR 0.25 /* of the part of latency that is spent waiting */

/* Latency is a small difference of larger times, and so swings more than they do. */
#define LATENCY_SWING 1.5
/* Programs start about this much earlier or later from run to run, which changes who they meet. */
#define START_ERROR_S 0.1

static double part(double some, double all)
{
    return all > 0 ? MIN(MAX(some / all, 0), 1) : 0;
}

static struct interval within(double a, double b, double c)
{
    double reach = sqrt(MODEL_ERROR * MODEL_ERROR + a * a + b * b + c * c);
    return (struct interval){exp(-reach), exp(reach)};
}

static void set_intervals(struct figures *figures, const struct outcome *outcome,
                          const struct evidence *evidence, double others)
{
    double latency = (double)outcome->tally.counters[TALLY_LATENCY_NS];
    double requests = (double)figures->row.ops, cycle = latency + outcome->think_ns;
    double host_error = hypot(HOST_ERROR, stats_z(FORECAST_CONFIDENCE) * evidence->spread /
                                              sqrt((double)MAX(evidence->windows, 1)));
    double waits =
        (double)(outcome->state.wait_ns[RESOURCE_DISK] + outcome->state.wait_ns[RESOURCE_LINK]);
    double waiting = part(waits, latency), slack = part(outcome->on_time_ns, cycle);
    /* With time to spare before each request, nothing but the schedule sets the pace. */
    double bound = slack > 0.2 ? 0 : 1;
    double sharing = SHARING_ERROR + part(START_ERROR_S, figures->row.seconds);
    figures->host_share = part(outcome->host_latency_ns + outcome->host_think_ns, cycle);
    figures->throughput = within(bound * host_error * figures->host_share, bound * sharing * others,
                                 0.3 / sqrt(requests));
    figures->latency = within(
        LATENCY_SWING * host_error *
            MAX(part(outcome->host_latency_ns, latency), waiting * bound * figures->host_share),
        (sharing + QUEUEING_ERROR * waiting * (1 - bound)) * MAX(others, 1 - bound),
        0.3 / sqrt(requests));
}

static struct laws_disk_use disk_use(uint64_t requests, uint64_t of_kind, uint64_t visits,
                                     double ns)
{
    if (!visits || !of_kind)
        return (struct laws_disk_use){0};
    return (struct laws_disk_use){(double)of_kind / (double)requests,
                                  (double)visits / (double)of_kind, ns / 1e9 / (double)visits};
}

/* Demand is what was served by its last reply, since write-back after that held nobody up. Work
 * that it does not wait for, such as prefetch, is demand that is no part of its response, and so a
 * negative delay. */
static void set_class(struct figures *figures, const struct outcome *outcome,
                      const struct report *report)
{
    const struct report_tenant *row = &figures->row;
    struct laws_class *class = &figures->class;
    double requests = (double)row->ops, demand = 0, wait = 0;
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
        double capacity = report->resources[resource].capacity;
        double busy = resource_is_simulated(resource)
                          ? clock_seconds(outcome->state.demand_ns[resource])
                          : row->demand_s[resource];
        class->demand[resource] = capacity > 0 ? busy / requests / capacity : 0;
        demand += class->demand[resource];
        wait += clock_seconds(outcome->state.wait_ns[resource]) / requests;
    }
    double response = row->latency.mean, unqueued = MIN(response, MAX(response - wait, demand));
    /* A tenant that has no thread for a while counts as one that thinks. */
    class->think = MAX(outcome->think_ns / 1e9, row->seconds - response * requests) / requests;
    class->customers = MAX(row->ops_per_s * (response + class->think), 1);
    class->delay = unqueued - demand;

    struct laws_users *users = &figures->users;
    users->read =
        disk_use(row->ops, row->ops_by_kind[OP_READ], outcome->disk_reads, outcome->disk_read_ns);
    users->write = disk_use(row->ops, row->ops - row->ops_by_kind[OP_READ], outcome->disk_writes,
                            outcome->disk_write_ns);
    users->service = (row->demand_s[RESOURCE_CPU] + row->demand_s[RESOURCE_BACKING] +
                      row->demand_s[RESOURCE_LINK]) /
                     requests;
}

static enum loop usual_loop(const struct outcome *outcome)
{
    enum loop usual = LOOP_CLOSED;
    for (enum loop loop = 0; loop < LOOP_COUNT; loop++)
        usual = outcome->by_loop[loop] > outcome->by_loop[usual] ? loop : usual;
    return usual;
}

/* How much of the simulated resources the other tenants take, up to 1 for a third or more. */
static double company(const struct report *report, const struct report_tenant *row)
{
    double most = 0;
    for (enum resource resource = RESOURCE_DISK; resource <= RESOURCE_LINK; resource++)
        most = MAX(most, report->resources[resource].utilization - row->utilization[resource]);
    return MIN(3 * most, 1);
}

/* Tenants that were recorded side by side, as services and timed benchmarks are, may come apart. */
static void note_parting(const struct study *study, const struct replay *replay,
                         struct report *report)
{
    const struct script *script = &study->script;
    int64_t recorded = script->span.last_ns - script->span.first_ns, latest = 0, earliest = 0;
    const struct script_tenant *first_done = NULL;
    for (uint32_t i = 0; i < replay->count; i++) {
        const struct script_tenant *tenant = script_tenant(script, i);
        int64_t end = replay->outcomes[i].tally.requests.last_ns - script->span.first_ns;
        if (!tenant->steps || study_is_bystander(study, i) ||
            script->span.last_ns - tenant->span.last_ns > recorded / 20)
            continue;
        latest = MAX(latest, end);
        if (!first_done || end < earliest) {
            first_done = tenant;
            earliest = end;
        }
    }
    if (first_done && earliest < latest / 4 * 3)
        report_warn(
            report,
            "%s runs out of requests early, and the others then have its part; if it would keep "
            "going, add --time %s",
            first_done->name, units_exact_time((recorded / NS_PER_S + 1) * NS_PER_S).text);
}

static void note_backing(const struct replay *replay, struct report *report)
{
    double latency = 0, real = 0, requests = 0;
    for (uint32_t i = 0; i < replay->count; i++) {
        latency += (double)replay->outcomes[i].tally.counters[TALLY_LATENCY_NS];
        real += replay->outcomes[i].host_latency_ns;
    }
    for (size_t i = 0; i < report->tenant_count; i++)
        requests += (double)report->tenants[i].ops;
    if (report->resources[RESOURCE_DISK].capacity > 0 && real > latency / 2 &&
        real > requests * 100e3)
        report_warn(report, "the real storage is slower than this device, and sets the pace as it "
                            "would on a mount; add --without-backing to replace it");
}

int forecast_by_replay(const struct study *study, const struct changes *changes,
                       struct forecast *forecast, struct error *error)
{
    const struct question *question = study->question;
    struct replay_plan plan = {
        .script = &study->script,
        .trace = question->trace,
        .changes = changes,
        .adjustments = study->adjustments,
        .time_ns = question->time_ns,
        .without_backing = question->without_backing ||
                           (trace_info(question->trace)->origin.source && !question->model),
    };
    CLEANUP(replay_free) struct replay replay;
    int status = replay_run(&plan, &replay, error);
    if (status < 0)
        return status;
    if (!(forecast->figures = calloc(replay.count, sizeof(*forecast->figures))))
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    forecast->method = "replay";
    forecast->doubts = json_array();
    forecast->report = TAKE_LEAVING(replay.report, (struct report){0});
    struct report *report = &forecast->report;
    for (uint32_t i = 0; i < replay.count; i++) {
        const struct report_tenant *row =
            report_find(report, script_tenant(&study->script, i)->name);
        if (!row)
            continue;
        struct figures *figures = &forecast->figures[forecast->count++];
        *figures = (struct figures){*row, i, usual_loop(&replay.outcomes[i]), .disk = {1, 1},
                                    .observations = row->ops};
        figures->row.plan = NULL;
        set_class(figures, &replay.outcomes[i], report);
        set_intervals(figures, &replay.outcomes[i], &study->evidence[i], company(report, row));
    }
    if (replay.settings_changed)
        report_warn(report, "the settings changed while this was recorded, and change at the same "
                            "requests here, under yours; --from and --to choose one period");
    if (replay.ran_out)
        study_say(
            report->seconds < clock_seconds(question->time_ns) / 2 ? forecast->doubts
                                                                   : report->warnings,
            "a tenant ran out of recorded requests before --time, so the prediction ends there");
    if (!question->time_ns)
        note_parting(study, &replay, report);
    note_backing(&replay, report);
    return 0;
}
