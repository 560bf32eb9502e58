/* usage: fs-shuffle [--users] DIRECTORY SEED STEPS
 * Several processes take turns to make seeded random system calls in a small tree, and print each
 * with its result. Two directories behave alike if the outputs are equal. With --users, which takes
 * root, each process is another user. */
#include <dirent.h>
#include <fcntl.h>
#include <grp.h>
#include <inttypes.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <xxhash.h>

#include "common/base.h"

#define PROCESSES 3
#define SLOTS 6
#define FIRST_USER 60000
#define EXTENT 40000

/* The arguments of a step, all drawn whatever its call, so that two runs never part by chance. */
struct step {
    char path[16], other[16];
    int *fd, *other_fd;
    off_t offset;
    size_t size;
    mode_t mode;
    uint64_t choice;
};

static char data[EXTENT];
static int slots[SLOTS];

static int64_t digest(const void *bytes, int64_t size)
{
    return size < 0 ? size : (int64_t)(XXH3_64bits(bytes, (size_t)size) >> 1);
}

static int64_t digest_status(int result, const struct stat *status)
{
    if (result < 0)
        return result;
    int64_t size = S_ISDIR(status->st_mode) ? 0 : status->st_size;
    int64_t facts[] = {status->st_mode, status->st_uid, status->st_gid, (int64_t)status->st_nlink,
                       size};
    return digest(facts, sizeof(facts));
}

static int64_t do_open(const struct step *step)
{
    static const int flags[] = {O_RDWR | O_CREAT,
                                O_RDWR | O_CREAT,
                                O_RDWR,
                                O_RDONLY,
                                O_WRONLY | O_APPEND,
                                O_RDWR | O_TRUNC,
                                O_RDWR | O_APPEND,
                                O_WRONLY | O_CREAT | O_EXCL,
                                O_RDWR | O_NOFOLLOW,
                                O_RDWR | O_TMPFILE};
    int fd = open(step->path, flags[step->choice % ARRAY_SIZE(flags)], step->mode);
    if (fd < 0)
        return fd;
    auto_close(step->fd);
    *step->fd = fd;
    return 0;
}

/* Positions and holes of directories are the filesystem's own business. */
static int file_of(const int *fd)
{
    struct stat status;
    return fstat(*fd, &status) == 0 && S_ISREG(status.st_mode) ? *fd : -1;
}

static int64_t do_map(const struct step *step)
{
    struct stat status;
    if (fstat(file_of(step->fd), &status) < 0 || status.st_size == 0)
        return 0;
    size_t size = (size_t)status.st_size, at = (size_t)step->offset % size;
    int sharing = step->choice % 4 ? MAP_SHARED : MAP_PRIVATE;
    char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, sharing, *step->fd, 0);
    if (memory == MAP_FAILED)
        return -1;
    /* A store leaves setuid bits alone, which a daemon that is not root cannot do. */
    if (!(status.st_mode & (S_ISUID | S_ISGID)))
        memcpy(memory + at, data, MIN(step->size, size - at));
    int64_t result = digest(memory, (int64_t)size);
    munmap(memory, size);
    return result;
}

static int64_t do_list(const struct step *step)
{
    DIR *directory = opendir(step->path);
    if (!directory)
        return -1;
    int64_t sum = 0;
    for (struct dirent *entry; (entry = readdir(directory));)
        sum ^= digest(entry->d_name, (int64_t)strlen(entry->d_name)) / (entry->d_type + 1);
    closedir(directory);
    return sum;
}

static int64_t do_name_descriptor(const struct step *step)
{
    char path[32];
    snprintf(path, sizeof(path), "/proc/self/fd/%d", *step->fd);
    return linkat(AT_FDCWD, path, AT_FDCWD, step->path, AT_SYMLINK_FOLLOW);
}

static int64_t do_set_time(const struct step *step)
{
    struct timespec times[] = {{.tv_nsec = UTIME_OMIT}, {step->offset, (long)step->size}};
    struct stat status;
    if (utimensat(AT_FDCWD, step->path, times, AT_SYMLINK_NOFOLLOW) < 0 ||
        lstat(step->path, &status) < 0)
        return -1;
    return status.st_mtim.tv_sec + status.st_mtim.tv_nsec;
}

