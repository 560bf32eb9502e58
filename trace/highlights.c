#include "trace/highlights.h"

#include <string.h>
#include <xxhash.h>

#include "common/clock.h"
#include "common/text.h"
#include "trace/map.h"

struct traffic {
    uint64_t ops, read_bytes, write_bytes;
    char *path; /* of a file */
};

struct gathering {
    struct map processes, files;
    struct op_record slowest[HIGHLIGHT_LIMIT + 1]; /* in order; their paths are those in `files` */
    size_t slow_count;
    struct histogram latency;
};

static void gathering_free(struct gathering *gathering)
{
    for (struct traffic *file = NULL; (file = map_next(&gathering->files, file));)
        free(file->path);
    map_free(&gathering->files);
    map_free(&gathering->processes);
}

static void add_traffic(struct traffic *traffic, const struct op_record *op)
{
    traffic->ops++;
    *(op->op == OP_READ ? &traffic->read_bytes : &traffic->write_bytes) += record_bytes(op);
}

static void rank_slow(struct gathering *gathering, const struct op_record *op, const char *path)
{
    size_t place = gathering->slow_count;
    for (; place > 0 && gathering->slowest[place - 1].latency_ns < op->latency_ns; place--)
        gathering->slowest[place] = gathering->slowest[place - 1];
    gathering->slowest[place] = *op;
    gathering->slowest[place].path = path;
    gathering->slow_count = MIN(gathering->slow_count + 1, HIGHLIGHT_LIMIT);
}

static int visit(void *context, const struct record *record, struct error *error)
{
    struct gathering *gathering = context;
    const struct op_record *op = &record->op;
    XXH128_hash_t hash = XXH3_128bits(op->path, strlen(op->path));
    struct traffic *file = map_put(&gathering->files, hash.low64, hash.high64);
    struct traffic *process = map_put(&gathering->processes, op->pid, 0);
    if (file && !file->path)
        file->path = strdup(op->path);
    if (!file || !file->path || !process)
        return error_set(error, -ENOMEM, "out of memory; select less, with --from and --to");
    add_traffic(file, op);
    add_traffic(process, op);
    rank_slow(gathering, op, file->path);
    histogram_add(&gathering->latency, op->latency_ns);
    return 0;
}

static json_t *count(uint64_t value)
{
    return json_integer((json_int_t)MIN(value, INT64_MAX));
}

static json_t *describe_busiest(const struct map *map)
{
    const struct traffic *top[HIGHLIGHT_LIMIT + 1];
    size_t used = 0;
    for (const struct traffic *next = NULL; (next = map_next(map, next));) {
        size_t place = used;
        for (; place > 0 && top[place - 1]->ops < next->ops; place--)
            top[place] = top[place - 1];
        top[place] = next;
        used = MIN(used + 1, HIGHLIGHT_LIMIT);
    }
    json_t *rows = json_array();
    for (size_t i = 0; i < used; i++) {
        const struct traffic *row = top[i];
        if (row->path || map_key_of(row).key)
            json_array_append_new(
                rows, json_pack("{so so so so so}", row->path ? "path" : "pid",
                                row->path ? text_json(row->path) : count(map_key_of(row).key),
                                "ops", count(row->ops), "bytes",
                                count(row->read_bytes + row->write_bytes), "read_bytes",
                                count(row->read_bytes), "write_bytes", count(row->write_bytes)));
    }
    return rows;
}

static json_t *describe_slowest(const struct gathering *gathering, struct trace *trace,
                                int64_t end_ns)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < gathering->slow_count; i++) {
        const struct op_record *op = &gathering->slowest[i];
        json_array_append_new(
            rows,
            json_pack("{sI ss so so so so so sf sf sf}", "crumb", (json_int_t)op->crumb, "op",
                      op_name(op->op), "tenant", text_json(trace_tenant_name(trace, op->tenant)),
                      "path", text_json(op->path), "pid", count(op->pid), "offset",
                      count(op->offset), "size", count(op->size), "latency_s",
                      clock_seconds(op->latency_ns), "start_s", clock_seconds(op->start_ns),
                      "age_s", clock_seconds(MAX(end_ns - op->start_ns, 0))));
    }
    return rows;
}

int highlights_make(struct trace *trace, const struct trace_filter *filter, json_t **result,
                    struct error *error)
{
    CLEANUP(gathering_free)
    struct gathering gathering = {.processes = MAP_OF(struct traffic),
                                  .files = MAP_OF(struct traffic)};
    struct trace_filter requests = *filter;
    requests.kinds = TRACE_KIND(RECORD_OP);
    int status = trace_walk(trace, &requests, TRACE_AS_RECORDED, visit, &gathering, error);
    if (status < 0)
        return status;
    *result =
        json_pack("{so so so so}", "processes", describe_busiest(&gathering.processes), "files",
                  describe_busiest(&gathering.files), "slowest",
                  describe_slowest(&gathering, trace, filter->to_ns ?: trace_info(trace)->end_ns),
                  "histogram", histogram_to_json(&gathering.latency));
    return *result ? 0 : error_set(error, -ENOMEM, "out of memory");
}
