/* Probes of removal, links, renames, listings and deep trees. */
#include <dirent.h>
#include <limits.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "tests/fs/probe/probe.h"

/* Well past the descriptors that a daemon with the tests' limit keeps. */
#define MANY 400

static void unlinked_while_open(void)
{
    MUST(mkdir("d", 0755));
    int fd = MUST(open("d/f", O_RDWR | O_CREAT, 0644));
    probe_make("d/only-path", "x", 0644);
    int path_fd = MUST(open("d/only-path", O_PATH));
    SEE(unlink("d/f"));
    SEE(unlink("d/only-path"));
    SEE(rmdir("d"));
    SEE(write(fd, "still here", 10));
    SEE(fchmod(fd, 0600));
    SEE(ftruncate(fd, 5));
    probe_show_fd(fd);
    probe_show_fd(path_fd);
    MUST(dup2(fd, 100));
    MUST(dup2(path_fd, 101));
    probe_show_content("/proc/self/fd/100");
    probe_show_content("/proc/self/fd/101");
    probe_show_listing(".");
}

static void removed_directory(void)
{
    MUST(mkdir("d", 0755));
    MUST(chdir("d"));
    SEE(rmdir("../d"));
    probe_show(".");
    probe_show_listing(".");
    OPENED(open("f", O_WRONLY | O_CREAT, 0644));
    SEE(chdir(".."));
}

static void hard_links(void)
{
    probe_make("a", "one", 0644);
    SEE(link("a", "b"));
    SEE(link("a", "c"));
    probe_show("a");
    MUST(write(MUST(open("b", O_WRONLY | O_APPEND)), "more", 4));
    probe_show("a");
    SEE(rename("a", "b"));
    SEE(unlink("c"));
    probe_show("b");
    SEE(unlink("b"));
    probe_show("a");
    probe_show_content("a");
    MUST(symlink("a", "symlink"));
    SEE(link("symlink", "linked-symlink"));
    probe_show("linked-symlink");
    SEE(link(".", "directory"));

    char name[16];
    for (int i = 0; i < 40; i++) {
        snprintf(name, sizeof(name), "n%d", i);
        MUST(link("a", name));
    }
    for (int i = 39; i >= 0; i--) {
        snprintf(name, sizeof(name), "n%d", i);
        MUST(unlink(name));
        MUST(chmod("a", 0600));
    }
    probe_show("a");
}

static void renames(void)
{
    probe_make("a", "first", 0644);
    probe_make("b", "second one", 0600);
    MUST(mkdir("d", 0755));
    probe_make("d/inside", "", 0644);
    SEE(renameat2(AT_FDCWD, "a", AT_FDCWD, "b", RENAME_NOREPLACE));
    SEE(renameat2(AT_FDCWD, "a", AT_FDCWD, "b", RENAME_EXCHANGE));
    probe_show_content("a");
    SEE(renameat2(AT_FDCWD, "a", AT_FDCWD, "d", RENAME_EXCHANGE));
    probe_show_content("a/inside");
    probe_show_content("d");
    int replaced = MUST(open("d", O_RDONLY));
    SEE(rename("b", "d"));
    probe_show_fd(replaced);
    SEE(rename("a", "a/inside/below"));
    SEE(rename("d", "a"));
    MUST(mkdir("empty", 0755));
    SEE(rename("empty", "a"));
    SEE(rename("a", "empty"));
    probe_show_listing("empty");
}

static void temporary_files(void)
{
    int fd = OPENED(open(".", O_TMPFILE | O_RDWR, 0666));
    SEE(write(fd, "unnamed", 7));
    probe_show_fd(fd);
    probe_show_listing(".");
    MUST(dup2(fd, 100));
    SEE(linkat(AT_FDCWD, "/proc/self/fd/100", AT_FDCWD, "named", AT_SYMLINK_FOLLOW));
    MUST(close(fd) | close(100));
    probe_show("named");
    probe_show_content("named");
    MUST(dup2(MUST(open(".", O_TMPFILE | O_WRONLY | O_EXCL, 0600)), 100));
    SEE(linkat(AT_FDCWD, "/proc/self/fd/100", AT_FDCWD, "never", AT_SYMLINK_FOLLOW));
}

static int count_rest(DIR *directory)
{
    int count = 0;
    while (readdir(directory))
        count++;
    return count;
}

static int count_wrong_numbers(DIR *directory)
{
    int wrong = 0;
    for (struct dirent *entry; (entry = readdir(directory));) {
        struct stat status;
        MUST(lstat(entry->d_name, &status));
        wrong += entry->d_ino != status.st_ino;
    }
    return wrong;
}

