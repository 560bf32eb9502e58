#include "fs/backing/path.h"

#include <string.h>

static const char ellipsis[] = "...";

static bool prepend(const char *buffer, char **start, const char *name, size_t spare)
{
    size_t length = strlen(name);
    if ((size_t)(*start - buffer) < length + 1 + spare)
        return false;
    *start -= length;
    memcpy(*start, name, length); // NOLINT(bugprone-not-null-terminated-result): the rest follows
    *--*start = '/';
    return true;
}

const char *path_of(char buffer[PATH_SIZE], struct inode *inode, const char *name_or_null)
{
    char *start = buffer + PATH_SIZE - 1;
    *start = '\0';
    bool fits = !name_or_null || prepend(buffer, &start, name_or_null, sizeof(ellipsis));
    pthread_mutex_lock(&inode_lock);
    for (; fits && inode->names; inode = inode->names->parent)
        fits = prepend(buffer, &start, inode->names->text, sizeof(ellipsis));
    pthread_mutex_unlock(&inode_lock);
    if (!fits)
        prepend(buffer, &start, ellipsis, 0);
    return *start ? start : "/";
}

/* The handle keeps a copy until some name changes, so that reads and writes need no shared lock. */
const char *path_of_handle(char buffer[PATH_SIZE], struct handle *handle)
{
    const char *path;
    uint32_t changes = inode_changes();
    pthread_mutex_lock(&handle->lock);
    if (handle->path && handle->path_changes == changes) {
        size_t size = handle->path_length + 1;
        path = memcpy(buffer + PATH_SIZE - size, handle->path, size);
    } else {
        path = path_of(buffer, handle->inode, NULL);
        if (!handle->path || strcmp(handle->path, path) != 0) {
            free(handle->path);
            handle->path = strdup(path);
            handle->path_length = strlen(path);
        }
        handle->path_changes = changes;
    }
    pthread_mutex_unlock(&handle->lock);
    return path;
}
