/* Growing buffers, and the variable-length numbers and strings that segments are made of. Both
 * directions remember a failure, so that a caller checks once, at the end. */
#pragma once

#include "common/base.h"

/* Zeroed is empty. */
struct buffer {
    uint8_t *data;
    size_t size, capacity;
    bool failed; /* memory ran out */
};

void buffer_free(struct buffer *buffer);
#define AUTO_BUFFER CLEANUP(buffer_free)

bool buffer_grow(struct buffer *buffer, size_t size); /* for buffer_extend */

/* Adds `size` bytes for the caller to fill, or returns NULL. */
static inline void *buffer_extend(struct buffer *buffer, size_t size)
{
    if ((!buffer->data || size > buffer->capacity - buffer->size) && !buffer_grow(buffer, size))
        return NULL;
    buffer->size += size;
    return buffer->data + buffer->size - size;
}

void buffer_put(struct buffer *buffer, const void *data, size_t size);
void buffer_put_number(struct buffer *buffer, uint64_t number);
void buffer_put_text(struct buffer *buffer, const char *text, size_t length); /* adds the NUL */

/* Puts its length before all that was added since the size was `start`. */
void buffer_wrap(struct buffer *buffer, size_t start);

/* A buffer as an array. */
#define BUFFER_COUNT(buffer, type) ((buffer).size / sizeof(type))
#define BUFFER_ITEMS(buffer, type) ((type *)(void *)(buffer).data)

struct span {
    const uint8_t *at;
    size_t size;
    bool bad; /* something was taken that was not there */
};

uint64_t span_number(struct span *span);
const char *span_text(struct span *span); /* "" on failure */
struct span span_take(struct span *span, uint64_t size);
struct span span_wrapped(struct span *span);

/* Maps small differences of either sign to small numbers. */
static inline uint64_t zigzag(uint64_t difference)
{
    return difference << 1 ^ -(difference >> 63);
}

static inline uint64_t unzigzag(uint64_t number)
{
    return number >> 1 ^ -(number & 1);
}
