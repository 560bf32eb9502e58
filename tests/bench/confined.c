/* Replays traces that no mount would write: random requests on paths and links that try to lead
 * out of the folder. Each must end, and leave everything around the folder as it was. */
#include <fcntl.h>
#include <ftw.h>
#include <sys/stat.h>

#include "bench/replay/play.h"
#include "bench/replay/scenery.h"
#include "common/random.h"
#include "tests/unit.h"

#define SEEDS 12
#define REQUESTS 600

static char top[PATH_MAX / 2];
static uint64_t fingerprint;

static const char *under_top(const char *name, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s/%s", top, name);
    return path;
}

static const char *draw_path(struct random *random, char path[PATH_MAX])
{
    static const char *const parts[] = {"a", "b", "a", "b", "..", "..", ".", "", "instbench-link"};
    static const char *const escapes[] = {"../../outside", "../../outside/kept", "../new"};
    size_t length = 0;
    if (random_below(random, 8) == 0)
        return under_top(random_below(random, 2) ? "outside" : "outside/kept", path);
    if (random_below(random, 8) == 0)
        return escapes[random_below(random, ARRAY_SIZE(escapes))];
    for (uint64_t count = 1 + random_below(random, 3); count--;)
        length +=
            (size_t)sprintf(path + length, "/%s", parts[random_below(random, ARRAY_SIZE(parts))]);
    snprintf(path + length, PATH_MAX - length, "%s", random_below(random, 4) ? "" : "/kept");
    return path;
}

static void write_trace(const char *directory, uint64_t seed)
{
    char path[PATH_MAX], target[PATH_MAX];
    struct random random;
    struct error error;
    struct trace_writer *writer;
    random_seed(&random, seed, 0);
    assert_int_equal(trace_writer_open(directory, &(struct trace_origin){0}, &writer, &error), 0);
    for (int i = 0; i < REQUESTS; i++) {
        struct record record = {.kind = RECORD_OP};
        record.op = (struct op_record){
            .crumb = (uint64_t)i + 1,
            .start_ns = i * NS_PER_US,
            .tenant = (uint32_t)random_below(&random, 2),
            .tid = (uint32_t)random_below(&random, 4),
            .op = (enum op)random_below(&random, OP_COUNT),
            .mode = (uint32_t)random_next(&random),
            .file = random_below(&random, 2) * random_below(&random, 6),
            .file_size = random_below(&random, 2) ? UINT64_MAX : random_below(&random, 9000),
            .offset = random_below(&random, 9000),
            .size = 512,
            .result = random_below(&random, 10) ? 512 : -ENOENT,
            .path = draw_path(&random, path),
            .target = draw_path(&random, target),
        };
        trace_writer_append(writer, &record);
    }
    assert_int_equal(trace_writer_close(writer, NS_PER_S, &error), 0);
}

static void replay(const char *directory)
{
    char path[PATH_MAX];
    struct error error;
    struct site site;
    AUTO_TRACE struct trace *trace = NULL;
    CLEANUP(playbook_free) struct playbook playbook = {0};
    AUTO_FREE struct performance *performances = calloc(2, sizeof *performances);
    int result = site_open(&site, &(struct site_options){.dir = under_top("site", path)}, &error)
                     ?: trace_open(directory, &trace, &error)
                     ?: playbook_write(&playbook, trace, &(struct trace_filter){0}, &error)
                     ?: scenery_build(&site, &playbook, &error)
                     ?: play_playbook(&site, &playbook, &(struct play_options){0}, performances, &error);
    if (site_close(&site, result, &error) < 0)
        fail_msg("%s", error.text);
    assert_true(playbook.paths.altered);
    assert_in_range(performances[0].tally.ops + performances[1].tally.ops, REQUESTS / 2, REQUESTS);
}

static int add_to_fingerprint(const char *path UNUSED, const struct stat *status, int kind UNUSED,
                              struct FTW *place UNUSED)
{
    fingerprint += random_mix(status->st_ino + (uint64_t)status->st_ctim.tv_nsec) +
                   (uint64_t)status->st_size + status->st_nlink;
    return 0;
}

static uint64_t look_outside(void)
{
    char path[PATH_MAX];
    fingerprint = 0;
    assert_int_equal(nftw(under_top("outside", path), add_to_fingerprint, 8, FTW_PHYS), 0);
    return fingerprint;
}

static int remove_entry(const char *path, const struct stat *status UNUSED, int kind UNUSED,
                        struct FTW *place UNUSED)
{
    return remove(path);
}

static void no_path_leads_outside(UNUSED_STATE)
{
    char path[PATH_MAX];
    snprintf(top, sizeof top, "%s/instfs-confined.XXXXXX", getenv("TMPDIR") ?: "/tmp");
    assert_non_null(mkdtemp(top));
    assert_int_equal(mkdir(under_top("outside", path), 0700), 0);
    assert_int_equal(mknod(under_top("outside/kept", path), S_IFREG | 0600, 0), 0);
    uint64_t before = look_outside();
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        assert_int_equal(mkdir(under_top("site", path), 0700), 0);
        write_trace(under_top("trace", path), seed);
        replay(path);
        assert_int_equal(nftw(path, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
        assert_int_equal(rmdir(under_top("site", path)), 0);
        assert_int_equal(look_outside(), before);
    }
    assert_int_equal(nftw(under_top("outside", path), remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
    assert_int_equal(rmdir(top), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(no_path_leads_outside)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
