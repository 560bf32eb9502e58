#include "trace/whatif/script/tape.h"

#include <string.h>

#include "trace/spool.h"

#define STEP_BYTES_LIMIT 160

struct header {
    uint64_t next; /* 0 for none, so no block is at 0 */
    uint64_t size;
};

int tape_open(struct tape *tape, struct error *error)
{
    *tape = (struct tape){.fd = spool_open_nameless(), .size = 1};
    return tape->fd < 0 ? spool_refuse(error) : 0;
}

void tape_close(struct tape *tape)
{
    auto_close(&tape->fd);
    tape->fd = -1;
    buffer_free(&tape->block);
}

/* As buffer_put_number, in room that is known to be there. */
static uint8_t *put(uint8_t *at, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *at++ = (uint8_t)(number | 0x80);
    *at++ = (uint8_t)number;
    return at;
}

static uint8_t *encode(uint8_t *at, const struct step *step, const struct step *before)
{
    at = put(at, step->op);
    at = put(at, (uint64_t)step->flags << 4 | (uint64_t)step->loop << 2 |
                     (uint64_t)step->failed << 1 | step->first);
    at = put(at, step->tenant);
    at = put(at, step->beside);
    at = put(at, step->file ^ before->file);
    at = put(at, step->offset ^ before->offset);
    at = put(at, step->size ^ before->size);
    at = put(at, step->file_size ^ before->file_size);
    at = put(at, (uint64_t)(step->start_ns - before->start_ns));
    at = put(at, (uint64_t)step->think_ns);
    at = put(at, (uint64_t)step->own_ns);
    at = put(at, (uint64_t)step->cpu_ns);
    at = put(at, (uint64_t)step->backing_ns);
    at = put(at, step->after_replies);
    return step->after_replies ? put(at, step->after_lane) : at;
}

/* The tape is our own, so its blocks hold whole steps. */
static inline uint64_t get(const uint8_t **at)
{
    uint64_t number = *(*at)++;
    if (number < 0x80)
        return number;
    number &= 0x7f;
    for (unsigned shift = 7;; shift += 7) {
        uint8_t byte = *(*at)++;
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return number;
    }
}

static const uint8_t *decode(const uint8_t *at, struct step *step)
{
    step->op = (uint8_t)get(&at);
    uint64_t bits = get(&at);
    step->flags = (uint16_t)(bits >> 4);
    step->loop = bits >> 2 & 3;
    step->failed = bits & 2;
    step->first = bits & 1;
    step->tenant = (uint16_t)get(&at);
    step->beside = (uint16_t)get(&at);
    step->file ^= get(&at);
    step->offset ^= get(&at);
    step->size ^= get(&at);
    step->file_size ^= get(&at);
    step->start_ns += (int64_t)get(&at);
    step->think_ns = (int64_t)get(&at);
    step->own_ns = (int64_t)get(&at);
    step->cpu_ns = (int64_t)get(&at);
    step->backing_ns = (int64_t)get(&at);
    step->after_replies = get(&at);
    step->after_lane = step->after_replies ? (uint32_t)get(&at) : 0;
    return at;
}

static bool write_at(const struct tape *tape, const void *data, size_t size, uint64_t offset)
{
    errno = ENOSPC; /* what a short write means */
    return pwrite(tape->fd, data, size, (off_t)offset) == (ssize_t)size;
}

static bool read_at(const struct tape *tape, void *data, size_t size, uint64_t offset)
{
    errno = 0;
    return pread(tape->fd, data, size, (off_t)offset) == (ssize_t)size;
}

int tape_append(struct tape *tape, struct tape_chain *chain, const struct step *steps, size_t count,
                struct error *error)
{
    if (!count)
        return 0;
    tape->block.size = 0;
    uint8_t *block = buffer_extend(&tape->block, sizeof(struct header) + count * STEP_BYTES_LIMIT);
    if (!block)
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    uint8_t *at = block + sizeof(struct header);
    for (size_t i = 0; i < count; i++)
        at = encode(at, &steps[i], i ? &steps[i - 1] : &(struct step){0});
    size_t size = (size_t)(at - block);
    memcpy(block, &(struct header){.size = size - sizeof(struct header)}, sizeof(struct header));

    uint64_t place = tape->size;
    if (!write_at(tape, block, size, place) ||
        (chain->last && !write_at(tape, &place, sizeof(place), chain->last)))
        return spool_refuse(error);
    tape->size += size;
    *chain = (struct tape_chain){chain->first ? chain->first : place, place};
    return 0;
}

int tape_read(const struct tape *tape, struct tape_reader *reader, struct error *error)
{
    if (reader->at == reader->end) {
        if (!reader->next)
            return 0;
        struct header header;
        if (!read_at(tape, &header, sizeof(header), reader->next))
            return spool_refuse(error);
        reader->block.size = 0;
        uint8_t *block = buffer_extend(&reader->block, header.size);
        if (!block || !read_at(tape, block, header.size, reader->next + sizeof(header)))
            return spool_refuse(error);
        reader->next = header.next;
        reader->at = block;
        reader->end = block + header.size;
        reader->step = (struct step){0};
    }
    reader->at = decode(reader->at, &reader->step);
    return 1;
}

void tape_reader_free(struct tape_reader *reader)
{
    buffer_free(&reader->block);
}
