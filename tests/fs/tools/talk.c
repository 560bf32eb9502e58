/* usage: fs-talk MOUNT [CONNECTIONS]
 * A raw control client. Sends standard input to the mount's socket and prints what comes back.
 * With CONNECTIONS, it opens that many, sends the input on each, reads nothing, and sleeps. */
#include <signal.h>

#include "common/cli.h"
#include "common/mounts.h"
#include "common/wire.h"

static char input[4 * MIB];

static int send_input(const struct mount_info *mount, size_t size, int flags)
{
    struct wire_address address = wire_address(mount->device, "");
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    if (fd < 0 || connect(fd, (struct sockaddr *)&address.socket, address.length) < 0) {
        perror("fs-talk");
        exit(EXIT_FAILURE);
    }
    send(fd, input, size, MSG_NOSIGNAL | flags);
    return fd;
}

int main(int argc, char **argv)
{
    struct error error;
    struct mount_info mount;
    if (argc < 2)
        return EXIT_USAGE;
    if (mounts_holding(argv[1], &mount, &error) < 0)
        return cli_fail(&error);
    size_t size = fread(input, 1, sizeof(input), stdin);
    if (argc > 2) {
        for (long left = strtol(argv[2], NULL, 10); left > 0; left--)
            send_input(&mount, size, MSG_DONTWAIT);
        puts("connected");
        fflush(stdout);
        pause();
    }
    AUTO_CLOSE int fd = send_input(&mount, size, 0);
    shutdown(fd, SHUT_WR);
    for (ssize_t count; (count = read(fd, input, sizeof(input))) > 0;)
        fwrite(input, 1, (size_t)count, stdout);
    return EXIT_SUCCESS;
}
