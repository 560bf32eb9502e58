/* Every tenant gets the promised part of its share of what it gets alone. */
#include "tests/model/rig.h"

#include <string.h>

#define HUGE_FILE (1024 * GIB)
#define MOST_TENANTS 8

struct mix {
    const char *device;
    double promise;
    uint64_t cache;
    double seconds;
    size_t count;
    struct member {
        struct client client;
        double share; /* 0 for 1 */
        int threads;  /* 0 for 1 */
        bool warm;    /* its file is read into the cache first */
    } members[MOST_TENANTS];
};

struct outcome {
    double rates[MOST_TENANTS];
    bool declared[MOST_TENANTS]; /* the planner said that it could not keep the promise */
};

static double share_of(const struct member *member)
{
    return member->share > 0 ? member->share : 1;
}

static void start(struct rig *rig, const struct member *member, uint32_t tenant)
{
    struct client client = member->client;
    client.tenant = tenant;
    client.file = tenant * 100;
    for (int i = 0; i < MAX(member->threads, 1); i++) {
        rig_add(rig, client);
        client.file += !member->warm;
    }
}

/* Filling a cache at the pace of random reads would take minutes. */
static void warm(struct rig *rig, const struct member *member, uint32_t tenant)
{
    if (member->warm)
        rig_submit(rig, (struct node_request){0, tenant, OP_READ, OP_FLAG_SETUP, tenant * 100,
                                              .size = member->client.span});
}

static bool is_declared(const struct rig *rig, uint32_t tenant)
{
    CLEANUP(report_free) struct report report;
    struct report_tenant row = {0};
    report_init(&report);
    if (rig->insulator)
        insulator_report(rig->insulator, tenant, &report, &row);
    json_decref(row.plan);
    return json_array_size(report.warnings) > 0;
}

/* Runs the members from `first` up to `end`. */
static void run(const struct mix *mix, size_t first, size_t end, bool insulated, double seconds,
                struct outcome *outcome)
{
    char text[1024];
    int length =
        snprintf(text, sizeof(text), "device=%s cache=%zu", mix->device, (size_t)mix->cache);
    if (insulated)
        length += sprintf(text + length, " insulate=%g", mix->promise);
    for (size_t i = first; i < end; i++)
        length += sprintf(text + length, " tenant.%c.share=%g", (int)('a' + i),
                          share_of(&mix->members[i]));
    AUTO_RIG struct rig *rig = rig_create(text);
    rig->live = true;
    for (size_t i = first; i < end; i++)
        start(rig, &mix->members[i], (uint32_t)i);
    for (int second = 0; second < 3; second++) {
        for (size_t i = first; i < end; i++)
            warm(rig, &mix->members[i], (uint32_t)i);
        rig_run(rig, end - first > 1 ? 1 : 0.2);
    }
    rig_run(rig, seconds);
    for (const struct client *client = rig->clients; client < rig->clients + rig->client_count;
         client++) {
        outcome->rates[client->tenant] += (double)client->requests / seconds;
        outcome->declared[client->tenant] = is_declared(rig, client->tenant);
    }
}

/* The least efficiency of those for whom the planner did not give the promise up. */
static double least_efficiency(const struct mix *mix, bool insulated, size_t *declared)
{
    struct outcome alone = {0}, together = {0};
    double shares = 0, least = INFINITY;
    for (size_t i = 0; i < mix->count; i++) {
        const struct member *member = &mix->members[i];
        bool steady = member->warm || (member->client.jumps == 0);
        run(mix, i, i + 1, false, steady ? 2 : 40, &alone);
        shares += share_of(&mix->members[i]);
    }
    run(mix, 0, mix->count, insulated, mix->seconds, &together);
    for (size_t i = 0; i < mix->count; i++) {
        double efficiency =
            together.rates[i] / alone.rates[i] * shares / share_of(&mix->members[i]);
        if (together.declared[i])
            ++*declared;
        else
            least = MIN(least, efficiency);
    }
    return least;
}

#define STREAM                                                                                     \
    {                                                                                              \
        .client = {.span = HUGE_FILE, .size = 64 * KIB }                                           \
    }
#define RANDOM                                                                                     \
    {                                                                                              \
        .client = {.span = HUGE_FILE, .size = 4 * KIB, .jumps = 1 }                                \
    }
#define WRITER                                                                                     \
    {                                                                                              \
        .client = {.span = HUGE_FILE, .size = 64 * KIB, .writes = 1 }                              \
    }
#define LOOP                                                                                       \
    {                                                                                              \
        .client = {.span = 24 * MIB, .size = 64 * KIB, .think = NS_PER_MS}, .warm = true           \
    }
#define HOT                                                                                        \
    {                                                                                              \
        .client = {.span = 40 * MIB, .size = 4 * KIB, .jumps = 1, .think = NS_PER_MS},             \
        .warm = true                                                                               \
    }

