/* An array that may not fit in memory: it is written to a nameless file, then mapped. */
#pragma once

#include "common/error.h"

/* Zeroed is empty. */
struct spool {
    FILE *file;
    void *data;
    size_t size;
};

int spool_put(struct spool *spool, const void *item, size_t size, struct error *error);

/* Sets `data`, which may then be changed in place. Nothing more may be put. */
int spool_map(struct spool *spool, struct error *error);

void spool_free(struct spool *spool);

const char *spool_directory(void);     /* TMPDIR, or /tmp */
int spool_open_nameless(void);         /* a file there; -1 with errno on failure */
int spool_refuse(struct error *error); /* says why, from errno, such a file could not be used */
