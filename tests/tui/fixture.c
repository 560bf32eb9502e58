#include "tests/tui/fixture.h"

#include "tests/common/capture.h"
#include "tui/input.h"
#include "tui/panel/panel.h"

static const char report_text[] =
    "{'schema':1,'seconds':1,'bottleneck':'disk','backing':'/backing',"
    "'settings':{'device':'hdd','insulate':'off','cache':'256M','tenant.b.share':'3'},"
    "'resources':[{'name':'cpu','utilization':0.02},{'name':'backing','utilization':0.05},"
    "  {'name':'disk','utilization':1}],"
    "'tenants':["
    " {'name':'a','ops':50,'reads':40,'writes':10,'seconds':1,'ops_per_s':50,'read_bytes':163840,"
    "  'write_bytes':40960,'bytes_per_s':204800,'hit_ratio':0.4,'hit_blocks':16,'miss_blocks':24,"
    "  'cache_bytes':67108864,'share':1,'bottleneck':'disk','phase':'willy',"
    "  'latency_s':{'p50':0.02,'p99':0.045,'max':0.05},'demand_s':{'disk':0.19,'cpu':0.001},"
    "  'wait_s':{'disk':0.76},'utilization':{'disk':0.19}},"
    " {'name':'b','ops':900,'reads':900,'seconds':1,'ops_per_s':900,'read_bytes':58982400,"
    "  'bytes_per_s':58982400,'miss_blocks':14400,'share':3,'bottleneck':'disk',"
    "  'latency_s':{'p50':0.001,'p99':0.012},'demand_s':{'disk':0.81},"
    "  'utilization':{'cpu':0.02,'backing':0.05,'disk':0.81}},"
    " {'name':'idle','seconds':1,'share':1}]}";

static const char detail_text[] =
    "{'processes':[{'pid':4242,'command':'postgres','ops':50,'bytes':204800}],"
    "'files':[{'path':'/db/table','ops':50,'read_bytes':163840,'write_bytes':40960}],"
    "'histogram':[[0.00002,16],[0.02,30],[0.045,4]],"
    "'slowest':[{'crumb':9007199254740993,'op':'read','path':'/db/table','size':4096,"
    "  'latency_s':0.05}],"
    "'curve':[{'cache_bytes':1048576,'miss_ratio':1},{'cache_bytes':67108864,'miss_ratio':0.6},"
    "  {'cache_bytes':134217728,'miss_ratio':0.08},{'cache_bytes':1073741824,'miss_ratio':0.07}]}";

static json_t *parse(const char *text)
{
    AUTO_FREE char *copy = strdup(text);
    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    return json_loads(copy, 0, NULL);
}

static int sample(struct source *source, struct report *report, struct error *error)
{
    struct fixture *fixture = (struct fixture *)source;
    if (fixture->gone)
        return error_set(error, -ENOTCONN, "the daemon has gone");
    return report_from_json(report, fixture->report, error) < 0 ? -EINVAL : 1;
}

static json_t *detail(struct source *source, const char *tenant, UNUSED bool only_curve)
{
    return strcmp(tenant, "b") ? json_incref(((struct fixture *)source)->detail) : NULL;
}

static int set(struct source *source, const char *assignment, struct error *error)
{
    struct fixture *fixture = (struct fixture *)source;
    size_t used = strlen(fixture->assignments);
    if (strstr(assignment, "bad"))
        return error_set(error, -EINVAL, "that is no size");
    snprintf(fixture->assignments + used, sizeof(fixture->assignments) - used, "%s;", assignment);
    return 0;
}

static void leave_open(UNUSED struct source *source)
{
}

int fixture_setup(void **state)
{
    static const struct source_type type = {sample, detail, set, NULL, leave_open};
    static struct fixture fixture;
    struct error error;
    fixture = (struct fixture){
        .source.type = &type,
        .session.interval_ns = NS_PER_S,
        .report = parse(report_text),
        .detail = parse(detail_text),
    };
    *state = &fixture;
    if (session_add_view(&fixture.session, "/mnt/x", &error) < 0)
        return -1;
    session_view(&fixture.session)->source = &fixture.source;
    fixture_sample(&fixture);
    return 0;
}

int fixture_teardown(void **state)
{
    struct fixture *fixture = *state;
    session_free(&fixture->session);
    json_decref(fixture->report);
    json_decref(fixture->detail);
    return 0;
}

void fixture_sample(struct fixture *fixture)
{
    struct view *view = session_view(&fixture->session);
    view->due_ns = 0;
    view->samples = 0;
    session_tick(&fixture->session);
}

void fixture_type(struct fixture *fixture, const char *keys)
{
    while (*keys)
        input_key(&fixture->session, *keys++);
}

char *fixture_screen(struct fixture *fixture, int width, int height, bool ascii)
{
    CLEANUP(canvas_free) struct canvas canvas = {.ascii = ascii};
    assert_int_equal(canvas_reset(&canvas, width, height), 0);
    panel_draw_all(&fixture->session, &canvas);
    return CAPTURE(canvas_print(out, &canvas));
}
