#include "fs/measure/recent.h"

#include <pthread.h>
#include <string.h>

#include "common/clock.h"
#include "common/text.h"
#include "fs/tenant/process.h"

#define WINDOW_NS (5 * NS_PER_S)
#define WAYS 4
#define SLOTS 64
#define SLOWEST 8
#define SHOWN 20
#define PATH_KEPT 512

/* A file or a process. */
struct tally {
    uint64_t key;
    uint64_t ops, read_bytes, write_bytes;
    uint64_t weight; /* its requests, less those of newcomers that found no room */
    char *path;
};

struct window {
    int64_t number;
    struct tally files[SLOTS], processes[SLOTS];
    struct op_record slowest[SLOWEST]; /* each owns its path */
    unsigned quickest;                 /* of those */
};

struct recent {
    struct window windows[2]; /* by the parity of their number */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct recent *tenants[TENANT_LIMIT];

static void clear(struct window *window, int64_t number)
{
    for (size_t i = 0; i < SLOTS; i++)
        free(window->files[i].path);
    for (size_t i = 0; i < SLOWEST; i++)
        free((char *)window->slowest[i].path);
    *window = (struct window){.number = number};
}

static char *copy_end(const char *path)
{
    size_t length = strlen(path);
    return strdup(path + length - MIN(length, PATH_KEPT));
}

/* Misra-Gries within a set: what is frequent stays, whatever else passes through. */
static void count(struct tally table[SLOTS], uint64_t key, const struct op_record *op, bool named)
{
    struct tally *set = &table[(key * UINT64_C(0x9e3779b97f4a7c15) >> 40) % (SLOTS / WAYS) * WAYS];
    struct tally *tally = set;
    for (size_t way = 0; way < WAYS; way++) {
        if (set[way].key == key || (tally->key != key && set[way].weight < tally->weight))
            tally = &set[way];
    }
    if (tally->key != key) {
        if (tally->weight > 0) {
            tally->weight--;
            return;
        }
        free(tally->path);
        *tally = (struct tally){.key = key, .path = named ? copy_end(op->path) : NULL};
    }
    uint64_t bytes = (uint64_t)MAX(op->result, 0);
    tally->weight++;
    tally->ops++;
    tally->read_bytes += op->op == OP_READ ? bytes : 0;
    tally->write_bytes += op->op == OP_WRITE ? bytes : 0;
}

static void note_if_slow(struct window *window, const struct op_record *op)
{
    struct op_record *slot = &window->slowest[window->quickest];
    if (op->latency_ns <= slot->latency_ns || !record_is_awaited(op))
        return;
    free((char *)slot->path);
    *slot = *op;
    slot->path = copy_end(op->path);
    for (unsigned i = 0; i < SLOWEST; i++) {
        if (window->slowest[i].latency_ns < window->slowest[window->quickest].latency_ns)
            window->quickest = i;
    }
}

static void add(const struct op_record *op)
{
    struct recent **recent = &tenants[op->tenant];
    if (!*recent && !(*recent = calloc(1, sizeof(**recent))))
        return;
    int64_t number = (op->start_ns + op->latency_ns) / WINDOW_NS;
    struct window *window = &(*recent)->windows[number % 2];
    if (window->number < number)
        clear(window, number);
    if (op->file)
        count(window->files, op->file, op, true);
    if (op->pid)
        count(window->processes, op->pid, op, false);
    note_if_slow(window, op);
}

void recent_add(const struct op_record *op)
{
    pthread_mutex_lock(&lock);
    add(op);
    pthread_mutex_unlock(&lock);
}

struct merged {
    struct tally files[2 * SLOTS], processes[2 * SLOTS];
    struct op_record slowest[2 * SLOWEST];
};

static void merge(struct tally into[2 * SLOTS], const struct tally from[SLOTS])
{
    for (const struct tally *tally = from; tally < from + SLOTS; tally++) {
        struct tally *sum = into;
        while (sum->ops && sum->key != tally->key)
            sum++;
        sum->key = tally->key;
        sum->path = tally->path;
        sum->ops += tally->ops;
        sum->read_bytes += tally->read_bytes;
        sum->write_bytes += tally->write_bytes;
    }
}

static int busiest_first(const void *a, const void *b)
{
    uint64_t left = ((const struct tally *)a)->ops, right = ((const struct tally *)b)->ops;
    return (left < right) - (left > right);
}

static int slowest_first(const void *a, const void *b)
{
    int64_t left = ((const struct op_record *)a)->latency_ns;
    int64_t right = ((const struct op_record *)b)->latency_ns;
    return (left < right) - (left > right);
}

static json_t *describe_tallies(struct tally tallies[2 * SLOTS], bool of_files)
{
    qsort(tallies, 2 * SLOTS, sizeof(*tallies), busiest_first);
    json_t *list = json_array();
    for (const struct tally *tally = tallies; tally < tallies + SHOWN && tally->ops; tally++) {
        json_t *row =
            json_pack("{sIsIsIsI}", "ops", (json_int_t)tally->ops, "read_bytes",
                      (json_int_t)tally->read_bytes, "write_bytes", (json_int_t)tally->write_bytes,
                      "bytes", (json_int_t)tally->read_bytes + (json_int_t)tally->write_bytes);
        if (of_files) {
            json_object_set_new(row, "path", text_json(tally->path ? tally->path : ""));
        } else {
            char command[PROCESS_COMMAND_SIZE];
            process_command((pid_t)tally->key, command);
            json_object_set_new(row, "pid", json_integer((json_int_t)tally->key));
            json_object_set_new(row, "command", text_json(command));
        }
        json_array_append_new(list, row);
    }
    return list;
}

static json_t *describe_slowest(struct op_record slowest[2 * SLOWEST], int64_t now)
{
    qsort(slowest, 2 * SLOWEST, sizeof(*slowest), slowest_first);
    json_t *list = json_array();
    for (const struct op_record *op = slowest; op < slowest + SLOWEST && op->path; op++)
        json_array_append_new(list, json_pack("{sIsssosIsIsIsfsf}", "crumb", (json_int_t)op->crumb,
                                              "op", op_name(op->op), "path", text_json(op->path),
                                              "pid", (json_int_t)op->pid, "offset",
                                              (json_int_t)op->offset, "size", (json_int_t)op->size,
                                              "latency_s", clock_seconds(op->latency_ns), "age_s",
                                              clock_seconds(now - op->start_ns - op->latency_ns)));
    return list;
}

void recent_describe(json_t *object, uint32_t tenant, int64_t now)
{
    struct merged merged = {0};
    int64_t first = MAX(now / WINDOW_NS - 1, 0);
    pthread_mutex_lock(&lock);
    for (size_t i = 0; tenants[tenant] && i < 2; i++) {
        const struct window *window = &tenants[tenant]->windows[i];
        if (window->number < first)
            continue;
        merge(merged.files, window->files);
        merge(merged.processes, window->processes);
        memcpy(merged.slowest + i * SLOWEST, window->slowest, sizeof(window->slowest));
    }
    json_object_set_new(object, "files", describe_tallies(merged.files, true));
    json_object_set_new(object, "slowest", describe_slowest(merged.slowest, now));
    pthread_mutex_unlock(&lock);
    json_object_set_new(object, "processes", describe_tallies(merged.processes, false));
    json_object_set_new(object, "seconds", json_real(clock_seconds(now - first * WINDOW_NS)));
}

void recent_free(void)
{
    for (size_t tenant = 0; tenant < TENANT_LIMIT; tenant++) {
        for (size_t i = 0; tenants[tenant] && i < 2; i++)
            clear(&tenants[tenant]->windows[i], 0);
        free(TAKE(tenants[tenant]));
    }
}
