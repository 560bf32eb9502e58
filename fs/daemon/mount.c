#include "fs/daemon/mount.h"

#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/statvfs.h>
#include <sys/wait.h>

#include "common/clock.h"
#include "fs/backing/lease.h"
#include "fs/daemon/unmount.h"
#include "fs/kernel/dispatch.h"
#include "fs/kernel/protocol.h"
#include "fs/ops/ops.h"

#define GREETING_PATIENCE_MS 10000
#define SYNC_PATIENCE_NS (30 * NS_PER_S)

static struct fuse_session *session;
static struct mount_info own;

static int check_device(struct error *error)
{
    AUTO_CLOSE int fd = open("/dev/fuse", O_RDWR | O_CLOEXEC);
    if (fd >= 0)
        return 0;
    if (errno == EACCES)
        return error_set(error, -EACCES,
                         "you may not open /dev/fuse; as root, run: chmod 666 /dev/fuse");
    return error_set(
        error, -errno,
        "cannot open /dev/fuse (%s); run modprobe fuse, or give the container that device",
        strerror(errno));
}

/* The kernel must check rights itself wherever a name that it has cached could lead a caller past
 * a closed directory. That costs requests, and for root alone nothing is closed. */
static bool kernel_checks_rights(const struct options *options)
{
    return options->allow_other || options->default_permissions || geteuid() != 0;
}

static int make_session(const struct options *options, const struct places *places)
{
    char source[PATH_MAX + 16], fixed[sizeof(options->mount_options) + 64];
    /* Beside the other options, the kernel has room for half a page. */
    snprintf(source, sizeof(source), "fsname=%.2000s", places->backing);
    snprintf(fixed, sizeof(fixed), "subtype=instfs%s%s%s%s",
             kernel_checks_rights(options) ? ",default_permissions" : "", options->mount_options,
             places->backing_flags & ST_RDONLY ? ",ro" : "",
             places->backing_flags & ST_NOEXEC ? ",noexec" : "");
    AUTO_FREE char *list = NULL;
    CLEANUP(fuse_opt_free_args) struct fuse_args arguments = FUSE_ARGS_INIT(0, NULL);
    struct fuse_lowlevel_ops table = ops_table(kernel_checks_rights(options));
    if (fuse_opt_add_opt(&list, fixed) < 0 || fuse_opt_add_opt_escaped(&list, source) < 0 ||
        fuse_opt_add_arg(&arguments, "instfs") < 0 || fuse_opt_add_arg(&arguments, "-o") < 0 ||
        fuse_opt_add_arg(&arguments, list) < 0)
        return -ENOMEM;
    session = fuse_session_new(&arguments, &table, sizeof(table), NULL);
    return session ? 0 : -EINVAL;
}

/* libfuse and fusermount3 say what is wrong on standard error, which is caught for our one line. */
static int mount_session(const struct options *options, const struct places *places,
                         struct error *error)
{
    int ends[2];
    AUTO_CLOSE int saved = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 3);
    if (pipe2(ends, O_CLOEXEC | O_NONBLOCK) < 0)
        return error_errno(error, "cannot mount %s", places->mountpoint);
    AUTO_CLOSE int reading = ends[0], writing = ends[1];
    dup2(writing, STDERR_FILENO);
    int status = make_session(options, places);
    if (status == 0 && fuse_session_mount(session, places->mountpoint) < 0)
        status = -EIO;
    dup2(saved, STDERR_FILENO);
    if (status == 0)
        return 0;

    char said[512];
    ssize_t length = read(reading, said, sizeof(said) - 1);
    said[MAX(length, 0)] = '\0';
    said[strcspn(said, "\n")] = '\0';
    return error_set(error, status, "cannot mount %s: %s%s", places->mountpoint,
                     *said ? said : "is fusermount3 installed?",
                     strstr(said, "not permitted") ? "; a container needs CAP_SYS_ADMIN for FUSE"
                                                   : "");
}

static int answer_greeting(void)
{
    int status = dispatch_begin_thread(false);
    if (status == 0) {
        poll(&(struct pollfd){protocol_channel(), POLLIN, 0}, 1, GREETING_PATIENCE_MS);
        status = dispatch_receive();
    }
    if (status == 0)
        dispatch_serve(0);
    dispatch_end_thread();
    return status == 0 && fuse_session_exited(session) ? -EPROTO : status;
}

int mount_start(const struct options *options, const struct places *places,
                struct mount_info *mount, struct error *error)
{
    int status = check_device(error);
    if (status == 0)
        status = mount_session(options, places, error);
    if (status < 0)
        return status;
    status = dispatch_attach(session);
    if (status == 0)
        status = answer_greeting();
    if (status < 0)
        error_format(error, "cannot start serving %s: %s", places->mountpoint, strerror(-status));
    else
        status = mounts_holding(places->mountpoint, &own, error);
    if (status < 0) {
        fuse_session_unmount(session);
        return status;
    }
    lease_set_own_device(own.device);
    *mount = own;
    return 0;
}

/* 1 if the mount is on top at own.point, which follows it if it has been moved; 0 if it is gone
 * from this namespace; -EBUSY if another covers it. */
static int find_own(void)
{
    struct error unused;
    AUTO_FREE struct mount_info *mounts = NULL;
    int count = own.device ? mounts_list(&mounts, &unused) : 0;
    for (int i = 0; i < count; i++) {
        if (mounts[i].device != own.device)
            continue;
        struct mount_info top;
        own = mounts[i];
        return mounts_holding(own.point, &top, &unused) == 0 && top.device == own.device ? 1
                                                                                         : -EBUSY;
    }
    /* Out of descriptors, say: it is most likely where it was. */
    return count < 0;
}

int mount_end(bool lazily)
{
    int found = find_own();
    return found <= 0 ? found : unmount_path(own.point, lazily);
}

/* In a process of its own: a thread of ours that waited on the mount could not be killed. */
void mount_sync(void)
{
    if (find_own() <= 0)
        return;
    pid_t child = fork();
    if (child == 0) {
        closefrom(STDERR_FILENO + 1);
        _exit(syncfs(open(own.point, O_RDONLY | O_DIRECTORY)) < 0);
    }
    int64_t deadline = clock_now() + SYNC_PATIENCE_NS;
    while (child > 0 && waitpid(child, NULL, WNOHANG) == 0 && clock_now() < deadline)
        usleep(1000);
}

void mount_close(void)
{
    if (!session)
        return;
    /* This also frees what libfuse keeps. Shown a broken descriptor, it unmounts nothing, which
     * matters when the mount point has already gone to someone else. */
    int ends[2];
    if (fuse_session_fd(session) >= 0 && pipe2(ends, O_CLOEXEC) == 0) {
        close(ends[0]);
        dup3(ends[1], fuse_session_fd(session), O_CLOEXEC);
        close(ends[1]);
        fuse_session_unmount(session);
    }
    fuse_session_destroy(TAKE(session));
}
