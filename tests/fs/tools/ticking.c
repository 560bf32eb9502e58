/* usage: fs-ticking FILE COUNT
 * Reads scattered blocks under a timer of 1 ms, as a profiled program does. It catches SIGTERM. */
#include <fcntl.h>
#include <signal.h>
#include <sys/time.h>

#include "common/base.h"

static void on_signal(int number)
{
    if (number == SIGTERM)
        _exit(EXIT_FAILURE);
}

int main(int argc, char **argv)
{
    char block[BLOCK_BYTES];
    if (argc != 3)
        return EXIT_USAGE;
    AUTO_CLOSE int fd = open(argv[1], O_RDONLY);
    signal(SIGALRM, on_signal);
    signal(SIGTERM, on_signal);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 1000}, {0, 1000}}, NULL);
    for (long i = strtol(argv[2], NULL, 10); i > 0; i--)
        if (pread(fd, block, sizeof(block), i * (off_t)MIB) != sizeof(block))
            return EXIT_FAILURE;
    return EXIT_SUCCESS;
}
