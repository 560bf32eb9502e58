/* instctl metrics: which mounts to ask, and where their figures go. */
#include <signal.h>
#include <string.h>

#include "common/clock.h"
#include "common/outfile.h"
#include "common/wire.h"
#include "fs/ctl/ctl.h"
#include "fs/ctl/prometheus.h"

struct job {
    struct mount_info *mounts;
    size_t count;
    bool all;
    bool strict; /* a daemon that does not answer is an error, not an instfs_up of 0 */
};

static void job_free(struct job *job)
{
    free(job->mounts);
}

/* A mount that has gone may have left its path on another one. */
static int ask(struct reading *reading, struct error *error)
{
    CTL_CONTROL control = NULL;
    int status = control_open(reading->mount, &control, error);
    if (status == 0 && strcmp(control_mount(control)->point, reading->mount) != 0)
        return error_set(error, -ENOENT, "%s is not mounted", reading->mount);
    if (status == 0)
        status = control_status(control, CONTROL_SINCE_MOUNT, &reading->report, error);
    for (size_t i = 0; status == 0 && i < reading->report.tenant_count; i++) {
        json_auto_t *reply = NULL;
        json_t *request = json_pack("{ss ss so}", "command", "detail", "only", "histogram",
                                    "tenant", wire_pack_text(reading->report.tenants[i].name));
        status = control_call(control, request, &reply, error);
        json_array_append(reading->histograms, json_object_get(reply, "histogram"));
    }
    reading->up = status == 0;
    return status;
}

static int write_metrics(FILE *out, void *context, struct error *error)
{
    struct job *job = context;
    if (job->all) {
        free(TAKE(job->mounts));
        int count = mounts_list(&job->mounts, error);
        if (count < 0)
            return count;
        job->count = (size_t)count;
    }
    AUTO_FREE struct reading *readings = calloc(job->count + 1, sizeof(*readings));
    if (!readings)
        return error_set(error, -ENOMEM, "out of memory");
    size_t count = 0;
    int status = 0;
    for (size_t i = 0; i < job->count && (status == 0 || !job->strict); i++) {
        /* Of mounts on top of each other, only the last can be reached. */
        bool covered = false;
        for (size_t later = i + 1; later < job->count; later++)
            covered |= strcmp(job->mounts[i].point, job->mounts[later].point) == 0;
        if (covered)
            continue;
        readings[count] = (struct reading){job->mounts[i].point, .histograms = json_array()};
        status = ask(&readings[count++], error);
    }
    if (status == 0 || !job->strict)
        prometheus_print(out, readings, count);
    while (count--) {
        report_free(&readings[count].report);
        json_decref(readings[count].histograms);
    }
    return job->strict ? status : 0;
}

/* The file goes at the end, so that nobody takes its last figures for present ones. */
static int keep_up(struct job *job, const char *path, int64_t interval_ns, struct error *error)
{
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGHUP);
    sigprocmask(SIG_BLOCK, &stops, NULL);
    int status = outfile_write(path, write_metrics, job, error);
    if (status < 0)
        return status;
    job->strict = false;
    for (struct timespec wait = clock_timespec(interval_ns);
         sigtimedwait(&stops, NULL, &wait) < 0;) {
        bool was_well = status == 0;
        status = outfile_write(path, write_metrics, job, error);
        if (status < 0 && was_well)
            cli_warn("%s; will keep trying", error->text);
    }
    return unlink(path) < 0 && errno != ENOENT ? error_errno(error, "cannot remove %s", path) : 0;
}

static bool is_collected(const char *path)
{
    const char *extension = strrchr(path, '.');
    return extension && strcmp(extension, ".prom") == 0;
}

int ctl_metrics(int argc, char **argv)
{
    CLEANUP(job_free) struct job job = {0};
    const char *textfile = NULL;
    int64_t interval_ns = 15 * NS_PER_S;
    bool once = false, timed = false;
    const struct cli_option options[] = {
        {"all", 'a', CLI_FLAG, &job.all,
         .help = "every mount of this machine, as they come and go"},
        {"textfile", 0, CLI_TEXT, &textfile, "FILE.prom",
         .help = "keep this file up to date for node_exporter, and remove it when stopped"},
        {"interval", 0, CLI_TIME, &interval_ns, "TIME", "how often (default 15s)", .min = 50e6,
         .max = 86400e9, .given = &timed},
        {"once", 0, CLI_FLAG, &once, .help = "write the file once and leave it, as for cron"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instctl metrics",
        .about = "Prints each tenant's counters since the mount, in the text format of Prometheus.",
        .examples =
            "instctl metrics /mnt/x\n"
            "instctl metrics --all --textfile /var/lib/prometheus/node-exporter/instfs.prom",
        .options = options,
    };
    const char *mount = ctl_parse_mount(spec, argc, argv);
    if (job.all && mount)
        return cli_usage("--all takes every mount; leave out %s, or --all", mount);
    if (timed && (!textfile || once))
        return cli_usage("--interval is for keeping a --textfile up to date");
    if (textfile && !is_collected(textfile))
        return cli_usage("node_exporter reads only *.prom; name the file %s.prom", textfile);

    struct error error;
    if (!job.all) {
        job = (struct job){.mounts = malloc(sizeof(*job.mounts)), .count = 1, .strict = true};
        if (!job.mounts)
            return cli_fail(&(struct error){"out of memory"});
        if (mounts_choose(mount, job.mounts, &error) < 0)
            return cli_fail(&error);
    }
    int status = textfile && !once ? keep_up(&job, textfile, interval_ns, &error)
                                   : outfile_write(textfile, write_metrics, &job, &error);
    return status < 0 ? cli_fail(&error) : EXIT_SUCCESS;
}
