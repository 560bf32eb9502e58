/* Control requests, one a line, from the owner and from a stranger, to a daemon without a mount. */
#include <string.h>

#include "fs/control/commands.h"
#include "fs/control/live.h"
#include "fs/measure/collector.h"
#include "fs/measure/meter.h"
#include "fs/measure/recorder.h"
#include "fs/sim/insight.h"
#include "fs/sim/simulation.h"
#include "tests/fuzz/fuzz.h"

static void start(void)
{
    struct settings settings;
    struct error error;
    settings_init(&settings);
    if (meter_start() < 0 || recorder_start() < 0 || simulation_start(&settings) < 0 ||
        insight_start(&settings) < 0 || live_start(&settings, &error) < 0 ||
        collector_start(NULL) < 0)
        abort();
    settings_free(&settings);
}

/* Every request gets an answer, and settings change only when the owner is told that they did. */
static void ask(struct peer *peer, const char *text, size_t length)
{
    AUTO_FREE char *before = settings_to_text(live_settings());
    json_auto_t *reply = commands_run(peer, text, length);
    AUTO_FREE char *after = settings_to_text(live_settings());
    bool may_change = peer->is_owner && !json_object_get(reply, "error");
    if (!json_is_object(reply) || (!may_change && strcmp(before, after) != 0))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bool started;
    if (!TAKE_LEAVING(started, true))
        start();
    for (int is_owner = 0; is_owner <= 1; is_owner++) {
        struct peer peer = {.is_owner = is_owner, .tenant = -1};
        for (size_t at = 0, length; at < size; at += length + 1) {
            const uint8_t *end = memchr(data + at, '\n', size - at);
            length = end ? (size_t)(end - data) - at : size - at;
            ask(&peer, (const char *)data + at, length);
        }
        commands_end_peer(&peer);
    }
    return 0;
}
