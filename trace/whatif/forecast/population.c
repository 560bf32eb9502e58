/* So many users of each class, where a user is the mean of the class's tenants. */
#include <math.h>
#include <string.h>

#include "common/table.h"
#include "common/text.h"
#include "trace/portrait/classes.h"
#include "trace/whatif/forecast/forecast.h"

#define GROUP_LIMIT 256
#define USER_LIMIT 1000000

/* One entry of the population. */
struct group {
    char name[TENANT_NAME_SIZE];
    uint32_t tenant; /* or SCRIPT_NO_TENANT, and */
    unsigned class;
    uint64_t users;
};

/* A tenant's name outranks a class's number. */
static int parse_group(const struct study *study, const char *text, struct group *group,
                       struct error *error)
{
    char written[TENANT_NAME_SIZE];
    const char *value = study_split(text, written);
    if (!value || units_parse_count(value, &group->users, error) < 0 || !group->users ||
        group->users > USER_LIMIT)
        return error_set(error, -EINVAL,
                         "--population '%s' must be CLASS=N or TENANT=N, with N from 1 to %d", text,
                         USER_LIMIT);
    const char *name = text_trim(written);
    const char *number = strncasecmp(name, "class", 5) == 0 ? text_skip_space(name + 5) : name;
    uint64_t class;
    group->tenant = script_find(&study->script, name);
    if (group->tenant != SCRIPT_NO_TENANT) {
        snprintf(group->name, sizeof(group->name), "%s", name);
    } else if (units_parse_count(number, &class, error) == 0 && class && class <= TENANT_LIMIT) {
        group->class = (unsigned)class;
        snprintf(group->name, sizeof(group->name), "class %u", group->class);
    } else {
        return study_find(study, name, error);
    }
    return 0;
}

/* Returns their number. */
static int parse_groups(const struct study *study, struct group *groups, struct error *error)
{
    const struct cli_list *list = &study->question->population;
    int count = 0;
    for (size_t i = 0; i < list->count; i++) {
        AUTO_FREE char *copy = strdup(list->items[i]);
        for (char *rest = copy, *item; (item = strsep(&rest, ","));) {
            if (count == GROUP_LIMIT)
                return error_set(error, -EINVAL, "--population takes at most %d classes",
                                 GROUP_LIMIT);
            int status = parse_group(study, item, &groups[count], error);
            if (status < 0)
                return status;
            for (int earlier = 0; earlier < count; earlier++)
                if (strcmp(groups[earlier].name, groups[count].name) == 0)
                    return error_set(error, -EINVAL, "--population names %s twice; give it once",
                                     groups[count].name);
            count++;
        }
    }
    return count;
}

static int find_classes(struct study *study, struct error *error)
{
    const struct question *question = study->question;
    uint32_t class_of[TENANT_LIMIT], count = script_tenant_count(&study->script);
    int status = classes_assign(question->trace, &question->filter, class_of, error);
    if (status < 0)
        return status;
    if (!(study->classes = calloc(count, sizeof(*study->classes))))
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    for (uint32_t i = 0; i < count; i++) {
        const struct script_tenant *tenant = script_tenant(&study->script, i);
        study->classes[i] = tenant->trace == question->trace ? class_of[tenant->traced] : 0;
    }
    return 0;
}

int forecast_prepare_population(struct study *study, struct error *error)
{
    struct group groups[GROUP_LIMIT];
    int count = parse_groups(study, groups, error);
    for (int i = 0; i < count; i++)
        if (groups[i].tenant == SCRIPT_NO_TENANT)
            return find_classes(study, error);
    return MIN(count, 0);
}

static void blend(double *mean, double value, double weight)
{
    *mean += weight * (value - *mean);
}

static void blend_use(struct laws_disk_use *mean, const struct laws_disk_use *use, double weight)
{
    double chance = mean->chance, visits = chance * mean->visits, time = visits * mean->time;
    blend(&chance, use->chance, weight);
    blend(&visits, use->chance * use->visits, weight);
    blend(&time, use->chance * use->visits * use->time, weight);
    if (visits > 0)
        *mean = (struct laws_disk_use){chance, visits / chance, time / visits};
}

static double unqueued_response(const struct laws_class *class)
{
    double response = class->delay;
    for (int resource = 0; resource < LAWS_STATIONS; resource++)
        response += class->demand[resource];
    return response;
}

/* Demands are means over the members' requests. Until the last, `class.customers` is the sum of
 * their threads, and `class.think` that of the rates that they would reach without queues. */
