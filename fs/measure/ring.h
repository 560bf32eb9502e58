/* A lock-free ring of messages of any size, for many producers and one consumer. */
#pragma once

#include <stdalign.h>
#include <stdatomic.h>

#include "common/base.h"

struct ring { // NOLINT(clang-analyzer-optin.performance.Padding): a cache line for each writer
    char *cells;
    size_t size;
    alignas(64) _Atomic uint64_t head; /* bytes ever reserved */
    alignas(64) _Atomic uint64_t tail; /* bytes ever given back */
    alignas(64) uint64_t reading;      /* the consumer's own position */
};

int ring_init(struct ring *ring, size_t size); /* a power of two */
void ring_free(struct ring *ring);

/* Space for a message, aligned to 8 bytes; NULL unless `spare` bytes would still be free. */
void *ring_reserve(struct ring *ring, size_t length, size_t spare);
void ring_commit(void *message);

/* The oldest message, or NULL if there is none or its producer is still writing it. */
void *ring_peek(struct ring *ring);
void ring_consume(struct ring *ring);

/* Lets producers use what was consumed. */
void ring_give_back(struct ring *ring);
