/* Samples a mount, and finds its daemon again after that has gone. */
#include <string.h>

#include "common/clock.h"
#include "common/control.h"
#include "common/wire.h"
#include "tui/source/source.h"

struct live {
    struct source source;
    struct control *control; /* NULL while the daemon is gone */
    char point[PATH_MAX];
    /* The latencies that the daemon last gave, which are those since the mount. */
    char tenant[TENANT_NAME_SIZE];
    json_t *histogram;
    int64_t histogram_ns;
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

/* Both are in order of latency, and `now` has every bucket that `before` has. */
static json_t *histogram_since(const json_t *now, const json_t *before)
{
    json_t *difference = json_array();
    size_t i, next = 0;
    const json_t *bucket;
    json_array_foreach(now, i, bucket) {
        json_int_t count = json_integer_value(json_array_get(bucket, 1));
        const json_t *old = json_array_get(before, next);
        if (json_equal(json_array_get(old, 0), json_array_get(bucket, 0))) {
            count -= json_integer_value(json_array_get(old, 1));
            next++;
        }
        if (count > 0)
            json_array_append_new(difference, json_pack("[OI]", json_array_get(bucket, 0), count));
    }
    return difference;
}

/* Leaves the reply with the latencies since the last one, if that was about an interval ago. */
static void narrow_histogram(struct live *live, const char *tenant, json_t *reply)
{
    json_auto_t *before = live->histogram;
    int64_t age = clock_now() - live->histogram_ns;
    live->histogram = json_incref(json_object_get(reply, "histogram"));
    live->histogram_ns += age;
    if (before && strcmp(tenant, live->tenant) == 0 && age < 2 * live->source.interval_ns)
        json_object_set_new(reply, "histogram", histogram_since(live->histogram, before));
    else
        json_object_set_new(reply, "since_mount", json_true());
    snprintf(live->tenant, sizeof(live->tenant), "%s", tenant);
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
    if (reply && !only_curve)
        narrow_histogram(live, tenant, reply);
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
    json_decref(((struct live *)source)->histogram);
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