static int64_t do_copy(const struct step *step)
{
    off_t from = step->offset / 4, to = (off_t)(step->choice % EXTENT);
    return copy_file_range(file_of(step->fd), &from, file_of(step->other_fd), &to, step->size, 0);
}

static int64_t do_lock(const struct step *step)
{
    static const short types[] = {F_RDLCK, F_WRLCK, F_UNLCK};
    struct flock lock = {types[step->choice % 3], SEEK_SET, step->offset, (off_t)step->size, 0};
    return fcntl(*step->fd, F_SETLK, &lock);
}

static struct stat seen;
static char space[EXTENT];

/* Name, weight and call. */
#define CALLS(CALL)                                                                                \
    CALL(open, 10, do_open(step))                                                                  \
    CALL(close, 1, close(TAKE_FD(*step->fd)))                                                      \
    CALL(write, 3, write(*step->fd, data, step->size))                                             \
    CALL(pwrite, 4, pwrite(*step->fd, data, step->size, step->offset))                             \
    CALL(read, 2, digest(space, read(*step->fd, space, step->size)))                               \
    CALL(pread, 4, digest(space, pread(*step->fd, space, EXTENT, step->offset / 4)))               \
    CALL(seek, 1, lseek(file_of(step->fd), -step->offset / 8, SEEK_END))                           \
    CALL(ftruncate, 1, ftruncate(*step->fd, step->offset))                                         \
    CALL(truncate, 1, truncate(step->path, step->offset))                                          \
    CALL(fallocate, 1,                                                                             \
         fallocate(*step->fd, step->choice % 2 ? 0 : FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE,   \
                   step->offset, (off_t)step->size))                                               \
    CALL(copy, 2, do_copy(step))                                                                   \
    CALL(map, 3, do_map(step))                                                                     \
    CALL(lock, 1, do_lock(step))                                                                   \
    CALL(stat, 3, digest_status(stat(step->path, &seen), &seen))                                   \
    CALL(fstat, 2, digest_status(fstat(*step->fd, &seen), &seen))                                  \
    CALL(access, 1, access(step->path, (int)(step->choice % 8)))                                   \
    CALL(list, 2, do_list(step))                                                                   \
    CALL(mkdir, 3, mkdir(step->path, step->mode | 0111))                                           \
    CALL(rmdir, 2, rmdir(step->path))                                                              \
    CALL(unlink, 5, unlink(step->path))                                                            \
    CALL(rename, 4,                                                                                \
         renameat2(AT_FDCWD, step->path, AT_FDCWD, step->other, (unsigned)(step->choice % 3)))     \
    CALL(link, 2, link(step->path, step->other))                                                   \
    CALL(name, 1, do_name_descriptor(step))                                                        \
    CALL(symlink, 1, symlink(step->other, step->path))                                             \
    CALL(readlink, 1, digest(space, readlink(step->path, space, EXTENT)))                          \
    CALL(chmod, 2, chmod(step->path, step->mode | (step->choice % 4 ? 0111 : 0)))                  \
    CALL(fchmod, 1, fchmod(*step->fd, step->mode | 0111))                                          \
    CALL(chown, 1,                                                                                 \
         lchown(step->path, step->choice & 8 ? (uid_t)-1 : FIRST_USER + 1,                         \
                FIRST_USER + (gid_t)(step->choice % PROCESSES)))                                   \
    CALL(utimens, 1, do_set_time(step))                                                            \
    CALL(setxattr, 1,                                                                              \
         setxattr(step->path, "user.a", data, step->size % 200, (int)(step->choice % 3)))          \
    CALL(getxattr, 1, digest(space, fgetxattr(*step->fd, "user.a", space, EXTENT)))                \
    CALL(removexattr, 1, removexattr(step->path, "user.a"))