static void add_member(struct figures *sum, const struct figures *member)
{
    struct report_tenant *row = &sum->row;
    row->ops += member->row.ops;
    for (int op = 0; op < OP_COUNT; op++)
        row->ops_by_kind[op] += member->row.ops_by_kind[op];
    row->errors += member->row.errors;
    row->read_bytes += member->row.read_bytes;
    row->write_bytes += member->row.write_bytes;
    row->hit_blocks += member->row.hit_blocks;
    row->miss_blocks += member->row.miss_blocks;
    row->hit_ratio = (double)row->hit_blocks / MAX((double)(row->hit_blocks + row->miss_blocks), 1);
    sum->observations += member->observations;
    sum->disk.low = MIN(sum->disk.low, member->disk.low);
    sum->disk.high = MAX(sum->disk.high, member->disk.high);

    const struct laws_class *class = &member->class;
    double weight = (double)member->row.ops / (double)row->ops;
    for (int resource = 0; resource < LAWS_STATIONS; resource++)
        blend(&sum->class.demand[resource], class->demand[resource], weight);
    blend(&sum->class.delay, class->delay, weight);
    blend(&sum->users.service, member->users.service, weight);
    blend_use(&sum->users.read, &member->users.read, weight);
    blend_use(&sum->users.write, &member->users.write, weight);
    bool closed = member->loop == LOOP_CLOSED;
    sum->class.customers += closed ? MAX(class->customers, 1) : 1;
    sum->class.think += closed
                            ? class->customers / MAX(unqueued_response(class) + class->think, 1e-9)
                            : member->row.ops_per_s;
}

static int describe_group(const struct study *study, const struct forecast *forecast,
                          const struct group *group, struct figures *sum, struct error *error)
{
    *sum = (struct figures){.tenant = SCRIPT_NO_TENANT, .disk = {1, 1}};
    memcpy(sum->row.name, group->name, sizeof(sum->row.name));
    double members = 0;
    for (size_t i = 0; i < forecast->count; i++) {
        uint32_t tenant = forecast->figures[i].tenant;
        if (group->tenant == SCRIPT_NO_TENANT ? study->classes[tenant] == group->class
                                              : tenant == group->tenant) {
            add_member(sum, &forecast->figures[i]);
            members++;
        }
    }
    if (!members)
        return error_set(error, -EINVAL,
                         "--population names %s, which has no requests here; insttrace "
                         "characterize lists the tenants and their classes",
                         group->name);
    double threads = round(sum->class.customers / members), rate = sum->class.think / members;
    sum->class.think = rate > 0 ? MAX(threads / rate - unqueued_response(&sum->class), 0) : 0;
    sum->users.think = sum->class.think;
    sum->users.count = sum->class.customers = threads * (double)group->users;
    return 0;
}

static json_t *describe_light_load(const struct figures *figures, const struct group *groups,
                                   size_t count)
{
    struct laws_users classes[GROUP_LIMIT];
    json_t *rows = json_array();
    for (size_t i = 0; i < count; i++) {
        classes[i] = figures[i].users;
        json_t *row = json_pack("{so}", "name", text_json(groups[i].name));
        output_set_count(row, "users", groups[i].users);
        output_set_number(row, "latency_s", laws_users_response(&classes[i]));
        json_array_append_new(rows, row);
    }
    struct laws_forecast light = laws_population(classes, count);
    json_t *unqueued = json_object();
    output_set_number(unqueued, "latency_s", light.response);
    output_set_number(unqueued, "ops_per_s", light.throughput);
    return json_pack("{so so}", "classes", rows, "unqueued", unqueued);
}

int forecast_population(const struct study *study, struct forecast *forecast, struct error *error)
{
    struct group groups[GROUP_LIMIT];
    int count = parse_groups(study, groups, error);
    if (count < 0)
        return count;
    AUTO_FREE struct figures *classes = calloc((size_t)count + 1, sizeof(*classes));
    if (!classes)
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    uint64_t users = 0;
    bool uses_cache = false;
    for (int i = 0; i < count; i++) {
        int status = describe_group(study, forecast, &groups[i], &classes[i], error);
        if (status < 0)
            return status;
        users += groups[i].users;
        uses_cache |= classes[i].row.hit_ratio > 0.05;
    }
    if (uses_cache && users > forecast->count)
        study_say(forecast->doubts,
                  "hit ratios and streams were seen with %zu tenant%s; more users would compete "
                  "for the cache, and break each other's streams",
                  forecast->count, forecast->count == 1 ? "" : "s");

    struct report old = forecast->report, *report = &forecast->report;
    report_init(report);
    report->seconds = MAX(old.seconds, 1e-6);
    memcpy(report->resources, old.resources, sizeof(old.resources));
    report_free(&old);
    free(forecast->figures);
    forecast->figures = TAKE(classes);
    forecast->count = (size_t)count;
    forecast->method = "laws";
    json_object_set_new(report->extra, "population",
                        describe_light_load(forecast->figures, groups, forecast->count));
    return forecast_solve(forecast, error);
}
