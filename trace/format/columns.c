#include "trace/format/columns.h"

/* Rows are handled this many at a time, in loops of a fixed length that compilers turn into
 * vector code. */
#define STRIDE 16

static uint64_t varying_bits(const uint64_t *values, size_t rows)
{
    uint64_t varying = 0, first = values[0];
    size_t row = 0;
    for (; row + STRIDE <= rows; row += STRIDE)
        for (size_t i = 0; i < STRIDE; i++)
            varying |= values[row + i] ^ first;
    for (; row < rows; row++)
        varying |= values[row] ^ first;
    return varying;
}

static void split_plane(uint8_t *restrict plane, const uint64_t *restrict values, size_t rows,
                        unsigned shift)
{
    size_t row = 0;
    for (; row + STRIDE <= rows; row += STRIDE)
        for (size_t i = 0; i < STRIDE; i++)
            plane[row + i] = (uint8_t)(values[row + i] >> shift);
    for (; row < rows; row++)
        plane[row] = (uint8_t)(values[row] >> shift);
}

static void join_plane(uint64_t *restrict values, const uint8_t *restrict plane, size_t rows,
                       unsigned shift)
{
    size_t row = 0;
    for (; row + STRIDE <= rows; row += STRIDE)
        for (size_t i = 0; i < STRIDE; i++)
            values[row + i] |= (uint64_t)plane[row + i] << shift;
    for (; row < rows; row++)
        values[row] |= (uint64_t)plane[row] << shift;
}

static void encode_column(struct payload *payload, const uint64_t *values, size_t rows)
{
    uint64_t varying = varying_bits(values, rows);
    buffer_put_number(&payload->bytes, values[0] & ~varying);
    buffer_put_number(&payload->bytes, varying);
    while (varying) {
        unsigned shift = (unsigned)__builtin_ctzll(varying);
        uint8_t *plane = buffer_extend(&payload->bytes, rows);
        if (plane)
            split_plane(plane, values, rows, shift);
        payload_break(payload);
        varying &= ~(UINT64_C(0xff) << shift);
    }
}

void columns_encode(struct payload *payload, const column *columns, size_t count, size_t rows)
{
    buffer_put_number(&payload->bytes, rows);
    buffer_put_number(&payload->bytes, rows ? count : 0);
    for (size_t i = 0; rows && i < count; i++)
        encode_column(payload, columns[i], rows);
}

static void fill(uint64_t *values, size_t rows, uint64_t value)
{
    for (size_t row = 0; row < rows; row += STRIDE)
        for (size_t i = 0; i < STRIDE; i++)
            values[row + i] = value;
}

/* With NULL for `values`, only steps over the column. */
static void decode_column(struct span *span, uint64_t *values, size_t rows)
{
    uint64_t fixed = span_number(span), varying = span_number(span);
    if (values)
        fill(values, rows, fixed);
    while (varying) {
        unsigned shift = (unsigned)__builtin_ctzll(varying);
        struct span plane = span_take(span, rows);
        if (values && !plane.bad)
            join_plane(values, plane.at, rows, shift);
        varying &= ~(UINT64_C(0xff) << shift);
    }
}

int columns_decode(struct span *span, column *columns, size_t count)
{
    uint64_t rows = span_number(span), stored = span_number(span);
    if (rows > COLUMN_ROWS)
        return -EBADMSG;
    for (size_t i = 0; i < stored && !span->bad; i++)
        decode_column(span, i < count ? columns[i] : NULL, rows);
    for (size_t i = stored; i < count; i++)
        fill(columns[i], rows, 0);
    return span->bad ? -EBADMSG : (int)rows;
}
