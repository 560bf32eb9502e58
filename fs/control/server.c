#include "fs/control/server.h"

#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <string.h>
#include <sys/random.h>

#include "common/text.h"
#include "common/wire.h"
#include "fs/control/commands.h"
#include "fs/measure/meter.h"

#define CLIENT_LIMIT 512
#define ACCEPT_PAUSE_MS 50
#define CHORE_PERIOD_MS 500

struct client {
    int fd;
    struct peer peer;
    int64_t last_heard_ns;
    char *input;
    size_t input_size, input_room;
    char *output; /* nothing more is read until this has gone */
    size_t output_size, output_sent;
    bool closing; /* once the output has gone */
};

static int listener = -1, reserve_fd = -1;
static uid_t owner;
static struct client *clients[CLIENT_LIMIT];
static size_t client_count, client_limit;

static int bind_to(const struct mount_info *mount, const char *suffix)
{
    struct wire_address address = wire_address(mount->device, suffix);
    return bind(listener, (struct sockaddr *)&address.socket, address.length);
}

int server_start(const struct mount_info *mount, struct error *error)
{
    struct rlimit descriptors = {0};
    getrlimit(RLIMIT_NOFILE, &descriptors);
    client_limit = MAX(MIN(CLIENT_LIMIT, descriptors.rlim_cur / 8), 2);
    owner = mount->owner;
    reserve_fd = open("/", O_PATH | O_CLOEXEC);
    listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    int status = listener < 0 ? -1 : bind_to(mount, "");
    uint64_t random;
    if (status < 0 && errno == EADDRINUSE && getrandom(&random, sizeof(random), 0) > 0) {
        char suffix[24];
        snprintf(suffix, sizeof(suffix), "/%016" PRIx64, random);
        status = bind_to(mount, suffix);
    }
    if (status < 0 || listen(listener, SOMAXCONN) < 0)
        return error_errno(error, "cannot open the control socket");
    return 0;
}

static void drop(size_t index)
{
    struct client *client = clients[index];
    clients[index] = clients[--client_count];
    commands_end_peer(&client->peer);
    close(client->fd);
    free(client->input);
    free(client->output);
    free(client);
}

/* Lower goes first: a stranger before an owner, and one that holds no state before one that does.
 */
static int standing(const struct peer *peer)
{
    return 2 * peer->is_owner + (peer->tenant >= 0 || peer->in_setup || peer->baseline);
}

/* Drops the longest silent of the lowest standing, but never an owner for a stranger. */
static bool make_room(bool for_owner)
{
    size_t victim = 0;
    for (size_t i = 1; i < client_count; i++) {
        int difference = standing(&clients[i]->peer) - standing(&clients[victim]->peer);
        if (difference < 0 ||
            (difference == 0 && clients[i]->last_heard_ns < clients[victim]->last_heard_ns))
            victim = i;
    }
    if (clients[victim]->peer.is_owner && !for_owner)
        return false;
    drop(victim);
    return true;
}

/* Returns false when descriptors have run out. One is kept back, so the owner can still get in. */
static bool accept_client(void)
{
    AUTO_CLOSE int fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    if (fd < 0 && errno == EMFILE && reserve_fd >= 0) {
        close(TAKE_FD(reserve_fd));
        return true;
    }
    if (fd < 0)
        return errno != EMFILE && errno != ENFILE;
    struct peer peer = {.tenant = -1};
    socklen_t size = sizeof(peer.identity);
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer.identity, &size) < 0)
        return true;
    peer.is_owner = peer.identity.uid == owner || peer.identity.uid == 0;
    if (client_count == client_limit && !make_room(peer.is_owner))
        return true;
    struct client *client = malloc(sizeof(*client));
    if (client) {
        *client = (struct client){.fd = TAKE_FD(fd), .peer = peer, .last_heard_ns = meter_now()};
        clients[client_count++] = client;
    }
    return true;
}

/* Returns false when the client is finished with. */
static bool send_output(struct client *client)
{
    ssize_t count = send(client->fd, client->output + client->output_sent,
                         client->output_size - client->output_sent, MSG_NOSIGNAL);
    if (count < 0)
        return errno == EAGAIN || errno == EINTR;
    client->output_sent += (size_t)count;
    if (client->output_sent < client->output_size)
        return true;
    free(TAKE(client->output));
    return !client->closing;
}

