/* The requests that workloads draw, counted by an observer of their own. No file is made. */
#include "bench/load/lane.h"

#include <string.h>

#include "bench/scale/survey.h"
#include "bench/workloads/choose.h"
#include "tests/unit.h"

static struct spec choose(const char *name)
{
    struct choice choice;
    struct error error;
    char path[4096];
    snprintf(path, sizeof path, "%s/bench/shipped/workloads/%s", getenv("SOURCE_ROOT"), name);
    if (workload_choose(strchr(name, '.') ? path : name, NULL, &choice, &error) < 0)
        fail_msg("%s", error.text);
    return choice.spec;
}

/* An LRU stack as a plain array, with the top at 0. Returns the item's former depth. */
static size_t move_to_front(uint32_t *items, uint32_t item)
{
    size_t depth = 0;
    while (items[depth] != item)
        depth++;
    memmove(items + 1, items, depth * sizeof *items);
    items[0] = item;
    return depth;
}

static void the_stack_agrees_with_a_plain_list(UNUSED_STATE)
{
    enum {
        COUNT = 333
    };
    struct stack stack;
    struct random random;
    uint32_t items[COUNT];
    random_seed(&random, 1, 0);
    assert_int_equal(stack_init(&stack, COUNT), 0);
    for (uint32_t i = 0; i < COUNT; i++)
        items[i] = COUNT - 1 - i;
    for (int step = 0; step < 3000; step++) {
        uint32_t depth = (uint32_t)random_below(&random, COUNT), first = items[depth];
        uint32_t length = 1 + (uint32_t)random_below(&random, MIN(COUNT - first, 9));
        assert_int_equal(stack_item_at(&stack, depth), first);
        stack_use(&stack, first, length);
        for (uint32_t item = first; item < first + length; item++)
            move_to_front(items, item);
    }
    stack_free(&stack);
}

static void observe_willy(const struct spec *spec)
{
    struct lane lane = {0};
    assert_int_equal(lane_init(&lane, spec, 0), 0);
    uint64_t own_bytes = spec->unique_bytes / spec->processes, end = UINT64_MAX;
    AUTO_FREE bool *touched = calloc(own_bytes / BLOCK_BYTES + 2, sizeof *touched);
    assert_non_null(touched);
    double reads = 0, sequential = 0, bytes = 0, blocks = 0;
    uint64_t draws = MAX(20 * own_bytes / spec->size_mean, 4000);
    for (uint64_t i = 0; i < draws; i++) {
        struct request request;
        lane_draw(&lane, &request);
        reads += request.call == CALL_READ;
        sequential += request.offset == end;
        bytes += (double)request.size;
        end = request.offset + request.size;
        assert_true(end <= request.file->size);
        for (uint64_t block = request.offset / BLOCK_BYTES; block * BLOCK_BYTES < end; block++)
            blocks += !TAKE_LEAVING(touched[block], true);
    }
    assert_near(reads / (double)draws, spec_read_frac(spec), 0.01);
    assert_near(sequential / (double)draws, spec->seq_frac, 0.015);
    assert_near(bytes / (double)draws / (double)spec->size_mean, 1, 0.01);
    assert_near(blocks * BLOCK_BYTES / (double)own_bytes, 1, 0.03);
    lane_free(&lane);
}

static void willy_does_what_it_is_asked(UNUSED_STATE)
{
    static const char *const presets[] = {"willy",       "willy:andrew",  "sdet", "ccm",
                                          "workstation", "large-utility", "venus"};
    for (size_t i = 0; i < ARRAY_SIZE(presets); i++) {
        struct spec spec = choose(presets[i]);
        observe_willy(&spec);
    }
}

static void willy_misses_an_lru_cache_as_the_binomial_says(UNUSED_STATE)
{
    enum {
        BLOCKS = 500,
        DRAWS = 16000
    };
    struct spec spec = choose("willy");
    spec.unique_bytes = BLOCKS * BLOCK_BYTES;
    spec.size_mean = BLOCK_BYTES;
    spec.seq_frac = 0;
    struct lane lane = {0};
    assert_int_equal(lane_init(&lane, &spec, 0), 0);
    uint32_t items[BLOCKS];
    for (uint32_t i = 0; i < BLOCKS; i++)
        items[i] = BLOCKS - 1 - i;
    double fifths[5] = {0};
    for (int i = 0; i < DRAWS; i++) {
        struct request request;
        lane_draw(&lane, &request);
        fifths[move_to_front(items, (uint32_t)(request.offset / BLOCK_BYTES)) / (BLOCKS / 5)]++;
    }
    static const double binomial[5] = {1, 4, 6, 4, 1};
    double deeper = DRAWS;
    for (int i = 0; i < 5; i++) {
        assert_near(fifths[i] / DRAWS, binomial[i] / 16, 0.005);
        assert_near(survey_miss_ratio(i / 5.0), deeper / DRAWS, 0.005);
        deeper -= fifths[i];
    }
    lane_free(&lane);
}

