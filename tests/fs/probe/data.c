/* Probes of open flags, mappings, holes, copies and locks. */
#include <stdalign.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/uio.h>
#include <sys/wait.h>

#include "tests/fs/probe/probe.h"

#define PAGE ((size_t)4096)
#define WAITERS 40

static alignas(PAGE) char block[3 * MIB];

static void fill_block(void)
{
    for (size_t i = 0; i < sizeof(block); i++)
        block[i] = (char)(i * 7 + i / 251);
}

static char *map(int fd, size_t size, int flags)
{
    char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd, 0);
    MUST(memory == MAP_FAILED ? -1 : 0);
    return memory;
}

static void large_and_short_transfers(void)
{
    fill_block();
    int fd = MUST(open("f", O_RDWR | O_CREAT, 0644));
    SEE(write(fd, block + 1, sizeof(block) - 1));
    SEE(pread(fd, block, 100, sizeof(block) - 11));
    SEE(pread(fd, block, 100, sizeof(block)));
    SEE(pwrite(fd, "far", 3, (off_t)5 << 30));
    probe_show_fd(fd);
    SEE(ftruncate(fd, 2 * MIB + 5));
    probe_show_content("f");
}

static void append_with_mapping(void)
{
    probe_make("f", "0123456789", 0644);
    int fd = MUST(open("f", O_RDWR | O_APPEND));
    char *memory = map(fd, 10, MAP_SHARED);
    memory[0] = 'X';
    SEE(msync(memory, 10, MS_SYNC));
    SEE(write(fd, "end", 3));
    SEE(pwrite(fd, "!", 1, 0));
    SEE(fcntl(fd, F_SETFL, 0));
    SEE(pwrite(fd, "Y", 1, 1));
    SEE(munmap(memory, 10));
    probe_show_content("f");
}

static void append_lines(void)
{
    int fd = MUST(open("log", O_WRONLY | O_APPEND | O_CREAT, 0644));
    for (int i = 0; i < 200; i++)
        MUST(write(fd, "a line of a log\n", 16));
}

static void concurrent_appends(void)
{
    for (int i = 0; i < 4; i++) {
        if (MUST(fork()) == 0) {
            append_lines();
            _exit(0);
        }
    }
    while (wait(NULL) > 0)
        continue;
    probe_show_content("log");
}

static void direct_io(void)
{
    fill_block();
    int fd = OPENED(open("f", O_RDWR | O_CREAT | O_DIRECT, 0444));
    SEE(write(fd, block, 2 * MIB));
    SEE(pread(fd, block + PAGE, 8 * PAGE, PAGE));
    SEE(fcntl(fd, F_SETFL, 0));
    SEE(write(fd, block, 77));
    SEE(fcntl(fd, F_SETFL, O_DIRECT));
    SEE(pread(fd, block, 2 * PAGE, 2 * MIB));
    probe_show_content("f");

    MUST(chmod("f", 0644));
    fd = OPENED(open("f", O_RDWR | O_DIRECT));
    SEE(pwrite(fd, block, 100, 1));
    SEE(pread(fd, block, 100, 1));
    char *memory = map(fd, 2 * MIB + 77, MAP_SHARED);
    memory[2 * MIB + 3] = 'm';
    SEE(msync(memory, 2 * MIB + 77, MS_SYNC));
    probe_show_content("f");
}

static void open_flags(void)
{
    probe_make("f", "content", 0644);
    MUST(symlink("f", "link"));
    MUST(symlink("missing", "dangling"));
    OPENED(open("f", O_RDONLY | O_NOFOLLOW));
    OPENED(open("link", O_RDONLY | O_NOFOLLOW));
    OPENED(open("f", O_RDONLY | O_DIRECTORY));
    OPENED(open("f", O_WRONLY | O_CREAT | O_EXCL, 0644));
    OPENED(open("dangling", O_WRONLY | O_CREAT | O_EXCL, 0644));
    OPENED(open("dangling", O_WRONLY | O_CREAT, 0644));
    OPENED(open("f", O_RDONLY | O_NOATIME | O_NONBLOCK));
    SEE(write(OPENED(open("f", O_WRONLY | O_SYNC)), "sync", 4));
    SEE(write(OPENED(open("f", O_WRONLY | O_DSYNC | O_APPEND)), "data", 4));
    probe_show_content("f");
    OPENED(open("f", O_RDONLY | O_TRUNC));
    SEE(write(OPENED(open("new", O_RDONLY | O_CREAT, 0644)), "x", 1));
    probe_show("f");
    probe_show_listing(".");
}

static void run_program(void)
{
    SEE(execl("./program", "program", "-c", "echo '  it ran'", NULL));
}

static void execution(void)
{
    int from = MUST(open("/bin/sh", O_RDONLY));
    int to = MUST(open("program", O_WRONLY | O_CREAT, 0755));
    while (MUST(sendfile(to, from, NULL, MIB)) > 0)
        continue;
    probe_in_child(run_program);
    MUST(close(to));
    probe_in_child(run_program);
    MUST(chmod("program", 0644));
    probe_in_child(run_program);
}

static void write_through_mapping(void)
{
    map(MUST(open("f", O_RDWR)), PAGE, MAP_SHARED)[5] = 'c';
}

