/* Probes of modes, times, ACLs and extended attributes, for one user. */
#include <linux/fs.h>
#include <linux/limits.h>
#include <sys/ioctl.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>

#include "tests/fs/probe/probe.h"

static void show_time(struct timespec time)
{
    if (time.tv_sec > 1000000000)
        printf(" now");
    else
        printf(" %jd.%09ld", (intmax_t)time.tv_sec, time.tv_nsec);
}

static void show_times(const char *path)
{
    struct stat status;
    MUST(lstat(path, &status));
    printf("  %s:", path);
    show_time(status.st_atim);
    show_time(status.st_mtim);
    putchar('\n');
}

static int set_times(const char *path, long access_ns, long change_ns, int flags)
{
    return utimensat(AT_FDCWD, path, (struct timespec[]){{1000, access_ns}, {-2000, change_ns}},
                     flags);
}

static void timestamps(void)
{
    probe_make("f", "x", 0644);
    MUST(symlink("f", "link"));
    SEE(set_times("f", 1, 999999999, 0));
    show_times("f");
    SEE(set_times("f", UTIME_OMIT, 5, 0));
    show_times("f");
    SEE(set_times("f", UTIME_NOW, UTIME_OMIT, 0));
    show_times("f");
    SEE(set_times("link", 7, 8, AT_SYMLINK_NOFOLLOW));
    show_times("link");
    show_times("f");
    MUST(set_times("f", 1, 2, 0));
    SEE(chmod("f", 0600));
    show_times("f");
    SEE(truncate("f", 0));
    show_times("f");
    MUST(set_times("f", 1, 2, 0));
    OPENED(open("f", O_WRONLY | O_TRUNC));
    show_times("f");
    MUST(set_times("f", 1, 2, 0));
    SEE(write(MUST(open("f", O_WRONLY)), "y", 1));
    show_times("f");
}

static void umask_and_default_acl(void)
{
    umask(027);
    MUST(mkdir("d", 0777));
    MUST(mknod("plain", S_IFREG | 0666, 0));
    probe_show("d");
    probe_show("plain");
    SEE(probe_set_acl("d", "default", 0775, 1234, 7));
    umask(077);
    MUST(open("d/f", O_WRONLY | O_CREAT, 0666));
    MUST(mkdir("d/sub", 0777));
    MUST(mkfifo("d/fifo", 0666));
    probe_show_fd(MUST(open("d", O_TMPFILE | O_WRONLY, 0666)));
    probe_show("d/f");
    probe_show("d/sub");
    probe_show("d/fifo");
    SEE(getxattr("d/f", "system.posix_acl_access", NULL, 0));
    SEE(probe_set_acl("plain", "access", 0604, 1234, 6));
    probe_show("plain");
    SEE(removexattr("plain", "system.posix_acl_access"));
    SEE(getxattr("plain", "system.posix_acl_access", NULL, 0));
}

static void setuid_bits(void)
{
    probe_make("f", "content", 06755);
    int fd = MUST(open("f", O_RDWR));
    SEE(write(fd, "w", 1));
    probe_show("f");
    MUST(chmod("f", 06755));
    SEE(ftruncate(fd, 3));
    probe_show("f");
    MUST(chmod("f", 06755));
    SEE(fallocate(fd, 0, 0, 9));
    probe_show("f");
    MUST(chmod("f", 06755));
    OPENED(open("f", O_WRONLY | O_TRUNC));
    probe_show("f");
    MUST(chmod("f", 06755));
    SEE(chown("f", (uid_t)-1, (gid_t)-1));
    probe_show("f");
    MUST(chmod("f", 06644));
    SEE(chown("f", getuid(), getgid()));
    probe_show("f");
}

static void extended_attributes(void)
{
    static char value[XATTR_SIZE_MAX];
    probe_make("f", "", 0644);
    MUST(symlink("f", "link"));
    SEE(getxattr("f", "user.a", value, sizeof(value)));
    SEE(setxattr("f", "user.a", "value", 5, XATTR_REPLACE));
    SEE(setxattr("f", "user.a", "value", 5, XATTR_CREATE));
    SEE(setxattr("f", "user.a", "again", 5, XATTR_CREATE));
    SEE(setxattr("f", "user.empty", "", 0, 0));
    SEE(setxattr("f", "user.large", value, sizeof(value), 0));
    SEE(setxattr("f", "unknown.a", "v", 1, 0));
    SEE(getxattr("f", "user.a", NULL, 0));
    SEE(getxattr("f", "user.a", value, 2));
    SEE(getxattr("f", "user.empty", value, 2));
    SEE(listxattr("f", value, 3));
    SEE(lsetxattr("link", "trusted.a", "v", 1, 0));
    SEE(llistxattr("link", NULL, 0));
    SEE(removexattr("f", "user.a"));
    SEE(removexattr("f", "user.a"));
    SEE(listxattr("f", value, sizeof(value)));
}

static void closed_doors(void)
{
    MUST(mkdir("d", 0755));
    probe_make("d/f", "inside", 0644);
    int fd = MUST(open("d/f", O_RDWR));
    probe_show("d/f");
    MUST(chmod("d", 0));
    probe_show("d/f");
    probe_show_listing("d");
    SEE(chdir("d") || chdir(".."));
    SEE(fchmod(fd, 0));
    SEE(ftruncate(fd, 2));
    MUST(chmod("d", 0400));
    probe_show_listing("d");
    MUST(chmod("d", 0700));
    SEE(access("d/f", R_OK));
    SEE(access("d/f", X_OK));
    SEE(truncate("d/f", 0));
    probe_show_content("d/f");
}

static void flags_and_totals(void)
{
    int fd = MUST(open("f", O_RDWR | O_CREAT, 0644)), flags = 0;
    SEE(ioctl(fd, FS_IOC_GETFLAGS, &flags));
    SEE(ioctl(fd, FS_IOC_SETFLAGS, &(int){flags | FS_NODUMP_FL}));
    SEE(ioctl(fd, FS_IOC_GETFLAGS, &flags));
    SEE(flags & FS_NODUMP_FL);
    SEE(isatty(fd));
    struct statvfs totals;
    SEE(statvfs(".", &totals));
    SEE(totals.f_namemax);
    SEE(totals.f_frsize);
}

const struct probe attribute_probes[] = {
    {"timestamps", timestamps},
    {"umask-and-default-acl", umask_and_default_acl},
    {"setuid-bits", setuid_bits},
    {"extended-attributes", extended_attributes},
    {"closed-doors", closed_doors},
    {"flags-and-totals", flags_and_totals},
    {0},
};