static uint64_t fingerprint(struct spec spec, uint64_t seed)
{
    struct lane lane = {0};
    uint64_t sum = 0;
    spec.seed = seed;
    assert_int_equal(lane_init(&lane, &spec, 0), 0);
    for (int i = 0; i < 500; i++) {
        struct request request;
        lane_draw(&lane, &request);
        sum = random_mix(sum + request.call + request.offset + request.size +
                         request.file->data.content.key);
    }
    lane_free(&lane);
    return sum;
}

static void a_seed_repeats_its_requests(UNUSED_STATE)
{
    const struct spec specs[] = {choose("willy"), choose("sfs2-v3.ini")};
    for (size_t i = 0; i < ARRAY_SIZE(specs); i++) {
        assert_int_equal(fingerprint(specs[i], 7), fingerprint(specs[i], 7));
        assert_int_not_equal(fingerprint(specs[i], 7), fingerprint(specs[i], 8));
    }
}

static void sfs_has_its_file_set_and_appends(UNUSED_STATE)
{
    struct spec spec = choose("sfs2-v2.ini");
    spec.processes = 1;
    spec.rate = 100;
    struct lane lane = {0};
    assert_int_equal(lane_init(&lane, &spec, 0), 0);
    double working = 0, writes = 0, appends = 0;
    for (size_t i = 0; i < lane.file_count; i++)
        working += (double)lane.files[i].size;
    assert_near(working / (double)MIB, 100 * 10 * 0.1, 3);

    for (int i = 0; i < 50000; i++) {
        struct request request;
        bool continues = lane.unfinished[1].size;
        lane_draw(&lane, &request);
        assert_true(request.size <= 8192);
        if (request.call != CALL_WRITE || continues)
            continue;
        writes++;
        appends += request.append;
        /* Best fit: the file sizes double from 1K on. */
        uint64_t whole = request.size + lane.unfinished[1].size;
        assert_true(request.append || request.file->size < 2 * whole + 1024);
    }
    assert_near(appends / writes, 0.7, 0.01);
    lane_free(&lane);
}

static void a_buffer_fits_the_largest_request(UNUSED_STATE)
{
    static const struct {
        const char *text;
        uint64_t bytes;
    } cases[] = {
        {"request-size = 8K\ntransfer = 64M", 8 * KIB},
        {"request-size = 8K\ntransfer = 1000", 1000},
        {"file-size = 4K\nread-size = whole\nwrite-size = 64K\nmix.append = 1", 64 * KIB},
    };
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct spec spec;
        struct error error;
        struct lane lane = {0};
        struct request request;
        assert_int_equal(
            spec_load_memory(&spec, cases[i].text, strlen(cases[i].text), "own", &error), 0);
        assert_int_equal(lane_init(&lane, &spec, 0), 0);
        lane_draw(&lane, &request);
        assert_int_equal(request.size, cases[i].bytes);
        assert_int_equal(lane.largest_call, cases[i].bytes);
        lane_free(&lane);
    }
}

static void popularity_follows_zipf(UNUSED_STATE)
{
    struct spec spec = choose("mail.ini");
    struct lane lane = {0};
    assert_int_equal(lane_init(&lane, &spec, 0), 0);
    double hits[2] = {0};
    for (int i = 0; i < 50000; i++) {
        const struct lane_file *file = file_set_layout.any_file(&lane);
        hits[0] += file == &lane.files[0];
        hits[1] += file == &lane.files[3];
    }
    assert_near(hits[0] / hits[1], pow(4, 1.3), 0.4);
    lane_free(&lane);
}

static void verifying_finds_damaged_lost_and_misplaced_writes(UNUSED_STATE)
{
    struct content content = {.key = 1}, other = {.key = 2};
    uint8_t old[4096], new[4096];
    assert_int_equal(content_renew(&content, old, 0, sizeof old), 0);
    memcpy(new, old, sizeof new);
    assert_int_equal(content_renew(&content, new + 700, 700, 1500), 0);
    assert_int_equal(content_match(&content, new, 0, sizeof new), sizeof new);
    assert_in_range(content_match(&content, old, 0, sizeof old), 1024, 1030);
    assert_in_range(content_match(&content, new, 512, 512), 0, 6);
    assert_in_range(content_match(&other, new, 0, 512), 0, 6);
    new[3333] ^= 1;
    assert_int_equal(content_match(&content, new, 0, sizeof new), 3333);
    content_free(&content);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_stack_agrees_with_a_plain_list),
        cmocka_unit_test(willy_does_what_it_is_asked),
        cmocka_unit_test(willy_misses_an_lru_cache_as_the_binomial_says),
        cmocka_unit_test(a_seed_repeats_its_requests),
        cmocka_unit_test(sfs_has_its_file_set_and_appends),
        cmocka_unit_test(a_buffer_fits_the_largest_request),
        cmocka_unit_test(popularity_follows_zipf),
        cmocka_unit_test(verifying_finds_damaged_lost_and_misplaced_writes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
