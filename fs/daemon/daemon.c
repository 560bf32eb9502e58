#include "fs/daemon/daemon.h"

#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <sys/signalfd.h>

#include "common/cli.h"
#include "common/text.h"
#include "fs/backing/credentials.h"
#include "fs/backing/inode.h"
#include "fs/control/live.h"
#include "fs/control/server.h"
#include "fs/daemon/detach.h"
#include "fs/daemon/mount.h"
#include "fs/daemon/tracing.h"
#include "fs/gate/gate.h"
#include "fs/kernel/conduit.h"
#include "fs/kernel/errands.h"
#include "fs/kernel/workers.h"
#include "fs/measure/collector.h"
#include "fs/measure/meter.h"
#include "fs/measure/recorder.h"
#include "fs/ops/ops.h"
#include "fs/sim/insight.h"
#include "fs/sim/patience.h"
#include "fs/sim/simulation.h"

#define IDLE_DESCRIPTOR_LIMIT 4096
#define DESCRIPTOR_TABLE 16384
#define TIDIES_A_TRIM 20

struct daemon {
    struct options options;
    struct places places;
    struct tracing tracing;
    int signal_fd, ended_fd;
};

static rlim_t raise_limit(int resource)
{
    struct rlimit limit = {0};
    getrlimit(resource, &limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(resource, &limit);
    return limit.rlim_cur;
}

/* Returns how many descriptors may stay open for speed alone. */
static size_t prepare_process(void)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    /* Each of the many arenas that workers come and go in would keep its own peak. */
    mallopt(M_ARENA_MAX, 2);
    raise_limit(RLIMIT_FSIZE);
    rlim_t descriptors = raise_limit(RLIMIT_NOFILE);
    /* Once there are threads, each growth of the table stalls a request for milliseconds. */
    AUTO_CLOSE int high =
        fcntl(STDERR_FILENO, F_DUPFD, (int)MIN(descriptors, DESCRIPTOR_TABLE) - 1);
    return MIN(descriptors / 8, IDLE_DESCRIPTOR_LIMIT);
}

static int open_signals(struct daemon *daemon)
{
    sigset_t ending;
    sigemptyset(&ending);
    sigaddset(&ending, SIGTERM);
    sigaddset(&ending, SIGINT);
    sigaddset(&ending, SIGHUP);
    pthread_sigmask(SIG_BLOCK, &ending, NULL);
    daemon->signal_fd = signalfd(-1, &ending, SFD_CLOEXEC);
    daemon->ended_fd = eventfd(0, EFD_CLOEXEC);
    return daemon->signal_fd < 0 || daemon->ended_fd < 0 ? -errno : 0;
}

static int explain(int status, struct error *error)
{
    return status < 0 ? error_set(error, status, "cannot start: %s", strerror(-status)) : 0;
}

/* Everything but the mount itself. */
static int start_parts(struct daemon *daemon, struct error *error)
{
    const struct settings *settings = &daemon->options.settings;
    int status = inodes_start(daemon->places.backing_fd, prepare_process());
    if (status == 0)
        status = open_signals(daemon);
    if (status == 0)
        status = meter_start();
    if (status == 0)
        status = recorder_start();
    if (status == 0)
        status = simulation_start(settings);
    if (status == 0)
        status = insight_start(settings);
    if (status == 0)
        status = patience_start();
    if (explain(status, error) < 0)
        return status;

    struct trace_writer *writer;
    status = live_start(settings, error);
    if (status == 0)
        status = tracing_open(&daemon->tracing, settings, &daemon->places, &writer, error);
    if (status == 0)
        status = explain(collector_start(writer), error);
    return status < 0 ? status : explain(credentials_start(), error);
}

static int start(struct daemon *daemon, struct error *error)
{
    struct mount_info mount;
    const struct options *options = &daemon->options;
    int status = places_open(&daemon->places, options->backing, options->mountpoint, error);
    if (status == 0)
        status = start_parts(daemon, error);
    /* The working directory would keep its filesystem busy. */
    if (status == 0 && chdir("/") < 0)
        status = error_errno(error, "cannot enter /");
    if (status == 0)
        status = mount_start(options, &daemon->places, &mount, error);
    if (status < 0)
        return status;
    live_set_mount(&mount, daemon->tracing.directory);
    errands_start();
    ops_start_reaper();
    status = explain(workers_start(daemon->ended_fd), error);
    return status < 0 ? status : server_start(&mount, error);
}

static void announce(const struct daemon *daemon)
{
    if (*daemon->tracing.earlier)
        cli_warn("moved the earlier trace to %s", daemon->tracing.earlier);
    if (!protocol_maps_direct_files())
        cli_warn("%s", LIVE_OLD_KERNEL_WARNING);
    fputs("trace: ", stdout);
    text_print(stdout, *daemon->tracing.directory ? daemon->tracing.directory : "off");
    putchar('\n');
    fflush(stdout);
}

static void tidy(void)
{
    static unsigned calls;
    inodes_let_go_of_submounts();
    if (++calls % TIDIES_A_TRIM == 0)
        malloc_trim(0);
}

/* Works from any point of a start that failed. */
static int stop(struct daemon *daemon, bool started, struct error *error)
{
    server_stop_listening();
    if (started) {
        simulation_suspend(true);
        gate_suspend(true);
        mount_sync();
    }
    mount_end(true);
    patience_stop();
    bool workers_gone = workers_stop() && errands_stop() && ops_stop_reaper();
    if (workers_gone)
        mount_close();
    int status = collector_stop(started, error);
    if (!started)
        tracing_undo(&daemon->tracing);
    server_stop(status < 0 ? error : NULL);
    /* One that is stuck in the backing store may yet come back, and must find nothing freed. */
    if (!workers_gone)
        _exit(EXIT_FAILURE);
    gate_stop();
    conduits_close();
    insight_stop();
    live_stop();
    recorder_stop();
    meter_stop();
    inodes_stop();
    return status;
}

int daemon_main(int argc, char **argv)
{
    static struct daemon daemon;
    struct error error, later;
    if (options_parse(&daemon.options, argc, argv, &error) < 0)
        return cli_usage("%s", error.text);

    int status = daemon.options.foreground ? 0 : detach_begin(&error);
    if (status == 0)
        status = start(&daemon, &error);
    if (status == 0) {
        announce(&daemon);
        detach_finish();
        server_run(daemon.signal_fd, daemon.ended_fd, tidy);
        status = stop(&daemon, true, &error);
    } else {
        stop(&daemon, false, &later);
    }
    settings_free(&daemon.options.settings);
    return status < 0 ? cli_fail(&error) : EXIT_SUCCESS;
}