static void the_scenarios_collapse_and_insulation_mends_them(UNUSED_STATE)
{
    static const struct mix scenarios[] = {
        {.count = 2, .members = {STREAM, STREAM}},
        {.count = 2, .members = {STREAM, RANDOM}},
        {.count = 2, .members = {STREAM, HOT}},
        {.count = 2, .members = {WRITER, RANDOM}},
        {.count = 8, .members = {STREAM, STREAM, STREAM, RANDOM, RANDOM, WRITER, WRITER, LOOP}},
    };
    for (size_t i = 0; i < 4 * ARRAY_SIZE(scenarios); i++) {
        struct mix mix = scenarios[i / 4];
        mix.device = i % 2 ? "hdd" : "cheetah";
        mix.promise = i / 2 % 2 ? 0.75 : 0.9;
        mix.cache = 64 * MIB;
        mix.seconds = mix.count > 2 ? 15 : 8;
        size_t declared = 0;
        assert_true(least_efficiency(&mix, true, &declared) >= mix.promise);
        assert_int_equal(declared, 0);
        if (mix.promise == 0.9)
            assert_true(least_efficiency(&mix, false, &declared) < 0.75);
    }
}

static struct member random_member(struct random *random, uint64_t cache, bool small)
{
    struct member member = {
        .client = {.span = HUGE_FILE, .size = 4 * KIB << random_below(random, small ? 4 : 7)},
        .share = random_below(random, 2) ? 1 : (double)(1 + random_below(random, 4)),
        .threads = random_below(random, 4) ? 1 : 3,
    };
    struct client *client = &member.client;
    switch (random_below(random, 12)) {
    case 0: /* a stream */
        client->size = MAX(client->size, 32 * KIB);
        break;
    case 1: /* short runs */
        client->jumps = 0.02 + random_uniform(random) / 2;
        break;
    case 2: /* a sequential writer */
        client->size = MAX(client->size, 32 * KIB);
        client->writes = 1;
        break;
    case 3: /* a database */
        client->jumps = 1;
        client->writes = 0.3;
        client->flags = OP_FLAG_SYNC;
        break;
    case 4: /* one that thinks */
        client->jumps = (double)random_below(random, 2);
        client->think = (int64_t)(1e6 * exp2(6 * random_uniform(random)));
        break;
    case 5: /* a working set, read at random or in a loop, that may or may not fit */
    case 6:
        client->jumps = (double)random_below(random, 2);
        client->size = MIN(client->size, 32 * KIB);
        client->span = cache / 16 + random_below(random, cache * 3 / 4);
        client->think = small ? 4 * NS_PER_MS : NS_PER_MS;
        member.threads = 1;
        member.warm = true;
        break;
    case 7: /* one that reads or writes many files, one after another */
        client->file_bytes = client->size << random_below(random, 7);
        client->writes = (double)random_below(random, 2);
        break;
    case 8: /* a log */
        client->writes = 1;
        client->sync_every = UINT64_C(1) << random_below(random, 7);
        break;
    case 9: /* scattered writes, or reads and writes, left to write-back */
        client->size = MAX(client->size, 32 * KIB);
        client->jumps = 1;
        client->writes = random_below(random, 2) ? 1 : 0.5;
        break;
    default:
        client->jumps = 1;
    }
    return member;
}

/* The work of simulating goes by the bytes, so most mixes are on disks with far less
 * bandwidth, and caches and requests to match. */
static uint64_t mix_count = 200, full_size_every = 50;

static void random_mixes_get_the_promise_or_are_told(UNUSED_STATE)
{
    size_t tenants = 0, declared = 0;
    for (uint64_t seed = 0; seed < mix_count; seed++) {
        struct random random;
        random_seed(&random, seed, 0);
        static const char *const devices[2][2] = {
            {"cheetah", "hdd"}, {"cheetah device.bandwidth=4MB", "hdd device.bandwidth=8MB"}};
        bool small = seed % full_size_every;
        struct mix mix = {
            .device = devices[small][!random_below(&random, 4)],
            .promise = random_below(&random, 3) ? 0.9 : 0.75,
            .cache = (small ? 4 : 16) * MIB << random_below(&random, 3),
            .seconds = 20,
            .count = 2 + random_below(&random, 5),
        };
        for (size_t i = 0; i < mix.count; i++) {
            mix.members[i] = random_member(&random, mix.cache, small);
            /* Runs of random length take longer to average out. */
            if (mix.members[i].client.jumps > 0 && mix.members[i].client.jumps < 1)
                mix.seconds = 60;
        }
        double least = least_efficiency(&mix, true, &declared);
        if (least < mix.promise)
            fail_msg("seed %d: efficiency %.3f is under %g", (int)seed, least, mix.promise);
        tenants += mix.count;
    }
    print_message("the promise was given up for %zu of %zu tenants\n", declared, tenants);
    assert_in_range(declared, 1, tenants / 10);
}

/* With an argument, it tries that many mixes, all at full size. */
int main(int argc, char **argv)
{
    if (argc > 1) {
        mix_count = strtoull(argv[1], NULL, 10);
        full_size_every = 1;
    }
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_scenarios_collapse_and_insulation_mends_them),
        cmocka_unit_test(random_mixes_get_the_promise_or_are_told),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
