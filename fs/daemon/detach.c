#include "fs/daemon/detach.h"

#include <fcntl.h>
#include <string.h>
#include <sys/wait.h>

#include "common/cli.h"

static int ready_fd = -1;

static int await_child(pid_t child, int fd)
{
    char ready;
    int status;
    if (TEMP_FAILURE_RETRY(read(fd, &ready, 1)) == 1)
        return EXIT_SUCCESS;
    if (TEMP_FAILURE_RETRY(waitpid(child, &status, 0)) < 0)
        return EXIT_FAILURE;
    if (WIFEXITED(status))
        return WEXITSTATUS(status);
    cli_warn("the daemon died as it started: %s", strsignal(WTERMSIG(status)));
    return EXIT_FAILURE;
}

int detach_begin(struct error *error)
{
    /* Whoever waits for the end of an inherited pipe must not wait for the unmount. */
    closefrom(STDERR_FILENO + 1);
    int ends[2];
    pid_t child = pipe2(ends, O_CLOEXEC) < 0 ? -1 : fork();
    if (child < 0)
        return error_errno(error, "cannot start the daemon");
    if (child > 0) {
        close(ends[1]);
        _exit(await_child(child, ends[0]));
    }
    close(ends[0]);
    ready_fd = ends[1];
    setsid();
    return 0;
}

void detach_finish(void)
{
    if (ready_fd < 0)
        return;
    AUTO_CLOSE int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int fd = STDIN_FILENO; null >= 0 && fd <= STDERR_FILENO; fd++)
        dup2(null, fd);
    AUTO_CLOSE int fd = TAKE_FD(ready_fd);
    (void)!write(fd, "", 1);
}
