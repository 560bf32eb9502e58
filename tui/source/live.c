/* Samples a mount, and finds its daemon again after that has gone. */
#include <string.h>

#include "common/control.h"
#include "common/wire.h"
#include "tui/source/source.h"

struct live {
    struct source source;
    struct control *control; /* NULL while the daemon is gone */
    char point[PATH_MAX];
};

/* The first report of a connection covers all the time since the mount. */
static int connect_to(struct live *live, const char *path, struct error *error)
{
    struct report report;
    int status = control_open(path, &live->control, error);
    if (status < 0)
        return status;
    const char *point = control_mount(live->control)->point;
    if (live->point[0] && strcmp(point, live->point) != 0)
        status = error_set(error, -ENOENT, "%s is not mounted", live->point);
    else
        status = control_status(live->control, CONTROL_SINCE_LAST, &report, error);
    if (status < 0) {
        control_close(TAKE(live->control));
        return status;
    }
    snprintf(live->point, sizeof(live->point), "%s", point);
    live->source.dropped = report.dropped;
    live->source.overruns = report.overruns;
    report_free(&report);
    return 0;
}

static int sample(struct source *source, struct report *report, struct error *error)
{
    struct live *live = (struct live *)source;
    if (!live->control)
        return connect_to(live, live->point, error);
    int status = control_status(live->control, CONTROL_SINCE_LAST, report, error);
    if (status < 0) {
        control_close(TAKE(live->control));
        return status;
    }
    source->dropped += report->dropped;
    source->overruns += report->overruns;
    return 1;
}

static json_t *detail(struct source *source, const char *tenant, bool only_curve)
{
    struct live *live = (struct live *)source;
    struct error error;
    json_t *reply = NULL;
    if (live->control)
        control_call(live->control,
                     json_pack("{ss so ss*}", "command", "detail", "tenant", wire_pack_text(tenant),
                               "only", only_curve ? "curve" : NULL),
                     &reply, &error);
    return reply;
}

static int set(struct source *source, const char *assignment, struct error *error)
{
    struct live *live = (struct live *)source;
    if (!live->control)
        return error_set(error, -ENOTCONN, "the daemon is gone, so nothing was changed");
    return control_set(live->control, &assignment, 1, error);
}

static void close_live(struct source *source)
{
    control_close(((struct live *)source)->control);
    free(source);
}

int live_open(const char *path, struct source **source, struct error *error)
{
    static const struct source_type type = {sample, detail, set, NULL, close_live};
    struct live *live = calloc(1, sizeof(*live));
    if (!live)
        return error_set(error, -ENOMEM, "out of memory");
    live->source.type = &type;
    int status = connect_to(live, path, error);
    if (status < 0)
        free(live);
    else
        *source = &live->source;
    return status;
}
