#include "fs/ctl/ctl.h"

#include <string.h>

#include "common/settings.h"
#include "common/text.h"
#include "fs/daemon/unmount.h"

int ctl_parse(struct cli_spec spec, int argc, char **argv, const char **mount)
{
    *mount = NULL;
    const struct cli_option shared[] = {
        {"mount", 'm', CLI_TEXT, mount, "MOUNT",
         .help =
             "the mount; by default the one that holds the working directory, else the only one"},
        {0},
    };
    spec.shared = shared;
    return cli_parse(&spec, argc, argv);
}

const char *ctl_parse_mount(struct cli_spec spec, int argc, char **argv)
{
    const char *mount;
    spec.arguments = "[MOUNT]";
    spec.max_arguments = 1;
    if (ctl_parse(spec, argc, argv, &mount) == 0)
        return mount;
    if (mount && strcmp(mount, argv[0]) != 0)
        exit(cli_usage("both %s and %s are named as the mount; leave one out", mount, argv[0]));
    return argv[0];
}

int ctl_status(int argc, char **argv)
{
    bool json = false;
    const struct cli_option options[] = {
        {"json", 0, CLI_FLAG, &json, .help = "print one JSON object, with the settings"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instctl status",
        .about = "Shows what each tenant has used since the mount, and the bottleneck.",
        .examples = "instctl status\ninstctl status -m /mnt/x --json",
        .options = options,
    };
    const char *mount = ctl_parse_mount(spec, argc, argv);

    struct error error;
    struct report report;
    CTL_CONTROL control = NULL;
    if (control_open(mount, &control, &error) < 0 ||
        control_status(control, CONTROL_SINCE_MOUNT, &report, &error) < 0)
        return cli_fail(&error);
    if (json) {
        json_auto_t *object = report_to_json(&report);
        text_print_json(stdout, object);
    } else {
        report_print(stdout, &report);
    }
    report_free(&report);
    return EXIT_SUCCESS;
}

int ctl_set(int argc, char **argv)
{
    const struct cli_spec spec = {
        .name = "instctl set",
        .arguments = "KEY=VALUE...",
        .about = "Changes settings while mounted: all of them, or if one is wrong, none. The value "
                 "'default' takes a setting back.",
        .examples = "instctl set device=hdd cache=64M\n"
                    "instctl set scheduler=quanta tenant.a.share=3",
        .more_help = settings_print_help,
        .min_arguments = 1,
        .max_arguments = -1,
    };
    const char *mount;
    size_t count = (size_t)ctl_parse(spec, argc, argv, &mount);

    struct error error;
    CTL_CONTROL control = NULL;
    if (control_open(mount, &control, &error) < 0)
        return cli_fail(&error);
    int status = control_set(control, (const char *const *)argv, count, &error);
    if (status == -EINVAL)
        return cli_usage("%s", error.text);
    return status < 0 ? cli_fail(&error) : EXIT_SUCCESS;
}

int ctl_mark(int argc, char **argv)
{
    const struct cli_spec spec = {
        .name = "instctl mark",
        .arguments = "TEXT...",
        .about = "Puts a mark in the trace, which insttrace's --from and --to can name.",
        .examples = "instctl mark 'backup started'",
        .min_arguments = 1,
        .max_arguments = -1,
    };
    const char *mount;
    int count = ctl_parse(spec, argc, argv, &mount);

    struct error error;
    AUTO_FREE char *text = NULL;
    size_t length;
    FILE *words = open_memstream(&text, &length);
    for (int i = 0; words && i < count; i++)
        fprintf(words, "%s%s", i ? " " : "", argv[i]);
    if (!words || fclose(words) != 0) {
        error_format(&error, "out of memory");
        return cli_fail(&error);
    }
    CTL_CONTROL control = NULL;
    if (control_open(mount, &control, &error) < 0 || control_mark(control, text, &error) < 0)
        return cli_fail(&error);
    return EXIT_SUCCESS;
}

int ctl_unmount(int argc, char **argv)
{
    bool force = false;
    const struct cli_option options[] = {
        {"force", 'f', CLI_FLAG, &force,
         .help = "even while it is in use: files that are open on it stop working"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instctl unmount",
        .about = "Unmounts, and returns once the trace is complete and the daemon is gone. It also "
                 "clears away a dead mount.",
        .examples = "instctl unmount\ninstctl unmount /mnt/x",
        .options = options,
    };
    const char *path = ctl_parse_mount(spec, argc, argv);

    struct error error;
    struct mount_info mount;
    if (mounts_choose(path, &mount, &error) < 0)
        return cli_fail(&error);
    /* Our own working directory must not keep it busy. */
    (void)!chdir("/");
    CTL_CONTROL control = NULL;
    if (control_open(mount.point, &control, &error) < 0) {
        if (!unmount_is_dead(mount.point) || unmount_path(mount.point, true) < 0)
            return cli_fail(&error);
        cli_warn("removed a dead mount from %s; its daemon had been killed", mount.point);
        return EXIT_SUCCESS;
    }
    int status = force ? control_detach(control, &error) : control_unmount(control, &error);
    if (status > 0)
        cli_warn("%s", error.text);
    return status < 0 ? cli_fail(&error) : EXIT_SUCCESS;
}

int ctl_main(int argc, char **argv)
{
    static const struct cli_command commands[] = {
        {"status", "show each tenant's use since the mount, and the bottleneck", ctl_status},
        {"set", "change settings while mounted", ctl_set},
        {"run", "run a command as a tenant", ctl_run},
        {"mark", "put a mark in the trace", ctl_mark},
        {"metrics", "print the counters for Prometheus", ctl_metrics},
        {"unmount", "unmount, and complete the trace", ctl_unmount},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instctl",
        .arguments = "COMMAND [-m MOUNT] ...",
        .about = "Steers an instfs mount.",
        .examples = "instctl status\n"
                    "instctl set device=hdd\n"
                    "instctl run --tenant backup -- tar cf /dev/null /mnt/x\n"
                    "instctl unmount",
    };
    return cli_finish(cli_dispatch(&spec, commands, argc, argv));
}
