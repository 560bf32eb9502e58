/* libCacheSim's oracleGeneral, with a reference for each block that is read or written. */
#include <endian.h>

#include "trace/export/export.h"
#include "trace/map.h"
#include "trace/spool.h"

struct reference {
    uint32_t time_s;
    uint64_t id;
    uint32_t size;
    uint64_t next; /* the number of the next reference to it, from 1; -1 for none */
} __attribute__((packed));

struct oracle {
    struct map ids; /* of uint64_t, by file and block */
    struct spool references;
};

static int add_blocks(void *context, const struct record *record, struct error *error)
{
    struct oracle *oracle = context;
    uint64_t bytes = record->kind == RECORD_OP ? record_bytes(&record->op) : 0;
    if (!bytes)
        return 0;
    const struct op_record *op = &record->op;
    uint64_t first = op->offset / BLOCK_BYTES;
    uint64_t count = howmany(op->offset % BLOCK_BYTES + bytes, BLOCK_BYTES);
    int status = 0;
    for (uint64_t block = first; block < first + count && status == 0; block++) {
        uint64_t *id = map_put(&oracle->ids, op->file, block);
        if (!id)
            return error_set(error, -ENOMEM, "the blocks do not fit in memory; select a part");
        *id = *id ?: oracle->ids.count;
        struct reference reference = {htole32((uint32_t)(op->start_ns / NS_PER_S)), htole64(*id),
                                      htole32(BLOCK_BYTES), 0};
        status = spool_put(&oracle->references, &reference, sizeof(reference), error);
    }
    return status;
}

static int link_and_write(struct spool *spool, size_t ids, FILE *out, struct error *error)
{
    struct reference *references = spool->data;
    AUTO_FREE uint64_t *next = calloc(ids + 1, sizeof(*next));
    if (!next)
        return error_errno(error, "cannot find each block's next use");
    for (size_t number = spool->size / sizeof(*references); number > 0; number--) {
        uint64_t id = le64toh(references[number - 1].id);
        references[number - 1].next = htole64(next[id] ?: UINT64_MAX);
        next[id] = number;
    }
    if (spool->size && fwrite(references, spool->size, 1, out) != 1)
        return error_errno(error, "cannot write the output");
    return 0;
}

static int write_all(const struct export_job *job, struct error *error)
{
    struct oracle oracle = {.ids = MAP_OF(uint64_t)};
    int status =
        export_walk(job, add_blocks, &oracle, error) ?: spool_map(&oracle.references, error);
    size_t ids = oracle.ids.count;
    map_free(&oracle.ids);
    if (status == 0)
        status = link_and_write(&oracle.references, ids, job->out, error);
    spool_free(&oracle.references);
    return status;
}

const struct export_format export_oracle = {
    "oracle", "libCacheSim's oracleGeneral, in blocks of 4 KiB", .requests_only = true,
    .binary = true, .write = write_all};
