/* What a file must hold under --verify. Each byte follows from the file, its offset, and how often
 * its sector was overwritten, so damaged, misplaced and lost writes all show. */
#pragma once

#include "common/base.h"

/* Set `key`, which tells files apart, and zero the rest. */
struct content {
    uint64_t key;
    uint8_t *generations; /* of each sector; 0 past `sectors` */
    size_t sectors;
};

void content_free(struct content *content);

/* Fills `buffer` with the next contents of that range, and expects them from now on. */
int content_renew(struct content *content, uint8_t *buffer, uint64_t offset, size_t size);

/* How many bytes of `buffer` are right before the first wrong one. */
size_t content_match(const struct content *content, const uint8_t *buffer, uint64_t offset,
                     size_t size);
