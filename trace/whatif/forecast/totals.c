/* A forecast from a summary alone. The summary has no offsets, so how often the disk must position
 * is read from what a recorded disk was seen to take, or else guessed. */
#include <math.h>

#include "model/device.h"
#include "trace/whatif/forecast/forecast.h"

/* Seconds for each of the tenant's requests. */
struct cost {
    double reading, writing; /* occupancy */
    double waited;           /* the part of a response */
};

struct side {
    double share, bytes; /* of all requests; the mean of one */
};

static struct side side_of(const struct report_tenant *row, bool write)
{
    double count = (double)row->ops_by_kind[write ? OP_WRITE : OP_READ];
    double bytes = (double)(write ? row->write_bytes : row->read_bytes);
    return (struct side){count / (double)row->ops, count > 0 ? bytes / count : 0};
}

static struct cost cost_of(const struct device *device, const struct report_tenant *row,
                           double misses, double moves, bool waits_for_writes)
{
    struct cost cost = {0};
    for (int write = 0; write < 2; write++) {
        struct side side = side_of(row, write);
        for (int moved = 0; moved < 2; moved++) {
            struct device_cost one = device_transfer(device, write, (uint64_t)side.bytes, moved);
            double weight = side.share * (write ? 1 : misses) * (moved ? moves : 1 - moves) / 1e9;
            *(write ? &cost.writing : &cost.reading) += weight * (double)one.occupancy;
            cost.waited += !write || waits_for_writes ? weight * (double)one.span : 0;
        }
    }
    return cost;
}

static double disk_demand(const struct settings *settings, const struct report_tenant *row,
                          double misses, double moves)
{
    struct device disk = device_disk(settings);
    struct cost cost = cost_of(&disk, row, misses, moves, true);
    return cost.reading + cost.writing;
}

static int64_t cache_of(const struct settings *settings, const char *name)
{
    const struct tenant_settings *own = settings_tenant(settings, name);
    return own && own->cache != SETTING_UNSET ? own->cache : settings->cache;
}

/* How the tenant used the disk. */
struct access {
    double misses, moves;
    bool known;
};

/* Too little demand for its misses means that it seldom moved; too much, that prefetch read what it
 * then hit. */
static struct access infer_access(const struct settings *before, const struct report_tenant *row)
{
    struct access access = {1 - row->hit_ratio, 1, false};
    double channels = node_capacity_of(before, RESOURCE_DISK);
    if (channels <= 0)
        return access;
    double seen = row->demand_s[RESOURCE_DISK] / (double)row->ops / channels;
    if (seen > 1.02 * disk_demand(before, row, access.misses, 1))
        access.misses = 1;
    double least = disk_demand(before, row, access.misses, 0);
    double most = disk_demand(before, row, access.misses, 1);
    access.known = most > 1.05 * least || most <= 0;
    if (access.known && most > 0)
        access.moves = MIN(MAX((seen - least) / (most - least), 0), 1);
    return access;
}

static void apply_limits(struct laws_class *class, const struct tenant_settings *own,
                         const struct report_tenant *row)
{
    struct side reads = side_of(row, false), writes = side_of(row, true);
    double bytes = reads.share * reads.bytes + writes.share * writes.bytes, cycle = 0;
    if (own && own->limit_iops > 0)
        cycle = (reads.share + writes.share) / own->limit_iops;
    if (own && own->limit_bandwidth)
        cycle = MAX(cycle, bytes / (double)own->limit_bandwidth);
    double unlimited = laws_bounds(&(struct laws_class){1,
                                                        0,
                                                        {class->demand[0], class->demand[1],
                                                         class->demand[2], class->demand[3]},
                                                        class->delay})
                           .response_low;
    class->delay += MAX(class->customers * cycle - class->think - unlimited, 0);
}

struct world {
    const struct study *study;
    struct settings before, after;
};

static void set_demands(const struct world *world, struct figures *figures, struct access access,
                        const struct report *report)
{
    const struct report_tenant *row = &figures->row;
    const struct settings *after = &world->after;
    struct laws_class *class = &figures->class;
    struct device disk = device_disk(after), link = device_link(after);
    bool syncs = after->write == WRITE_THROUGH || !cache_of(after, row->name) ||
                 row->ops_by_kind[OP_FSYNC] > row->ops / 100;
    struct cost on_disk = cost_of(&disk, row, access.misses, access.moves, syncs);
    struct cost on_link = cost_of(&link, row, 1, 0, true);
    double requests = (double)row->ops, backing = row->demand_s[RESOURCE_BACKING] / requests;
    if (disk.channels && (world->study->question->without_backing ||
                          trace_info(world->study->question->trace)->origin.source))
        backing = 0;
    class->demand[RESOURCE_CPU] =
        row->demand_s[RESOURCE_CPU] / requests / MAX(report->resources[RESOURCE_CPU].capacity, 1);
    class->demand[RESOURCE_BACKING] = backing / report->resources[RESOURCE_BACKING].capacity;
    class->demand[RESOURCE_DISK] = on_disk.reading + on_disk.writing;
    class->demand[RESOURCE_LINK] = on_link.reading + on_link.writing;
    class->delay = MAX(on_disk.waited + on_link.waited, backing);
    for (int resource = 0; resource < RESOURCE_COUNT; resource++)
        class->delay -= class->demand[resource];

    struct side reads = side_of(row, false), writes = side_of(row, true);
    figures->users = (struct laws_users){
        .service = backing + row->demand_s[RESOURCE_CPU] / requests + on_link.waited,
        .read = {reads.share * access.misses, 1,
                 on_disk.reading > 0 ? on_disk.reading / (reads.share * access.misses) : 0},
        .write = {writes.share, 1, on_disk.writing > 0 ? on_disk.writing / writes.share : 0},
    };
}

