/* instctl run: a command and all its descendants as one tenant. */
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "fs/ctl/ctl.h"

/* As shells have them. */
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127
#define EXIT_SIGNAL_BASE 128

static int die_by(int signal_number)
{
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, signal_number);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    signal(signal_number, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    raise(signal_number);
    return EXIT_SIGNAL_BASE + signal_number;
}

/* Passes signals on, reaps orphans, and ends as the command did. */
static int supervise(pid_t command, const sigset_t *watched)
{
    for (;;) {
        siginfo_t info;
        int signal_number = sigwaitinfo(watched, &info);
        /* What the terminal sends has reached the command too. */
        if (signal_number > 0 && signal_number != SIGCHLD && info.si_code != SI_KERNEL)
            kill(command, signal_number);
        int status;
        for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;) {
            if (ended == command)
                return WIFEXITED(status) ? WEXITSTATUS(status) : die_by(WTERMSIG(status));
        }
    }
}

/* We stay as the command's parent, and adopt its orphans, for the sake of descendants that lose
 * their own tag to sudo or su: the daemon then finds ours. */
static int run_command(char **command)
{
    static const int signals[] = {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    sigset_t watched, before;
    sigemptyset(&watched);
    for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
        sigaddset(&watched, signals[i]);
    signal(SIGCHLD, SIG_DFL);
    sigprocmask(SIG_BLOCK, &watched, &before);
    prctl(PR_SET_CHILD_SUBREAPER, 1);

    pid_t child = fork();
    if (child < 0) {
        cli_warn("cannot start %s: %s", command[0], strerror(errno));
        return EXIT_FAILURE;
    }
    if (child == 0) {
        /* Killing us is meant to kill the command. */
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        sigprocmask(SIG_SETMASK, &before, NULL);
        execvp(command[0], command);
        int number = errno;
        cli_warn("cannot run %s: %s", command[0], strerror(number));
        _exit(number == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN);
    }
    return supervise(child, &watched);
}

int ctl_run(int argc, char **argv)
{
    const char *tenant = NULL, *mount;
    const struct cli_option options[] = {
        {"tenant", 't', CLI_TEXT, &tenant, "NAME", .help = "the tenant; a match rule outranks it"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "instctl run",
        .arguments = "--tenant NAME -- COMMAND...",
        .about = "Runs a command, and everything that it starts, as one tenant. The command's "
                 "streams and exit status are passed on.",
        .examples = "instctl run --tenant build -- make -j4\n"
                    "instctl run -m /mnt/x --tenant me -- bash",
        .options = options,
        .min_arguments = 1,
        .max_arguments = -1,
        .stop_at_argument = true,
    };
    ctl_parse(spec, argc, argv, &mount);
    if (!tenant)
        return cli_usage("run needs a tenant: instctl run --tenant NAME -- COMMAND...");

    struct error error;
    struct control *control = NULL;
    int status = control_open(mount, &control, &error);
    if (status == 0)
        status = control_tag(control, tenant, &error);
    control_close(control);
    if (status == -EINVAL)
        return cli_usage("%s", error.text);
    return status < 0 ? cli_fail(&error) : run_command(argv);
}
