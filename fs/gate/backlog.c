#include "fs/gate/backlog.h"

#include "common/op.h"

static pthread_mutex_t lock = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
static struct backlog *backlogs[TENANT_LIMIT];

static void extend(struct backlog *backlog, const struct page_range *added)
{
    struct page_range *range = backlog->ranges;
    while (range < backlog->ranges + backlog->count && range->file != added->file)
        range++;
    if (range == backlog->ranges + backlog->count)
        backlog->ranges[backlog->count++] = *added;
    range->offset = MIN(range->offset, added->offset);
    range->end = MAX(range->end, added->end);
    backlog->bytes += MAX(added->end - added->offset, BLOCK_BYTES);
}

struct backlog *backlog_add(uint32_t tenant, const struct page_range *range, uint64_t enough)
{
    struct backlog **backlog = &backlogs[tenant], *full = NULL;
    pthread_mutex_lock(&lock);
    if (!*backlog)
        *backlog = calloc(1, sizeof(**backlog));
    if (*backlog) {
        extend(*backlog, range);
        if ((*backlog)->bytes >= enough || (*backlog)->count == BACKLOG_FILES)
            full = TAKE(*backlog);
    }
    pthread_mutex_unlock(&lock);
    return full;
}

void backlog_write(const struct backlog *backlog)
{
    for (size_t i = 0; i < backlog->count; i++) {
        AUTO_CLOSE int fd = pages_open(&backlog->ranges[i]);
        if (fd >= 0)
            pages_write(fd, &backlog->ranges[i]);
    }
}

void backlog_stop(void)
{
    for (size_t tenant = 0; tenant < TENANT_LIMIT; tenant++)
        free(backlogs[tenant]);
}