static void describe_tenant(const struct world *world, struct figures *figures,
                            struct forecast *forecast)
{
    struct report_tenant *row = &figures->row;
    const struct script_tenant *tenant = script_tenant(&world->study->script, figures->tenant);
    struct laws_class *class = &figures->class;
    /* Little's law gives the fewest threads that could have done it. */
    class->customers = MAX(ceil(row->ops_per_s * row->latency.mean - 0.05), 1);
    class->think = row->ops_per_s > 0 ? class->customers / row->ops_per_s - row->latency.mean : 0;
    class->think = MAX(class->think, 0);
    if (tenant->concurrency)
        class->customers = tenant->concurrency;

    AUTO_SETTINGS struct settings recorded;
    trace_settings_at(tenant->trace, TIME_NEVER, &recorded);
    const struct settings *before =
        tenant->trace == world->study->question->trace ? &world->before : &recorded;
    struct access access = infer_access(before, row);
    int64_t cache = cache_of(&world->after, row->name), cache_before = cache_of(before, row->name);
    if (!cache) {
        access.misses = 1;
        row->miss_blocks += TAKE_LEAVING(row->hit_blocks, 0);
        row->hit_ratio = 0;
    }
    set_demands(world, figures, access, &forecast->report);
    apply_limits(class, settings_tenant(&world->after, row->name), row);

    bool same_cache =
        !cache || (cache == cache_before && world->after.prefetch == before->prefetch &&
                   world->after.cache_policy == before->cache_policy);
    double demand = class->demand[RESOURCE_DISK];
    figures->disk = (struct interval){1, 1};
    if (demand > 0 && !(access.known && same_cache))
        figures->disk = (struct interval){
            disk_demand(&world->after, row, same_cache ? access.misses : 0, 0) / demand,
            disk_demand(&world->after, row, 1, 1) / demand};
    if (node_capacity_of(&world->after, RESOURCE_DISK) <= 0)
        return;
    if (!same_cache)
        study_say(forecast->doubts,
                  "%s: totals cannot show what another cache or prefetch would hit, so its hit "
                  "ratio is kept",
                  row->name);
    if (!access.known)
        study_say(forecast->doubts,
                  "%s: totals do not show whether it is sequential, so it is taken to be random",
                  row->name);
}

int forecast_by_totals(const struct study *study, const struct changes *changes,
                       struct forecast *forecast, struct error *error)
{
    uint32_t count = script_tenant_count(&study->script);
    struct world world = {study, .before = {0}};
    int status = study_settings(study, changes, &world.after, error);
    study_settings(study, &(struct changes){0}, &world.before, &(struct error){0});
    if (status == 0 && !(forecast->figures = calloc(count, sizeof(*forecast->figures))))
        status = error_set(error, -ENOMEM, "cannot predict: out of memory");

    struct report *report = &forecast->report;
    report_init(report);
    report->seconds = MAX(study->measured.seconds, 1e-6);
    for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++)
        report->resources[resource].capacity = resource_is_simulated(resource)
                                                   ? node_capacity_of(&world.after, resource)
                                                   : study->measured.resources[resource].capacity;
    forecast->method = "laws";
    forecast->doubts = json_array();
    study_say(forecast->doubts, "this comes from totals, by mean value analysis: each tenant is "
                                "taken as a steady closed loop, all at once and in one queue");
    if (study->question->time_ns || study->question->loops.count)
        report_warn(report, "--time and --loop apply to a replay, so they change nothing here");
    for (uint32_t i = 0; status == 0 && i < count; i++) {
        const struct script_tenant *tenant = script_tenant(&study->script, i);
        const struct report_tenant *row = report_find(&study->measured, tenant->name);
        if (tenant->dropped || !row || !row->ops || study_is_bystander(study, i))
            continue;
        struct figures *figures = &forecast->figures[forecast->count++];
        *figures = (struct figures){*row, i, .observations = row->ops};
        describe_tenant(&world, figures, forecast);
    }
    settings_free(&world.before);
    settings_free(&world.after);
    return status < 0 ? status : forecast_solve(forecast, error);
}
