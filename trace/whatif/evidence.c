/* What the trees say about each tenant. A request keeps the demand that was measured for it, scaled
 * by what a tree expects of its windows afterwards over what held before. Without a saved model the
 * trees are grown from the trace itself, so only a change of concurrency moves them. */
#include <math.h>

#include "trace/whatif/study.h"

struct sums {
    double requests, before, after;
};

struct gathering {
    struct sums sums[WORK_KINDS][MEASURED_RESOURCES];
    double demand, variance, novel_demand; /* the last two are weighted by demand */
    double most_novel;
};

static void describe_novelty(struct evidence *evidence, const struct window *window,
                             const struct expectation *expectation, enum resource resource)
{
    enum tree_feature feature = (enum tree_feature)expectation->novel;
    if (expectation->windows)
        snprintf(evidence->novelty, sizeof(evidence->novelty),
                 "%s was not observed at a %s of %.3g", resource_name(resource),
                 demands_feature_name(feature), window->features[feature]);
    else
        snprintf(evidence->novelty, sizeof(evidence->novelty), "%s was never observed for a %s",
                 resource_name(resource), work_kind_name(window->kind));
}

static void take_window(struct study *study, const struct demands *model,
                        const struct window *window, struct gathering *gathering)
{
    const struct script_tenant *tenant = script_tenant(&study->script, window->tenant);
    struct evidence *evidence = &study->evidence[window->tenant];
    bool saved = study->question->model;
    double requests = (double)window->requests;
    struct window changed = *window;
    if (tenant->concurrency)
        changed.features[TREE_CONCURRENCY] = tenant->concurrency;
    for (enum resource resource = 0; resource < MEASURED_RESOURCES; resource++) {
        if (!saved && window->demand_ns[resource] <= 0)
            continue;
        struct expectation after = demands_expect(model, &changed, resource);
        struct sums *sums = &gathering->sums[window->kind][resource];
        double demand = requests * after.demand_ns;
        sums->requests += requests;
        sums->after += demand;
        sums->before += requests * (saved ? window->demand_ns[resource]
                                          : demands_expect(model, window, resource).demand_ns);
        gathering->demand += demand;
        gathering->variance += demand * after.spread * after.spread;
        evidence->windows = MAX(evidence->windows, after.windows);
        if (after.novel < 0)
            continue;
        gathering->novel_demand += demand;
        if (demand > gathering->most_novel) {
            gathering->most_novel = demand;
            describe_novelty(evidence, &changed, &after, resource);
        }
    }
}

static void conclude(const struct gathering *gathering, struct adjustment *adjustment,
                     struct evidence *evidence)
{
    for (int kind = 0; kind < WORK_KINDS; kind++) {
        for (int resource = 0; resource < MEASURED_RESOURCES; resource++) {
            const struct sums *sums = &gathering->sums[kind][resource];
            bool unmeasured = sums->requests > 0 && sums->before <= 0;
            adjustment->of[kind][resource].factor =
                sums->before > 0 ? sums->after / sums->before : 1;
            adjustment->of[kind][resource].added_ns = unmeasured ? sums->after / sums->requests : 0;
        }
    }
    evidence->spread = gathering->demand > 0 ? sqrt(gathering->variance / gathering->demand) : 0;
    if (gathering->novel_demand < gathering->demand / 4)
        evidence->novelty[0] = '\0';
}

int evidence_gather(struct study *study, struct error *error)
{
    uint32_t count = script_tenant_count(&study->script);
    AUTO_DEMANDS struct demands *model = demands_create();
    AUTO_FREE struct gathering *gatherings = calloc(count, sizeof(*gatherings));
    study->adjustments = calloc(count, sizeof(*study->adjustments));
    study->evidence = calloc(count, sizeof(*study->evidence));
    if (!model || !gatherings || !study->adjustments || !study->evidence || study->windows.failed)
        return error_set(error, -ENOMEM, "cannot predict: out of memory");
    const char *path = study->question->model;
    int status =
        path ? demands_load(model, path, error) : demands_add(model, &study->windows, error);
    if (status < 0 || demands_fit(model, error) < 0)
        return -EIO;
    for (size_t i = 0; i < windows_count(&study->windows); i++) {
        const struct window *window = windows_at(&study->windows, i);
        take_window(study, model, window, &gatherings[window->tenant]);
    }
    for (uint32_t i = 0; i < count; i++)
        conclude(&gatherings[i], &study->adjustments[i], &study->evidence[i]);
    return 0;
}
