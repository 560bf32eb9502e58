/* The policies against naive versions of them, and the cache's partitions. */
#include "tests/unit.h"

#include <string.h>

#include "common/random.h"
#include "model/cache/cache.h"

#define MOST 128
#define FILES 3

/* Oldest first. */
struct list {
    struct item {
        uint64_t key;
        int uses;
    } items[MOST];
    size_t count;
};

struct naive {
    enum cache_policy policy;
    size_t capacity;
    struct list kept, trial, ghosts;
};

static struct item *find(struct list *list, uint64_t key)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i].key == key)
            return &list->items[i];
    return NULL;
}

static struct item take(struct list *list, struct item *item)
{
    struct item taken = *item;
    memmove(item, item + 1, (size_t)(list->items + --list->count - item) * sizeof(*item));
    return taken;
}

static void append(struct list *list, uint64_t key, int uses)
{
    list->items[list->count++] = (struct item){key, uses};
}

static void naive_evict(struct naive *naive)
{
    struct list *kept = &naive->kept, *trial = &naive->trial;
    if (naive->policy == POLICY_MRU) {
        kept->count--;
        return;
    }
    while (trial->count && (trial->count >= MAX(naive->capacity / 10, 1) || !kept->count)) {
        struct item item = take(trial, trial->items);
        if (item.uses < 2) {
            append(&naive->ghosts, item.key, 0);
            if (naive->ghosts.count > naive->capacity * 9 / 10)
                take(&naive->ghosts, naive->ghosts.items);
            return;
        }
        append(kept, item.key, 0);
    }
    for (struct item item; (item = take(kept, kept->items)).uses;)
        append(kept, item.key, item.uses - 1);
}

static bool naive_use(struct naive *naive, uint64_t key)
{
    struct item *item = find(&naive->kept, key);
    item = item ? item : find(&naive->trial, key);
    if (item) {
        if (naive->policy == POLICY_LRU || naive->policy == POLICY_MRU)
            append(&naive->kept, take(&naive->kept, item).key, 0);
        else if (naive->policy != POLICY_FIFO)
            item->uses = MIN(item->uses + 1, naive->policy == POLICY_CLOCK ? 1 : 3);
        return true;
    }
    item = find(&naive->ghosts, key);
    if (item)
        take(&naive->ghosts, item);
    if (naive->kept.count + naive->trial.count == naive->capacity)
        naive_evict(naive);
    append(naive->policy == POLICY_S3FIFO && !item ? &naive->trial : &naive->kept, key, 0);
    return false;
}

static void naive_drop(struct list *list, uint64_t file, uint64_t first, uint64_t last)
{
    for (size_t i = list->count; i-- > 0;) {
        uint64_t key = list->items[i].key;
        if (key % FILES == file && key / FILES >= first && key / FILES <= last)
            take(list, &list->items[i]);
    }
}

static void compare(enum cache_policy policy, uint32_t capacity)
{
    struct naive naive = {.policy = policy, .capacity = capacity};
    struct cache *cache = cache_create(1, policy, capacity, NULL);
    struct random random;
    random_seed(&random, capacity, policy);
    for (int i = 0; i < 20000; i++) {
        uint64_t key = random_below(&random, 1 + random_below(&random, 4 * capacity));
        uint64_t file = key % FILES, block = key / FILES;
        if (random_below(&random, 200)) {
            assert_int_equal(cache_use(cache, 0, file, block).found, naive_use(&naive, key));
        } else {
            uint64_t last = block + (random_below(&random, 2) ? 3 : UINT64_C(1) << 50);
            cache_drop(cache, file, block, last);
            naive_drop(&naive.kept, file, block, last);
            naive_drop(&naive.trial, file, block, last);
            naive_drop(&naive.ghosts, file, block, last);
        }
        assert_int_equal(cache_held(cache, 0), naive.kept.count + naive.trial.count);
    }
    cache_destroy(cache);
}

static void policies_agree_with_naive_ones(UNUSED_STATE)
{
    static const uint32_t capacities[] = {1, 2, 7, 30, 100};
    for (enum cache_policy policy = POLICY_LRU; policy <= POLICY_S3FIFO; policy++)
        for (size_t i = 0; i < ARRAY_SIZE(capacities); i++)
            compare(policy, capacities[i]);
}

static uint32_t use_range(struct cache *cache, uint32_t tenant, uint64_t first, uint64_t count)
{
    uint32_t hits = 0;
    for (uint64_t block = first; block < first + count; block++)
        hits += cache_use(cache, tenant, tenant, block).found;
    return hits;
}

static void an_elastic_partition_lends_its_room_and_gets_it_back(UNUSED_STATE)
{
    struct cache *cache = cache_create(2, POLICY_LRU, 100, NULL);
    cache_assign(cache, 0, CACHE_ELASTIC, 70);
    cache_assign(cache, 1, CACHE_ELASTIC, 30);
    cache_arrange(cache, POLICY_LRU, 100);
    use_range(cache, 1, 0, 1000);
    assert_int_equal(cache_held(cache, 1), 100);
    use_range(cache, 0, 0, 70);
    use_range(cache, 1, 0, 1000);
    assert_int_equal(use_range(cache, 0, 0, 70), 70);
    use_range(cache, 0, 0, 1000);
    assert_int_equal(cache_held(cache, 1), 30);
    cache_destroy(cache);
}

static void rearranging_keeps_the_newest_blocks_that_fit(UNUSED_STATE)
{
    struct cache *cache = cache_create(2, POLICY_LRU, 100, NULL);
    use_range(cache, 0, 0, 50);
    use_range(cache, 1, 0, 50);
    cache_assign(cache, 0, CACHE_FIXED, 20);
    cache_arrange(cache, POLICY_S3FIFO, 40);
    assert_int_equal(cache_held(cache, 0), 20);
    assert_int_equal(use_range(cache, 0, 30, 20), 20);
    assert_int_equal(use_range(cache, 1, 10, 40), 40);
    cache_assign(cache, 0, CACHE_SHARED, 0);
    cache_arrange(cache, POLICY_FIFO, 60);
    assert_int_equal(use_range(cache, 0, 30, 20) + use_range(cache, 1, 10, 40), 60);
    cache_destroy(cache);
}

static void blocks_that_were_prefetched_in_vain_leave_in_time(UNUSED_STATE)
{
    struct cache *cache = cache_create(1, POLICY_LRU, 100, NULL);
    for (uint64_t block = 0; block < 40; block++)
        cache_prefetch(cache, 0, 7, block);
    use_range(cache, 0, 0, 100);
    use_range(cache, 0, 0, 100);
    assert_int_equal(use_range(cache, 0, 0, 100), 100);
    cache_destroy(cache);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(policies_agree_with_naive_ones),
        cmocka_unit_test(an_elastic_partition_lends_its_room_and_gets_it_back),
        cmocka_unit_test(rearranging_keeps_the_newest_blocks_that_fit),
        cmocka_unit_test(blocks_that_were_prefetched_in_vain_leave_in_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