#define DEFINE(name, weight, call)                                                                 \
    static int64_t call_##name(const struct step *step)                                            \
    {                                                                                              \
        return call;                                                                               \
    }
CALLS(DEFINE)

#define ROW(name, weight, call) {#name, weight, call_##name},
static const struct {
    const char *name;
    unsigned weight;
    int64_t (*call)(const struct step *step);
} calls[] = {CALLS(ROW)};

static uint64_t state;

static uint64_t draw(uint64_t below)
{
    state++;
    return XXH3_64bits(&state, sizeof(state)) % below;
}

static void draw_path(char path[16])
{
    static const char *const directories[] = {"", "", "", "a/", "b/", "a/a/"};
    const char *directory = directories[draw(ARRAY_SIZE(directories))];
    snprintf(path, 16, "%s%c", directory, (char)('a' + draw(5)));
}

static void take_step(uint64_t number, int process)
{
    static const mode_t modes[] = {0666, 0666, 0666,  0666,  0664, 0644,
                                   0600, 0444, 04666, 02676, 01666};
    struct step step;
    draw_path(step.path);
    draw_path(step.other);
    step.fd = &slots[draw(SLOTS)];
    step.other_fd = &slots[draw(SLOTS)];
    step.offset = (off_t)draw(EXTENT);
    step.size = 1 + draw(EXTENT / 4);
    step.mode = modes[draw(ARRAY_SIZE(modes))];
    step.choice = draw(UINT32_MAX);
    for (size_t i = 0; i < step.size; i++)
        data[i] = (char)(step.choice + i / 3);

    size_t which;
    do
        which = draw(ARRAY_SIZE(calls));
    while (draw(10) >= calls[which].weight);
    int64_t result = calls[which].call(&step);
    printf("%" PRIu64 " p%d %s %s %s fd%td fd%td %jd+%zu %o %" PRIu64 ": %s %" PRId64 "\n", number,
           process, calls[which].name, step.path, step.other, step.fd - slots,
           step.other_fd - slots, (intmax_t)step.offset, step.size, step.mode, step.choice,
           result < 0 ? strerrorname_np(errno) : "ok", result);
    fflush(stdout);
}

/* Process 0 stays root. Each other is a user who is also in the next one's group. */
static bool become_user(int process)
{
    gid_t id = FIRST_USER + (gid_t)process, next = id + 1;
    return process == 0 || (setgroups(1, &next) == 0 && setgid(id) == 0 && setuid(id) == 0);
}

/* The turn goes round a circle of pipes, once more after the last step, so that nobody's exit
 * releases a lock early. */
static int play(int process, int turns[PROCESSES][2], uint64_t seed, uint64_t steps)
{
    state = seed << 40 | (uint64_t)process << 36;
    memset(slots, -1, sizeof(slots));
    for (uint64_t number = (uint64_t)process; number < steps + PROCESSES; number += PROCESSES) {
        char turn;
        if (read(turns[process][0], &turn, 1) != 1)
            return EXIT_FAILURE;
        if (number < steps)
            take_step(number, process);
        if (write(turns[(process + 1) % PROCESSES][1], &turn, 1) != 1)
            return EXIT_FAILURE;
    }
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    bool users = argc > 1 && strcmp(argv[1], "--users") == 0;
    if (argc != 4 + users || chdir(argv[1 + users]) < 0 || chmod(".", 0777) < 0)
        return EXIT_USAGE;
    umask(0);
    int turns[PROCESSES][2];
    for (int i = 0; i < PROCESSES; i++) {
        if (pipe(turns[i]) < 0)
            return EXIT_FAILURE;
    }
    uint64_t seed = strtoull(argv[2 + users], NULL, 10),
             steps = strtoull(argv[3 + users], NULL, 10);
    for (int i = 0; i < PROCESSES; i++) {
        if (fork() == 0)
            _exit(users && !become_user(i) ? EXIT_FAILURE : play(i, turns, seed, steps));
    }
    bool failed = write(turns[0][1], "", 1) != 1;
    for (int status; wait(&status) > 0;)
        failed |= status != 0;
    return failed;
}