static void listings(void)
{
    DIR *directory = opendir(".");
    if (!directory)
        abort();
    SEE(count_rest(directory));
    char name[NAME_MAX + 1];
    for (int i = 0; i < MANY; i++) {
        snprintf(name, sizeof(name), "%0*d", 1 + i % NAME_MAX, i);
        MUST(mknod(name, S_IFREG | 0644, 0));
    }
    rewinddir(directory);
    SEE(count_wrong_numbers(directory));
    rewinddir(directory);
    for (int i = 0; i < MANY / 3; i++)
        MUST(readdir(directory) ? 0 : -1);
    long position = telldir(directory);
    SEE(count_rest(directory));
    seekdir(directory, position);
    SEE(count_rest(directory));
    rewinddir(directory);
    for (struct dirent *entry; (entry = readdir(directory));)
        unlink(entry->d_name);
    rewinddir(directory);
    SEE(count_rest(directory));
    SEE(fsync(dirfd(directory)));
    closedir(directory);
}

static void odd_names(void)
{
    static const char *const names[] = {"new\nline", "\033[31m", "\"quoted\"", "\xff\xfe",
                                        " ",         "-rf",      "a\\b"};
    for (size_t i = 0; i < ARRAY_SIZE(names); i++)
        probe_make(names[i], names[i], 0644);
    probe_show_listing(".");
    char name[PATH_MAX] = {0};
    memset(name, 'n', NAME_MAX + 1);
    SEE(mkdir(name, 0755));
    SEE(mkdir(name + 1, 0755));
    memset(name, 'n', 2000);
    SEE(access(name, F_OK));
    memset(name, 'n', PATH_MAX - 1);
    SEE(symlink(name, "long"));
    SEE(readlink("long", name, sizeof(name)));
}

/* Deeper than PATH_MAX, and renamed at the top while the daemon has let its descriptors go. */
static void deep_tree(void)
{
    char name[101] = {0};
    memset(name, 'd', sizeof(name) - 1);
    int top = MUST(open(".", O_PATH)), middle = -1;
    for (int depth = 0; depth < MANY; depth++) {
        MUST(mkdir(name, 0755));
        MUST(chdir(name));
        middle = depth == MANY / 2 ? MUST(open(".", O_PATH)) : middle;
    }
    probe_make("bottom", "deep down", 0644);
    int bottom = MUST(open("bottom", O_PATH));
    SEE(renameat(top, name, top, "renamed"));
    for (int i = 0; i < MANY; i++) {
        char other[16];
        snprintf(other, sizeof(other), "%d", i);
        MUST(mkdirat(top, other, 0755));
        MUST(fchmodat(top, other, 0700, 0));
    }
    SEE(fchownat(bottom, "", getuid(), (gid_t)-1, AT_EMPTY_PATH));
    probe_show_content("bottom");
    SEE(mkdirat(middle, "beside", 0755));
}

/* A new file often gets the number of the one just removed. */
static void reused_numbers(void)
{
    int wrong = 0;
    for (int i = 0; i < 100; i++) {
        struct stat status;
        MUST(i % 2 ? mkdir("x", 0755) : mknod("x", S_IFREG | 0644, 0));
        MUST(stat("x", &status));
        wrong += S_ISDIR(status.st_mode) != i % 2;
        MUST(remove("x"));
    }
    SEE(wrong);
}

static void special_files(void)
{
    SEE(mkfifo("fifo", 0666));
    int fd = MUST(open("fifo", O_RDWR));
    char text[4];
    SEE(write(fd, "pipe", 4));
    SEE(unlink("fifo"));
    SEE(fchmod(fd, 0600));
    probe_show_fd(fd);
    SEE(read(fd, text, 4));
    struct sockaddr_un address = {AF_UNIX, "socket"};
    int server = MUST(socket(AF_UNIX, SOCK_STREAM, 0)),
        client = MUST(socket(AF_UNIX, SOCK_STREAM, 0));
    SEE(bind(server, (struct sockaddr *)&address, sizeof(address)));
    MUST(listen(server, 1));
    SEE(connect(client, (struct sockaddr *)&address, sizeof(address)));
    SEE(mknod("device", S_IFCHR | 0600, 0x0103));
    probe_show_listing(".");
}

const struct probe name_probes[] = {
    {"unlinked-while-open", unlinked_while_open},
    {"removed-directory", removed_directory},
    {"hard-links", hard_links},
    {"renames", renames},
    {"temporary-files", temporary_files},
    {"listings", listings},
    {"odd-names", odd_names},
    {"deep-tree", deep_tree},
    {"reused-numbers", reused_numbers},
    {"special-files", special_files},
    {0},
};