static bool send_reply(struct client *client, json_t *consumed)
{
    json_auto_t *reply = consumed;
    client->output = json_dumps(reply, JSON_COMPACT);
    if (!client->output)
        return false;
    client->output_size = strlen(client->output) + 1;
    client->output[client->output_size - 1] = '\n';
    client->output_sent = 0;
    return send_output(client);
}

static char *end_of_request(const struct client *client)
{
    return client->input_size > 0 ? memchr(client->input, '\n', client->input_size) : NULL;
}

static bool receive_input(struct client *client)
{
    size_t limit = client->peer.is_owner ? WIRE_REQUEST_LIMIT : WIRE_STRANGER_LIMIT;
    if (client->input_size == client->input_room) {
        client->input_room = MIN(MAX(2 * client->input_room, KIB), limit);
        char *larger = realloc(client->input, client->input_room);
        if (!larger)
            return false;
        client->input = larger;
    }
    ssize_t count = recv(client->fd, client->input + client->input_size,
                         client->input_room - client->input_size, 0);
    if (count <= 0)
        return count < 0 && (errno == EAGAIN || errno == EINTR);
    client->input_size += (size_t)count;
    if (client->input_size < limit || end_of_request(client))
        return true;
    struct error error;
    error_format(&error, "the request is over the limit of %zu bytes; shorten it", limit);
    client->closing = true;
    return send_reply(client, commands_refusal(-EMSGSIZE, &error));
}

/* One request a turn, so that nobody can keep the others out. */
static bool serve(struct client *client)
{
    if (client->output)
        return send_output(client);
    if (!end_of_request(client) && !receive_input(client))
        return false;
    char *end = end_of_request(client);
    if (!end)
        return true;
    size_t length = (size_t)(end - client->input);
    json_t *reply = commands_run(&client->peer, client->input, length);
    client->input_size -= length + 1;
    memmove(client->input, end + 1, client->input_size);
    client->last_heard_ns = meter_now();
    if (!client->peer.awaits_end)
        return send_reply(client, reply);
    json_decref(reply);
    return true;
}

void server_run(int signal_fd, int ended_fd, void (*chore)(void))
{
    enum {
        SIGNAL,
        ENDED,
        LISTENER,
        FIRST_CLIENT
    };
    int64_t chore_due = 0;
    for (bool accepting = true;;) {
        struct pollfd waits[FIRST_CLIENT + CLIENT_LIMIT] = {
            {signal_fd, POLLIN, 0}, {ended_fd, POLLIN, 0}, {accepting ? listener : -1, POLLIN, 0}};
        /* A client with a request already in hand is ready as soon as it can take the reply. */
        for (size_t i = 0; i < client_count; i++) {
            bool has_work = clients[i]->output || end_of_request(clients[i]);
            waits[FIRST_CLIENT + i] =
                (struct pollfd){clients[i]->fd, has_work ? POLLOUT : POLLIN, 0};
        }
        poll(waits, FIRST_CLIENT + client_count, accepting ? CHORE_PERIOD_MS : ACCEPT_PAUSE_MS);
        if (meter_now() >= chore_due) {
            chore();
            chore_due = meter_now() + CHORE_PERIOD_MS * NS_PER_MS;
        }
        if (waits[SIGNAL].revents || waits[ENDED].revents)
            return;

        for (size_t i = client_count; i-- > 0;) {
            if (waits[FIRST_CLIENT + i].revents && !serve(clients[i])) {
                drop(i);
                reserve_fd = reserve_fd < 0 ? open("/", O_PATH | O_CLOEXEC) : reserve_fd;
            } else if (clients[i]->peer.awaits_end) {
                return;
            }
        }
        accepting = !waits[LISTENER].revents || accept_client();
    }
}

void server_stop_listening(void)
{
    auto_close(&listener);
    listener = -1;
    /* While the trace can still take the ends of their phases. */
    for (size_t i = client_count; i-- > 0;) {
        if (clients[i]->peer.awaits_end)
            commands_end_peer(&clients[i]->peer);
        else
            drop(i);
    }
}

void server_stop(const struct error *trace_failure_or_null)
{
    while (client_count > 0) {
        struct client *client = clients[0];
        struct error error;
        if (trace_failure_or_null)
            error_format(&error, "unmounted, but the trace is incomplete: %s",
                         trace_failure_or_null->text);
        send_reply(client, trace_failure_or_null
                               ? json_pack("{so}", "warning", text_json(error.text))
                               : json_object());
        drop(0);
    }
}
