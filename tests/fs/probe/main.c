/* usage: fs-probe [--users] DIRECTORY [PROBE]
 * --users adds the probes that switch between users, which take root and allow_other. */
#include <dirent.h>
#include <endian.h>
#include <inttypes.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <xxhash.h>

#include "tests/fs/probe/probe.h"

int64_t probe_see(const char *call, int64_t result, bool show_value)
{
    if (result < 0)
        printf("  %s: %s\n", call, strerrorname_np(errno));
    else
        printf("  %s = %" PRId64 "\n", call, show_value ? result : 0);
    return result;
}

int probe_opened(const char *call, int fd)
{
    return (int)probe_see(call, fd, false);
}

int probe_must(const char *call, int64_t result)
{
    if (result < 0) {
        printf("  BROKEN %s: %s\n", call, strerrorname_np(errno));
        _exit(EXIT_FAILURE);
    }
    return (int)result;
}

void probe_make(const char *path, const char *content, mode_t mode)
{
    AUTO_CLOSE int fd = MUST(open(path, O_WRONLY | O_CREAT | O_TRUNC, 0600));
    MUST(write(fd, content, strlen(content)));
    MUST(fchmod(fd, mode));
}

static void show_status(const char *label, int result, const struct stat *status)
{
    if (result < 0)
        probe_see(label, result, false);
    else
        printf("  %s: mode %o owner %u:%u links %ju size %jd\n", label, status->st_mode,
               status->st_uid, status->st_gid, (uintmax_t)status->st_nlink,
               S_ISDIR(status->st_mode) ? 0 : (intmax_t)status->st_size);
}

void probe_show(const char *path)
{
    struct stat status;
    show_status(path, lstat(path, &status), &status);
}

void probe_show_fd(int fd)
{
    struct stat status;
    show_status("descriptor", fstat(fd, &status), &status);
}

void probe_show_content(const char *path)
{
    AUTO_CLOSE int fd = open(path, O_RDONLY);
    static char content[4 * MIB];
    ssize_t size = fd < 0 ? -1 : read(fd, content, sizeof(content));
    if (size < 0)
        probe_see(path, size, false);
    else
        printf("  %s: %zd bytes, %016" PRIx64 "\n", path, size, XXH3_64bits(content, (size_t)size));
}

void probe_show_listing(const char *path)
{
    struct dirent **entries = NULL;
    int count = (int)probe_see(path, scandir(path, &entries, NULL, alphasort), true);
    for (int i = 0; i < count; i++) {
        printf("    %d %s\n", entries[i]->d_type, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
}

static bool any_broken;

void probe_in_child(void (*function)(void))
{
    pid_t child = MUST(fork());
    if (child == 0) {
        function();
        _exit(any_broken);
    }
    int status;
    MUST(waitpid(child, &status, 0));
    if (status != 0) {
        printf("  BROKEN: status %#x\n", status);
        any_broken = true;
    }
}

static struct posix_acl_xattr_entry acl_entry(uint16_t tag, unsigned rights, uint32_t id)
{
    return (struct posix_acl_xattr_entry){htole16(tag), htole16(rights & 7), htole32(id)};
}

int probe_set_acl(const char *path, const char *kind, mode_t mode, uid_t user, unsigned rights)
{
    const uint32_t nobody = (uint32_t)ACL_UNDEFINED_ID;
    struct {
        struct posix_acl_xattr_header header;
        struct posix_acl_xattr_entry entries[5];
    } acl = {{htole32(POSIX_ACL_XATTR_VERSION)},
             {acl_entry(ACL_USER_OBJ, mode >> 6, nobody), acl_entry(ACL_USER, rights, user),
              acl_entry(ACL_GROUP_OBJ, mode >> 3, nobody), acl_entry(ACL_MASK, 7, nobody),
              acl_entry(ACL_OTHER, mode, nobody)}};
    char name[64];
    snprintf(name, sizeof(name), "system.posix_acl_%s", kind);
    return setxattr(path, name, &acl, sizeof(acl), 0);
}

static void run_table(const struct probe *table, int top_fd, const char *only)
{
    for (; table->name; table++) {
        if (only && strcmp(only, table->name) != 0)
            continue;
        printf("%s\n", table->name);
        MUST(fchdir(top_fd));
        MUST(mkdir(table->name, 0755));
        MUST(chdir(table->name));
        probe_in_child(table->run);
    }
}

int main(int argc, char **argv)
{
    bool users = argc > 1 && strcmp(argv[1], "--users") == 0;
    if (argc < 2 + users)
        return EXIT_USAGE;
    setvbuf(stdout, NULL, _IOLBF, 0);
    umask(022);
    AUTO_CLOSE int top_fd = MUST(open(argv[1 + users], O_PATH | O_DIRECTORY));
    const char *only = argv[2 + users];
    run_table(data_probes, top_fd, only);
    run_table(name_probes, top_fd, only);
    run_table(attribute_probes, top_fd, only);
    if (users)
        run_table(user_probes, top_fd, only);
    return any_broken;
}
