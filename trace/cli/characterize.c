#include <string.h>

#include "common/outfile.h"
#include "common/table.h"
#include "common/text.h"
#include "trace/cli/commands.h"
#include "trace/portrait/classes.h"
#include "trace/selection.h"
#include "trace/twin/twin.h"

struct question {
    int64_t idle_ns;
    uint64_t classes;
    double confidence, accuracy;
    const char *emit, *twin;
};

static json_t *describe(struct trace *trace, struct portraits *portraits,
                        const struct question *question)
{
    uint32_t class_of[TENANT_LIMIT];
    int class_count = classes_cluster(portraits, (unsigned)question->classes, class_of);
    if (class_count < 0)
        return NULL;
    json_t *tenants = json_array(), *classes = json_array();
    for (uint32_t i = 0; i < TENANT_LIMIT; i++) {
        if (!portraits->tenants[i])
            continue;
        json_t *tenant = json_pack("{so si}", "name", text_json(trace_tenant_name(trace, i)),
                                   "class", class_of[i]);
        json_object_update_new(tenant, portrait_to_json(portraits->tenants[i]));
        json_array_append_new(tenants, tenant);
    }
    for (uint32_t number = 1; number <= (uint32_t)class_count; number++)
        json_array_append_new(classes, classes_to_json(trace, portraits, class_of, number,
                                                       question->confidence, question->accuracy));
    return json_pack("{si so so sf sf}", "schema", 1, "tenants", tenants, "classes", classes,
                     "confidence", question->confidence, "accuracy", question->accuracy);
}

static double activity(const struct portrait *portrait)
{
    return portrait ? (double)(portrait->bytes[0] + portrait->bytes[1] + portrait->op_count) : 0;
}

static int emit(const struct selection *selection, const struct portraits *portraits,
                const char *path, enum twin_kind kind, struct error *error)
{
    uint32_t busiest = 0, count = 0;
    for (uint32_t i = 0; i < TENANT_LIMIT; i++) {
        count += portraits->tenants[i] != NULL;
        busiest =
            activity(portraits->tenants[i]) > activity(portraits->tenants[busiest]) ? i : busiest;
    }
    if (!count)
        return error_set(error, -ENODATA, "there are no requests to make a twin of; select more");
    struct twin twin = {selection->trace, selection->filter, portraits->tenants[busiest], kind};
    memset(twin.filter.tenants, 0, sizeof(twin.filter.tenants));
    trace_filter_add_tenant(&twin.filter, busiest);
    int status = outfile_write(path, twin_write, &twin, error);
    if (status == 0 && count > 1)
        cli_warn("the twin is of %s, which moved the most; --tenant picks another",
                 trace_tenant_name(selection->trace, busiest));
    return status;
}

static int answer(const struct selection *selection, const struct question *question,
                  enum twin_kind kind)
{
    struct trace *trace = selection->trace;
    struct error error;
    AUTO_PORTRAITS struct portraits portraits;
    if (portraits_make(trace, &selection->filter, question->idle_ns, &portraits, &error) < 0 ||
        (question->emit && emit(selection, &portraits, question->emit, kind, &error) < 0))
        return cli_fail(&error);
    if (question->emit && strcmp(question->emit, "-") == 0) {
        selection_warn(selection, NULL);
        return EXIT_SUCCESS;
    }
    if (portraits_add_service(trace, &selection->filter, &portraits, &error) < 0)
        return cli_fail(&error);
    AUTO_JSON json_t *result = describe(trace, &portraits, question);
    if (!result) {
        cli_warn("cannot describe the tenants: out of memory");
        return EXIT_FAILURE;
    }
    bool from_totals = false;
    for (size_t i = 0; i < TENANT_LIMIT; i++)
        from_totals |= portraits.tenants[i] && portraits.tenants[i]->from_totals;
    json_t *warnings = json_array();
    trace_warnings(trace, &selection->filter, from_totals, warnings);
    selection_print_warnings(warnings);
    json_object_set_new(result, "warnings", warnings);
    if (selection->json)
        text_print_json(stdout, result);
    else
        portraits_print(stdout, result);
    return EXIT_SUCCESS;
}

/* With no FILE, --emit writes to standard output. */
static void complete_emit(int argc, char **argv)
{
    static char to_output[] = "--emit=-";
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++)
        if (strcmp(argv[i], "--emit") == 0 &&
            (i + 1 == argc || strncmp(argv[i + 1], "--", 2) == 0 || trace_is_trace(argv[i + 1])))
            argv[i] = to_output;
}

int command_characterize(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    struct question question = {
        .idle_ns = PORTRAIT_IDLE_NS, .confidence = 0.95, .accuracy = 0.05, .twin = "auto"};
    const struct cli_option options[] = {
        {"emit", 0, CLI_TEXT, &question.emit, "FILE",
         .help = "write a workload file for instbench that behaves like the tenant; with - or no "
                 "FILE, to standard output"},
        {"twin", 0, CLI_TEXT, &question.twin, "KIND",
         .help = "chain, for a program that does one thing at a time; steady, for a mix that "
                 "instbench can scale; by default whichever fits"},
        {"idle", 0, CLI_TIME, &question.idle_ns, "T",
         .help = "the pause that ends an active period (default 1s)"},
        {"classes", 0, CLI_COUNT, &question.classes, "N",
         "group the tenants into so many classes (default: as many as there are)", 1, TENANT_LIMIT,
         NULL},
        {"confidence", 0, CLI_NUMBER, &question.confidence, "F",
         "of a class's intervals (default 0.95)", 0.5, 0.9999, NULL},
        {"accuracy", 0, CLI_NUMBER, &question.accuracy, "F",
         "the relative error that sample sizes are for (default 0.05)", 0.0001, 1, NULL},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttrace characterize",
        .arguments = "[TRACE]",
        .about = "Draws each tenant's portrait: its operations, sizes, locality, arrivals, service "
                 "times and active periods. Then groups the tenants that behave alike.",
        .examples = "insttrace characterize TRACE\n"
                    "insttrace characterize TRACE --tenant db --emit db.ini && instbench db.ini",
        .options = options,
        .shared = selection_init(&selection),
        .max_arguments = 1,
    };
    complete_emit(argc, argv);
    cli_parse(&spec, argc, argv);
    static const char *const kinds[] = {
        [TWIN_AUTO] = "auto", [TWIN_STEADY] = "steady", [TWIN_CHAIN] = "chain"};
    for (enum twin_kind kind = 0; kind < ARRAY_SIZE(kinds); kind++)
        if (strcasecmp(question.twin, kinds[kind]) == 0)
            return selection_open(&selection, argv[0]) ?: answer(&selection, &question, kind);
    return cli_usage("'%s' is no kind of twin; give chain or steady", question.twin);
}
