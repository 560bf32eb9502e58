#include "trace/format/bytes.h"

#include <string.h>

#define NUMBER_SIZE_LIMIT 10

void buffer_free(struct buffer *buffer)
{
    free(buffer->data);
    *buffer = (struct buffer){0};
}

bool buffer_grow(struct buffer *buffer, size_t size)
{
    size_t capacity = MAX(buffer->size + size, 2 * buffer->capacity + 64);
    uint8_t *data = realloc(buffer->data, capacity);
    if (!data) {
        buffer->failed = true;
        return false;
    }
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

void buffer_put(struct buffer *buffer, const void *data, size_t size)
{
    void *room = buffer_extend(buffer, size);
    if (room && size)
        memcpy(room, data, size);
}

static size_t encode_number(uint8_t bytes[NUMBER_SIZE_LIMIT], uint64_t number)
{
    size_t size = 0;
    for (; number >= 0x80; number >>= 7)
        bytes[size++] = (uint8_t)(number | 0x80);
    bytes[size++] = (uint8_t)number;
    return size;
}

void buffer_put_number(struct buffer *buffer, uint64_t number)
{
    uint8_t bytes[NUMBER_SIZE_LIMIT];
    buffer_put(buffer, bytes, encode_number(bytes, number));
}

void buffer_put_text(struct buffer *buffer, const char *text, size_t length)
{
    buffer_put(buffer, text, length);
    buffer_put(buffer, "", 1);
}

void buffer_wrap(struct buffer *buffer, size_t start)
{
    uint8_t bytes[NUMBER_SIZE_LIMIT];
    size_t length = buffer->size - start, size = encode_number(bytes, length);
    if (!buffer_extend(buffer, size))
        return;
    memmove(buffer->data + start + size, buffer->data + start, length);
    memcpy(buffer->data + start, bytes, size);
}

struct span span_take(struct span *span, uint64_t size)
{
    if (span->bad || size > span->size) {
        *span = (struct span){.at = span->at, .bad = true};
        return *span;
    }
    struct span part = {.at = span->at, .size = size};
    span->at += size;
    span->size -= size;
    return part;
}

uint64_t span_number(struct span *span)
{
    uint64_t number = 0;
    for (unsigned shift = 0; shift < 64 && span->size; shift += 7) {
        uint8_t byte = *span->at++;
        span->size--;
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return number;
    }
    *span = (struct span){.at = span->at, .bad = true};
    return 0;
}

const char *span_text(struct span *span)
{
    size_t length = span->size ? strnlen((const char *)span->at, span->size) : 0;
    struct span text = span_take(span, length + 1);
    return text.bad ? "" : (const char *)text.at;
}

struct span span_wrapped(struct span *span)
{
    return span_take(span, span_number(span));
}