static void mappings(void)
{
    int fd = MUST(open("f", O_RDWR | O_CREAT, 0644));
    MUST(ftruncate(fd, 3 * PAGE));
    char *shared = map(fd, 3 * PAGE, MAP_SHARED), *private = map(fd, PAGE, MAP_PRIVATE), byte;
    shared[1] = 'a';
    MUST(pread(fd, &byte, 1, 1));
    SEE(byte);
    MUST(pwrite(fd, "b", 1, 2));
    SEE(shared[2]);
    private[3] = 'p';
    probe_in_child(write_through_mapping);
    SEE(shared[5]);
    SEE(pwrite(fd, shared, 8, 2 * PAGE));
    MUST(close(fd));
    MUST(rename("f", "g"));
    shared[PAGE] = 'z';
    SEE(munmap(shared, 3 * PAGE));
    probe_show_content("g");
}

static void pages_not_yet_written(void)
{
    int fd = MUST(open("f", O_RDWR | O_CREAT, 0644));
    MUST(ftruncate(fd, 64 * MIB));
    char *shared = map(fd, 64 * MIB, MAP_SHARED);
    shared[32 * MIB] = 'a';
    /* How much around it counts as data depends on the size of the kernel's folios. */
    off_t data = lseek(fd, 0, SEEK_DATA);
    SEE(data > 0 && data <= (off_t)(32 * MIB));
    shared[48 * MIB] = 'b';
    SEE(lseek(fd, 48 * MIB, SEEK_HOLE) > (off_t)(48 * MIB));

    shared[0] = 'c';
    MUST(futimens(fd, (struct timespec[]){{.tv_sec = 1000}, {.tv_sec = 2000}}));
    MUST(munmap(shared, 64 * MIB));
    MUST(fsync(fd));
    struct statx seen;
    MUST(statx(AT_FDCWD, "f", AT_STATX_FORCE_SYNC, STATX_MTIME, &seen));
    SEE(seen.stx_mtime.tv_sec);
}

static void holes(void)
{
    fill_block();
    int fd = MUST(open("f", O_RDWR | O_CREAT, 0644));
    MUST(write(fd, block, MIB));
    SEE(fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 64 * KIB, 128 * KIB));
    SEE(lseek(fd, 0, SEEK_HOLE));
    SEE(lseek(fd, 64 * KIB, SEEK_DATA));
    SEE(lseek(fd, 2 * MIB, SEEK_DATA));
    SEE(fallocate(fd, FALLOC_FL_KEEP_SIZE, 0, 2 * MIB));
    probe_show_fd(fd);
    SEE(fallocate(fd, 0, MIB, 100));
    SEE(fallocate(fd, FALLOC_FL_ZERO_RANGE, 10, 5000));
    SEE(fdatasync(fd));
    probe_show_content("f");
}

static void copies(void)
{
    fill_block();
    int from = MUST(open("from", O_RDWR | O_CREAT, 0444));
    MUST(write(from, block, sizeof(block)));
    int to = MUST(open("read-only", O_WRONLY | O_CREAT, 0444));
    off_t offset = 7;
    while (MUST(copy_file_range(from, &offset, to, NULL, (size_t)5 << 30, 0)) > 0)
        continue;
    SEE(ftruncate(to, 2 * MIB + 1));
    offset = 3;
    SEE(sendfile(to, from, &offset, 70000));
    SEE(writev(to, (struct iovec[]){{block, 3}, {block + 99, 5000}}, 2));
    probe_show_content("read-only");
}

static void try_locks(void)
{
    int fd = MUST(open("f", O_RDWR));
    struct flock lock = {.l_type = F_WRLCK, .l_start = 5, .l_len = 10};
    SEE(fcntl(fd, F_SETLK, &lock));
    SEE(fcntl(fd, F_GETLK, &lock));
    SEE(lock.l_type == F_UNLCK || lock.l_pid == getppid());
    SEE(flock(fd, LOCK_SH | LOCK_NB));
}

static void locks(void)
{
    int fd = MUST(open("f", O_RDWR | O_CREAT, 0644));
    MUST(fcntl(fd, F_SETLK, &(struct flock){.l_type = F_WRLCK, .l_len = 10}));
    MUST(flock(fd, LOCK_EX));
    probe_in_child(try_locks);
    MUST(close(MUST(open("f", O_RDONLY))));
    MUST(flock(fd, LOCK_UN));
    probe_in_child(try_locks);
}

static void many_lock_waiters(void)
{
    int fd = MUST(open("f", O_RDWR | O_CREAT, 0644)), ready[2];
    MUST(pipe(ready));
    MUST(flock(fd, LOCK_EX));
    for (int i = 0; i < WAITERS; i++) {
        if (MUST(fork()) > 0)
            continue;
        int own = MUST(open("f", O_WRONLY | O_APPEND));
        MUST(write(ready[1], "", 1));
        MUST(flock(own, LOCK_EX));
        MUST(write(own, "w", 1));
        _exit(0);
    }
    for (int i = 0; i < WAITERS; i++)
        MUST(read(ready[0], block, 1));
    probe_make("meanwhile", "the mount still answers", 0644);
    probe_show("f");
    MUST(flock(fd, LOCK_UN));
    while (wait(NULL) > 0)
        continue;
    probe_show("f");
}

const struct probe data_probes[] = {
    {"large-and-short-transfers", large_and_short_transfers},
    {"append-with-mapping", append_with_mapping},
    {"concurrent-appends", concurrent_appends},
    {"direct-io", direct_io},
    {"open-flags", open_flags},
    {"execution", execution},
    {"mappings", mappings},
    {"pages-not-yet-written", pages_not_yet_written},
    {"holes", holes},
    {"copies", copies},
    {"locks", locks},
    {"many-lock-waiters", many_lock_waiters},
    {0},
};
