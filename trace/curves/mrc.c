#include "trace/curves/mrc.h"

#include <string.h>

#include "common/random.h"
#include "common/text.h"
#include "model/curve/curve.h"
#include "trace/map.h"

#define TOGETHER_NAME "(all)"
/* Unless they are given, the sizes span this factor, at two to each doubling. */
#define SIZE_RANGE 512

struct pass {
    struct mrc_question question; /* its sizes rise */
    uint64_t blocks[MRC_SIZE_LIMIT];
    struct map lives; /* by file: how often it was emptied */
    struct curve *curves[TENANT_LIMIT];
};

static void pass_free(struct pass *pass)
{
    for (size_t tenant = 0; tenant < TENANT_LIMIT; tenant++)
        curve_destroy(pass->curves[tenant]);
    map_free(&pass->lives);
}

static int out_of_memory(const struct pass *pass, struct error *error)
{
    return error_set(error, -ENOMEM, "out of memory; %s",
                     pass->question.exact ? "sample the curves, without --exact"
                                          : "ask for fewer tenants or sizes");
}

/* A file that was emptied or removed is a new one, though its number may come back. */
static int add_request(struct pass *pass, const struct op_record *op)
{
    if (op->flags & OP_FLAG_DISCARD && !op->offset && !op->size && op->result >= 0) {
        uint64_t *life = map_put(&pass->lives, op->file, 0);
        if (!life)
            return -ENOMEM;
        ++*life;
    }
    if (!record_bytes(op))
        return 0;
    const struct mrc_question *question = &pass->question;
    struct curve **curve = &pass->curves[question->together ? 0 : op->tenant];
    if (!*curve)
        *curve =
            curve_create(question->policy, question->exact, pass->blocks, question->size_count);
    if (!*curve)
        return -ENOMEM;
    const uint64_t *life = map_get(&pass->lives, op->file, 0);
    bool counted = !(op->flags & OP_FLAG_SETUP) && (op->op == OP_READ || !question->reads_only);
    return curve_add(*curve, op->file + (life ? random_mix(*life) : 0), op->offset,
                     record_bytes(op), counted);
}

static int visit(void *context, const struct record *record, struct error *error)
{
    int status = add_request(context, &record->op);
    if (status == -EFBIG)
        return error_set(error, status,
                         "the trace has a request of over 16 GiB; leave it out with --path");
    return status < 0 ? out_of_memory(context, error) : 0;
}

static int walk(struct pass *pass, struct trace *trace, const struct trace_filter *filter,
                struct error *error)
{
    struct trace_filter requests = filter ? *filter : (struct trace_filter){0};
    requests.kinds = TRACE_KIND(RECORD_OP);
    pass->lives = MAP_OF(uint64_t);
    for (size_t i = 0; i < pass->question.size_count; i++)
        pass->blocks[i] = pass->question.sizes[i] / BLOCK_BYTES;
    return trace_walk(trace, &requests, TRACE_BY_ARRIVAL, visit, pass, error);
}

static int choose_sizes(struct mrc_question *question, struct trace *trace,
                        const struct trace_filter *filter, struct error *error)
{
    CLEANUP(pass_free) struct pass survey = {.question.together = question->together};
    int status = walk(&survey, trace, filter, error);
    uint64_t footprint = 0, top = BLOCK_BYTES;
    for (size_t tenant = 0; tenant < TENANT_LIMIT; tenant++)
        if (survey.curves[tenant])
            footprint = MAX(footprint, curve_footprint(survey.curves[tenant]) * BLOCK_BYTES);
    while (top <= footprint && top < SETTINGS_CACHE_LIMIT)
        top *= 2;
    for (uint64_t size = MAX(top / SIZE_RANGE, BLOCK_BYTES); size <= top; size *= 2) {
        question->sizes[question->size_count++] = size;
        if (size > BLOCK_BYTES && size < top)
            question->sizes[question->size_count++] = size + size / 2;
    }
    return status;
}

static int rising(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a, second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

static void sort_sizes(struct mrc_question *question)
{
    qsort(question->sizes, question->size_count, sizeof(*question->sizes), rising);
    size_t kept = 0;
    for (size_t i = 0; i < question->size_count; i++)
        if (!kept || question->sizes[i] != question->sizes[kept - 1])
            question->sizes[kept++] = question->sizes[i];
    question->size_count = kept;
}

static json_t *describe_curve(const struct pass *pass, const struct curve *curve, const char *name)
{
    uint64_t unique_bytes = curve_footprint(curve) * BLOCK_BYTES;
    json_t *points = json_array();
    for (size_t i = 0; i < pass->question.size_count; i++)
        json_array_append_new(points, json_pack("{sI sf}", "cache_bytes",
                                                (json_int_t)pass->question.sizes[i], "miss_ratio",
                                                curve_miss_ratio(curve, i)));
    return json_pack("{so sI sI so}", "name", text_json(name), "references",
                     (json_int_t)curve_references(curve), "unique_bytes", (json_int_t)unique_bytes,
                     "points", points);
}

static int by_name(const void *a, const void *b, void *trace)
{
    return strcmp(trace_tenant_name(trace, *(const uint32_t *)a),
                  trace_tenant_name(trace, *(const uint32_t *)b));
}

static json_t *describe(const struct pass *pass, struct trace *trace)
{
    const struct mrc_question *question = &pass->question;
    uint32_t order[TENANT_LIMIT];
    size_t count = 0;
    for (uint32_t tenant = 0; tenant < TENANT_LIMIT; tenant++)
        if (pass->curves[tenant] && curve_references(pass->curves[tenant]))
            order[count++] = tenant;
    qsort_r(order, count, sizeof(*order), by_name, trace);
    json_t *tenants = json_array();
    for (size_t i = 0; i < count; i++) {
        const char *name = question->together ? TOGETHER_NAME : trace_tenant_name(trace, order[i]);
        json_array_append_new(tenants, describe_curve(pass, pass->curves[order[i]], name));
    }

    struct settings settings;
    settings_init(&settings);
    settings.cache_policy = question->policy;
    json_auto_t *names = settings_to_json(&settings);
    return json_pack("{si sO sb sb so}", "schema", 1, "policy",
                     json_object_get(names, "cache.policy"), "exact", question->exact, "reads_only",
                     question->reads_only, "tenants", tenants);
}

int mrc_make(struct trace *trace, const struct trace_filter *filter,
             const struct mrc_question *question, json_t **result, struct error *error)
{
    CLEANUP(pass_free) struct pass pass = {.question = *question};
    sort_sizes(&pass.question);
    int status = question->size_count ? 0 : choose_sizes(&pass.question, trace, filter, error);
    if (status >= 0)
        status = walk(&pass, trace, filter, error);
    if (status < 0)
        return status;
    *result = describe(&pass, trace);
    return *result ? 0 : out_of_memory(&pass, error);
}
