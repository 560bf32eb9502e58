/* How many block references a second the cache model handles on one core. A benchmark, not a test.
 */
#include "common/clock.h"
#include "common/random.h"
#include "model/cache/cache.h"

#define CACHE_BLOCKS (256 * MIB / BLOCK_BYTES)
#define REFERENCES (1U << 20)
#define FILES 4
#define ROUNDS 5

struct reference {
    uint32_t file, block;
};

/* Requests of `run` blocks, anywhere in `span` times the cache's size. */
static const struct load {
    const char *name;
    uint32_t run;
    double span;
} loads[] = {
    {"4K, all hits", 1, 0.9},  {"4K, half hits", 1, 2},       {"4K, all misses", 1, 1000},
    {"64K, half hits", 16, 2}, {"1M, all misses", 256, 1000},
};

static const char *const policies[] = {"lru", "fifo", "clock", "mru", "s3fifo"};

static void generate(struct reference *references, const struct load *load)
{
    struct random random;
    random_seed(&random, 1, 0);
    const uint64_t blocks = CACHE_BLOCKS;
    uint64_t places = (uint64_t)(load->span * (double)blocks) / FILES / load->run;
    for (uint32_t i = 0; i < REFERENCES; i++) {
        if (i % load->run)
            references[i] = (struct reference){references[i - 1].file, references[i - 1].block + 1};
        else
            references[i] = (struct reference){(uint32_t)random_below(&random, FILES),
                                               (uint32_t)random_below(&random, places) * load->run};
    }
}

static int rising(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The median of the rounds, on the thread's own clock. */
static double millions_a_second(struct cache *cache, const struct reference *references)
{
    double rates[ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        int64_t start = clock_read(CLOCK_THREAD_CPUTIME_ID);
        for (uint32_t i = 0; i < REFERENCES; i++)
            cache_use(cache, 0, references[i].file, references[i].block);
        rates[round] = REFERENCES * 1e3 / (double)(clock_read(CLOCK_THREAD_CPUTIME_ID) - start);
    }
    qsort(rates, ROUNDS, sizeof(*rates), rising);
    return rates[ROUNDS / 2];
}

int main(void)
{
    static struct reference references[REFERENCES];
    printf("Millions of block references a second, in a cache of 256 MiB\n%-16s", "");
    for (size_t policy = 0; policy < ARRAY_SIZE(policies); policy++)
        printf("%8s", policies[policy]);
    for (const struct load *load = loads; load < loads + ARRAY_SIZE(loads); load++) {
        generate(references, load);
        printf("\n%-16s", load->name);
        for (size_t policy = 0; policy < ARRAY_SIZE(policies); policy++) {
            struct cache *cache = cache_create(1, (enum cache_policy)policy, CACHE_BLOCKS, NULL);
            if (!cache)
                return EXIT_FAILURE;
            printf("%8.1f", millions_a_second(cache, references));
            cache_destroy(cache);
        }
    }
    putchar('\n');
    return EXIT_SUCCESS;
}
