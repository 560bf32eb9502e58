/* Probes of what one user may do to another's files. They start as root. */
#include <grp.h>
#include <linux/capability.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/sendfile.h>
#include <sys/syscall.h>
#include <sys/xattr.h>

#include "tests/fs/probe/probe.h"

enum {
    OWNER = 60001,
    OTHER = 60002,
    TEAM = 60100,
    LAST_GROUP = 62000
};

static void become(uid_t user, gid_t extra_group)
{
    MUST(setgroups(extra_group ? 1 : 0, &extra_group));
    MUST(setresgid(user, user, user));
    MUST(setresuid(user, user, user));
}

static void make_owned(const char *path, mode_t mode, gid_t group)
{
    if (S_ISDIR(mode))
        MUST(mkdir(path, 0700));
    else
        probe_make(path, "content", 0600);
    MUST(chown(path, OWNER, group));
    MUST(chmod(path, mode & 07777));
}

static void make_each_kind(void)
{
    OPENED(open("file", O_WRONLY | O_CREAT, 02775));
    SEE(mkdir("directory", 0777));
    SEE(symlink("file", "symlink"));
    SEE(mkfifo("fifo", 0666));
    probe_show("file");
    probe_show("directory");
    probe_show("symlink");
    probe_show("fifo");
}

static void new_files_belong_to_their_maker(void)
{
    MUST(chmod(".", 0777));
    make_owned("team", S_IFDIR | 02770, TEAM);
    make_owned("open", S_IFDIR | 02777, TEAM + 1);
    become(OTHER, TEAM);
    make_each_kind();
    MUST(chdir("team"));
    make_each_kind();
    MUST(chdir("../open"));
    make_each_kind();
    SEE(chown("file", (uid_t)-1, TEAM));
    SEE(chown("file", (uid_t)-1, TEAM + 2));
    SEE(chown("file", OWNER, (gid_t)-1));
    SEE(mknod("device", S_IFCHR | 0666, 0x0103));
}

static void strangers_are_kept_out(void)
{
    make_owned("private", S_IFDIR | 0700, OWNER);
    make_owned("private/f", 0666, OWNER);
    make_owned("sticky", S_IFDIR | 01777, OWNER);
    make_owned("sticky/f", 0666, OWNER);
    make_owned("secret", 0600, OWNER);
    MUST(setxattr("secret", "trusted.a", "v", 1, 0));
    probe_show_content("private/f");
    become(OTHER, 0);
    probe_show("private/f");
    probe_show_content("secret");
    SEE(truncate("secret", 0));
    SEE(chmod("secret", 0666));
    SEE(link("secret", "sticky/mine"));
    SEE(listxattr("secret", NULL, 0));
    SEE(unlink("sticky/f"));
    SEE(rename("sticky/f", "sticky/g"));
    SEE(utimensat(AT_FDCWD, "sticky/f", NULL, 0));
    SEE(utimensat(AT_FDCWD, "sticky/f", (struct timespec[]){{1, 0}, {2, 0}}, 0));
    SEE(ftruncate(OPENED(open("sticky/f", O_WRONLY | O_TRUNC)), 4));
}

static void acls_are_enforced(void)
{
    make_owned("granted", 0600, OWNER);
    make_owned("denied", 0666, OWNER);
    MUST(probe_set_acl("granted", "access", 0600, OTHER, 4));
    MUST(probe_set_acl("denied", "access", 0666, OTHER, 0));
    become(OTHER, 0);
    probe_show_content("granted");
    OPENED(open("granted", O_WRONLY));
    probe_show_content("denied");
    SEE(probe_set_acl("denied", "access", 0666, OTHER, 7));
}

static void writers_clear_privileges(void)
{
    static const char *const names[] = {"written", "truncated", "reopened", "copied"};
    struct vfs_cap_data capability = {VFS_CAP_REVISION_2, {{1 << CAP_NET_RAW, 0}}};
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        make_owned(names[i], 06777, TEAM);
        MUST(setxattr(names[i], "security.capability", &capability, XATTR_CAPS_SZ_2, 0));
    }
    become(OTHER, 0);
    SEE(write(MUST(open("written", O_WRONLY)), "x", 1));
    SEE(truncate("truncated", 1));
    OPENED(open("reopened", O_WRONLY | O_TRUNC));
    SEE(copy_file_range(MUST(open("written", O_RDONLY)), NULL, MUST(open("copied", O_WRONLY)), NULL,
                        3, 0));
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        probe_show(names[i]);
        SEE(getxattr(names[i], "security.capability", NULL, 0));
    }
}

static void rights_change_within_a_process(void)
{
    static gid_t groups[LAST_GROUP - TEAM];
    for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
        groups[i] = (gid_t)(TEAM + 1 + i);
    make_owned("f", 0660, LAST_GROUP);
    make_owned("closed", S_IFDIR | 0700, OWNER);
    make_owned("closed/open", S_IFDIR | 0777, OWNER);
    int kept = MUST(open("f", O_RDWR)), inside = MUST(open("closed/open", O_PATH));
    for (int round = 0; round < 4; round++) {
        MUST(seteuid(0));
        MUST(setgroups(round % 2 ? ARRAY_SIZE(groups) : 0, groups));
        MUST(seteuid(OTHER));
        OPENED(open("f", O_WRONLY));
        SEE(access("f", W_OK));
    }
    MUST(seteuid(0));
    become(OTHER, 0);
    SEE(write(kept, "handed down", 11));
    SEE(ftruncate(kept, 6));
    SEE(mkdirat(inside, "new", 0755));
}

static void capabilities_count(void)
{
    make_owned("secret", 0600, OWNER);
    MUST(prctl(PR_SET_KEEPCAPS, 1));
    become(OTHER, 0);
    probe_show_content("secret");
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct data[2] = {
        {1 << CAP_DAC_READ_SEARCH, 1 << CAP_DAC_READ_SEARCH, 0}};
    MUST(syscall(SYS_capset, &header, data));
    probe_show_content("secret");
    OPENED(open("secret", O_WRONLY));
}

static void execute_only(void)
{
    int from = MUST(open("/bin/sh", O_RDONLY)),
        to = MUST(open("program", O_WRONLY | O_CREAT, 0711));
    while (MUST(sendfile(to, from, NULL, MIB)) > 0)
        continue;
    MUST(close(to));
    become(OTHER, 0);
    probe_show_content("program");
    SEE(execl("./program", "program", "-c", "echo '  it ran'", NULL));
}

static void append_only(void)
{
    int fd = MUST(open("log", O_RDONLY | O_CREAT, 0644)), flags = 0;
    SEE(ioctl(fd, FS_IOC_GETFLAGS, &flags));
    SEE(ioctl(fd, FS_IOC_SETFLAGS, &(int){flags | FS_APPEND_FL}));
    OPENED(open("log", O_WRONLY));
    SEE(write(OPENED(open("log", O_WRONLY | O_APPEND)), "line", 4));
    SEE(truncate("log", 0));
    SEE(unlink("log"));
    SEE(ioctl(fd, FS_IOC_SETFLAGS, &flags));
    probe_show("log");
}

const struct probe user_probes[] = {
    {"new-files-belong-to-their-maker", new_files_belong_to_their_maker},
    {"strangers-are-kept-out", strangers_are_kept_out},
    {"acls-are-enforced", acls_are_enforced},
    {"writers-clear-privileges", writers_clear_privileges},
    {"rights-change-within-a-process", rights_change_within_a_process},
    {"capabilities-count", capabilities_count},
    {"execute-only", execute_only},
    {"append-only", append_only},
    {0},
};
