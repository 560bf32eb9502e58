#include "fs/measure/ring.h"

#include <sys/mman.h>

#define CELL 64

enum state {
    EMPTY,
    MESSAGE,
    PADDING
};

/* Begins a message. Any cell may come to hold one, so a free cell's `state` is always EMPTY. */
struct header {
    _Atomic uint32_t state;
    uint32_t size;
};

int ring_init(struct ring *ring, size_t size)
{
    void *cells = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (cells == MAP_FAILED)
        return -errno;
    *ring = (struct ring){.cells = cells, .size = size};
    return 0;
}

void ring_free(struct ring *ring)
{
    if (ring->cells)
        munmap(TAKE(ring->cells), ring->size);
}

static struct header *header_at(const struct ring *ring, uint64_t position)
{
    return (struct header *)(ring->cells + (position & (ring->size - 1)));
}

void *ring_reserve(struct ring *ring, size_t length, size_t spare)
{
    size_t size = (sizeof(struct header) + length + CELL - 1) / CELL * CELL, padding;
    uint64_t head = atomic_load_explicit(&ring->head, memory_order_relaxed);
    do {
        /* A message never wraps: it skips what is left of the end. */
        size_t to_end = ring->size - (head & (ring->size - 1));
        padding = size > to_end ? to_end : 0;
        /* Acquire: the consumer has finished with the cells before this. */
        uint64_t tail = atomic_load_explicit(&ring->tail, memory_order_acquire);
        if (head + padding + size + spare > tail + ring->size)
            return NULL;
    } while (!atomic_compare_exchange_weak_explicit(&ring->head, &head, head + padding + size,
                                                    memory_order_relaxed, memory_order_relaxed));
    if (padding) {
        header_at(ring, head)->size = (uint32_t)padding;
        atomic_store_explicit(&header_at(ring, head)->state, PADDING, memory_order_release);
    }
    struct header *header = header_at(ring, head + padding);
    header->size = (uint32_t)size;
    /* The next message's cells were last used a whole lap ago. */
    for (size_t ahead = 0; ahead < 3 * CELL; ahead += CELL)
        __builtin_prefetch(header_at(ring, head + padding + size + ahead), 1);
    return header + 1;
}

void ring_commit(void *message)
{
    atomic_store_explicit(&((struct header *)message - 1)->state, MESSAGE, memory_order_release);
}

void ring_consume(struct ring *ring)
{
    uint64_t end = ring->reading + header_at(ring, ring->reading)->size;
    for (; ring->reading < end; ring->reading += CELL)
        atomic_store_explicit(&header_at(ring, ring->reading)->state, EMPTY, memory_order_relaxed);
}

void *ring_peek(struct ring *ring)
{
    for (;;) {
        struct header *header = header_at(ring, ring->reading);
        uint32_t state = atomic_load_explicit(&header->state, memory_order_acquire);
        if (state != PADDING)
            return state == MESSAGE ? header + 1 : NULL;
        ring_consume(ring);
    }
}

void ring_give_back(struct ring *ring)
{
    atomic_store_explicit(&ring->tail, ring->reading, memory_order_release);
}
