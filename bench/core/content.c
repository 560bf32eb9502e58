#include "bench/core/content.h"

#include <string.h>

#include "common/random.h"

#define SECTOR 512

void content_free(struct content *content)
{
    free(TAKE(content->generations));
    content->sectors = 0;
}

static void make_sector(const struct content *content, uint64_t sector, uint8_t *bytes)
{
    uint64_t generation = sector < content->sectors ? content->generations[sector] : 0;
    struct random random;
    random_seed(&random, content->key, sector << 8 | generation);
    random_fill(&random, bytes, SECTOR);
}

static int grow(struct content *content, size_t sectors)
{
    if (sectors <= content->sectors)
        return 0;
    sectors = MAX(sectors, 2 * content->sectors);
    uint8_t *generations = realloc(content->generations, sectors);
    if (!generations)
        return -ENOMEM;
    memset(generations + content->sectors, 0, sectors - content->sectors);
    content->generations = generations;
    content->sectors = sectors;
    return 0;
}

int content_renew(struct content *content, uint8_t *buffer, uint64_t offset, size_t size)
{
    if (grow(content, (offset + size) / SECTOR) < 0)
        return -ENOMEM;
    for (size_t done = 0, part; done < size; done += part) {
        uint64_t sector = (offset + done) / SECTOR, skip = (offset + done) % SECTOR;
        uint8_t bytes[SECTOR];
        part = MIN(size - done, SECTOR - skip);
        /* The rest of a sector that is written in part must stay right. */
        if (part == SECTOR)
            content->generations[sector]++;
        make_sector(content, sector, bytes);
        memcpy(buffer + done, bytes + skip, part);
    }
    return 0;
}

size_t content_match(const struct content *content, const uint8_t *buffer, uint64_t offset,
                     size_t size)
{
    for (size_t done = 0, part; done < size; done += part) {
        uint64_t skip = (offset + done) % SECTOR;
        uint8_t bytes[SECTOR];
        part = MIN(size - done, SECTOR - skip);
        make_sector(content, (offset + done) / SECTOR, bytes);
        if (memcmp(buffer + done, bytes + skip, part) == 0)
            continue;
        while (buffer[done] == bytes[skip++])
            done++;
        return done;
    }
    return size;
}
