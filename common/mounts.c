#include "common/mounts.h"

#include <fcntl.h>
#include <string.h>
#include <sys/sysmacros.h>

#define MOUNT_TABLE "/proc/self/mountinfo"

/* The kernel writes space, tab, newline and backslash as \ooo. */
static void unescape(char to[PATH_MAX], const char *from)
{
    size_t length = 0;
    while (*from && length < PATH_MAX - 1) {
        if (from[0] == '\\' && strspn(from + 1, "01234567") >= 3) {
            to[length++] = (char)((from[1] - '0') << 6 | (from[2] - '0') << 3 | (from[3] - '0'));
            from += 4;
        } else {
            to[length++] = *from++;
        }
    }
    to[length] = '\0';
}

/* Fills in the point of any mount, and the rest for one of ours. Returns whether it is ours. */
static bool parse_line(char *line, struct mount_info *mount)
{
    const char *device = "", *point = "";
    for (int field = 0; line && field < 5; field++) {
        const char *text = strsep(&line, " ");
        if (field == 2)
            device = text;
        else if (field == 4)
            point = text;
    }
    unescape(mount->point, point);

    static const char type[] = " - fuse.instfs ";
    char *rest = line ? strstr(line, type) : NULL;
    if (!rest)
        return false;
    rest += strlen(type);
    unescape(mount->backing, strsep(&rest, " "));
    const char *owner = rest ? strstr(rest, "user_id=") : NULL;
    mount->owner = owner ? (uid_t)strtoul(owner + strlen("user_id="), NULL, 10) : 0;
    char *minor;
    unsigned major = (unsigned)strtoul(device, &minor, 10);
    mount->device = makedev(major, *minor ? (unsigned)strtoul(minor + 1, NULL, 10) : 0);
    return true;
}

int mounts_list(struct mount_info **mounts, struct error *error)
{
    AUTO_FCLOSE FILE *table = fopen(MOUNT_TABLE, "re");
    if (!table)
        return error_errno(error, "cannot read " MOUNT_TABLE);
    AUTO_FREE char *line = NULL;
    AUTO_FREE struct mount_info *list = NULL;
    size_t size = 0, count = 0;
    struct mount_info mount;
    while (getline(&line, &size, table) > 0) {
        if (!parse_line(line, &mount))
            continue;
        bool bound_again = false;
        for (size_t i = 0; i < count; i++)
            bound_again |= list[i].device == mount.device;
        if (bound_again)
            continue;
        struct mount_info *longer = reallocarray(list, count + 1, sizeof(*list));
        if (!longer)
            return error_errno(error, "cannot list the mounts");
        list = longer;
        list[count++] = mount;
    }
    *mounts = TAKE(list);
    return (int)count;
}

bool mounts_path_within(const char *path, const char *directory)
{
    size_t length = strlen(directory);
    return strcmp(directory, "/") == 0 ||
           (strncmp(path, directory, length) == 0 && (path[length] == '/' || !path[length]));
}

int mounts_resolve(const char *path, char resolved[PATH_MAX])
{
    if (strcmp(path, ".") == 0)
        return getcwd(resolved, PATH_MAX) ? 0 : -errno;
    /* Unlike realpath, an O_PATH open asks the filesystem at the end of the path nothing. */
    AUTO_CLOSE int fd = open(path, O_PATH | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    char link[32];
    snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
    ssize_t length = readlink(link, resolved, PATH_MAX - 1);
    if (length < 0)
        return -errno;
    resolved[length] = '\0';
    return 0;
}

/* Inside a dead mount, or another user's, settles for the nearest parent that answers. */
static int resolve_nearest(const char *path, char resolved[PATH_MAX])
{
    char shorter[PATH_MAX];
    if (snprintf(shorter, sizeof(shorter), "%s", path) >= PATH_MAX)
        return -ENAMETOOLONG;
    for (;;) {
        int status = mounts_resolve(shorter, resolved);
        char *slash = strrchr(shorter, '/');
        if ((status != -ENOTCONN && status != -EACCES) || !slash || slash == shorter)
            return status;
        *slash = '\0';
    }
}

int mounts_holding(const char *path, struct mount_info *mount, struct error *error)
{
    char resolved[PATH_MAX];
    int status = resolve_nearest(path, resolved);
    if (status < 0)
        return error_set(error, status, "%s: %s; name an instfs mount point", path,
                         strerror(-status));
    AUTO_FCLOSE FILE *table = fopen(MOUNT_TABLE, "re");
    if (!table)
        return error_errno(error, "cannot read " MOUNT_TABLE);

    AUTO_FREE char *line = NULL;
    size_t size = 0, longest = 0;
    bool found = false;
    struct mount_info entry;
    while (getline(&line, &size, table) > 0) {
        bool ours = parse_line(line, &entry);
        /* Of two mounts on one point, the later is on top. */
        if (!mounts_path_within(resolved, entry.point) || strlen(entry.point) < longest)
            continue;
        longest = strlen(entry.point);
        found = ours;
        if (ours)
            *mount = entry;
    }
    if (!found)
        return error_set(error, -ENOENT,
                         "%s is not on an instfs mount; make one with: instfs BACKING MOUNTPOINT",
                         path);
    return 0;
}

int mounts_choose(const char *path, struct mount_info *mount, struct error *error)
{
    if (path)
        return mounts_holding(path, mount, error);
    if (mounts_holding(".", mount, error) == 0)
        return 0;

    AUTO_FREE struct mount_info *mounts = NULL;
    int count = mounts_list(&mounts, error);
    if (count < 0)
        return count;
    if (count == 0 || !mounts)
        return error_set(error, -ENOENT,
                         "nothing is mounted; make a mount with: instfs BACKING MOUNTPOINT");
    if (count == 1) {
        *mount = mounts[0];
        return 0;
    }
    error_format(error, "there are %d instfs mounts; name one of:", count);
    for (int i = 0; i < count; i++)
        error_format(error, "%s%s %s", error->text, i ? "," : "", mounts[i].point);
    return -ENOTUNIQ;
}
