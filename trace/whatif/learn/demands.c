#include "trace/whatif/learn/demands.h"

#include <math.h>
#include <string.h>

/* The spread of a guess that nothing was learned about, and how many windows it weighs. */
#define UNTRAINED_SPREAD 1.0
#define UNTRAINED_WEIGHT 0.25

struct demands *demands_create(void)
{
    return calloc(1, sizeof(struct demands));
}

void demands_destroy(struct demands *demands)
{
    if (demands)
        buffer_free(&demands->windows);
    free(demands);
}

struct formula demands_formula(enum work_kind kind, enum resource resource)
{
    static const double backing_ns[WORK_KINDS] = {
        [WORK_TRANSFER] = 2e3, [WORK_SYNC] = 500e3, [WORK_CHANGE] = 30e3, [WORK_QUERY] = 5e3};
    return (struct formula){resource == RESOURCE_CPU ? 10e3 : backing_ns[kind], 4e9};
}

static double analytic_ns(const struct window *window, enum resource resource)
{
    struct formula formula = demands_formula(window->kind, resource);
    return formula.fixed_ns + window->features[TREE_SIZE] * 1e9 / formula.bytes_per_s;
}

const char *demands_feature_name(enum tree_feature feature)
{
    static const char *const names[TREE_FEATURES] = {"size", "read_frac", "seq_frac",
                                                     "concurrency"};
    return names[feature];
}

static int order(int64_t a, int64_t b)
{
    return (a > b) - (a < b);
}

static int by_source(const struct window *x, const struct window *y)
{
    return x->origin_ns != y->origin_ns ? order(x->origin_ns, y->origin_ns)
           : x->tenant != y->tenant     ? order(x->tenant, y->tenant)
                                        : order(x->kind, y->kind);
}

static int by_source_and_time(const void *a, const void *b)
{
    const struct window *x = a, *y = b;
    return by_source(x, y)              ? by_source(x, y)
           : x->start_ns != y->start_ns ? order(x->start_ns, y->start_ns)
                                        : order((int64_t)y->requests, (int64_t)x->requests);
}

static int64_t unix_start(const struct window *window)
{
    return window->origin_ns + window->start_ns;
}

static int by_time(const void *a, const void *b)
{
    return unix_start(a) != unix_start(b) ? order(unix_start(a), unix_start(b)) : by_source(a, b);
}

int demands_add(struct demands *demands, const struct buffer *windows, struct error *error)
{
    if (!windows->size)
        return 0;
    buffer_put(&demands->windows, windows->data, windows->size);
    if (demands->windows.failed)
        return error_set(error, -ENOMEM, "cannot learn: out of memory");
    struct window *all = windows_at(&demands->windows, 0);
    size_t count = windows_count(&demands->windows), kept = 1;
    qsort(all, count, sizeof(*all), by_source_and_time);
    for (size_t i = 1; i < count; i++)
        if (by_source(&all[kept - 1], &all[i]) ||
            all[i].start_ns >= all[kept - 1].start_ns + all[kept - 1].length_ns)
            all[kept++] = all[i];
    qsort(all, kept, sizeof(*all), by_time);
    count = MIN(kept, DEMANDS_WINDOW_LIMIT);
    memmove(all, all + kept - count, count * sizeof(*all));
    demands->windows.size = count * sizeof(*all);
    return 0;
}

size_t demands_forget(struct demands *demands, int64_t from_unix_ns, int64_t to_unix_ns)
{
    size_t count = windows_count(&demands->windows), kept = 0;
    for (size_t i = 0; i < count; i++) {
        const struct window *window = windows_at(&demands->windows, i);
        if (unix_start(window) >= to_unix_ns ||
            unix_start(window) + window->length_ns <= from_unix_ns)
            *windows_at(&demands->windows, kept++) = *window;
    }
    demands->windows.size = kept * sizeof(struct window);
    return count - kept;
}

bool demands_sample(const struct window *window, enum resource resource, struct tree_sample *sample)
{
    if (window->demand_ns[resource] <= 0)
        return false;
    memcpy(sample->features, window->features, sizeof(sample->features));
    sample->error = log(window->demand_ns[resource] / analytic_ns(window, resource));
    return true;
}

int demands_fit(struct demands *demands, struct error *error)
{
    size_t count = windows_count(&demands->windows);
    AUTO_FREE struct tree_sample *samples = calloc(count + 1, sizeof(*samples));
    if (!samples)
        return error_set(error, -ENOMEM, "cannot learn: out of memory");
    for (enum work_kind kind = 0; kind < WORK_KINDS; kind++) {
        for (enum resource resource = 0; resource < MEASURED_RESOURCES; resource++) {
            size_t found = 0;
            for (size_t i = 0; i < count; i++) {
                const struct window *window = windows_at(&demands->windows, i);
                found += window->kind == kind && demands_sample(window, resource, &samples[found]);
            }
            tree_fit(&demands->trees[kind][resource], samples, found);
        }
    }
    return 0;
}

/* Fractions of a few requests are rough, so they get more room. */
static bool is_outside(const struct tree_node *leaf, const struct window *window,
                       enum tree_feature feature)
{
    double value = window->features[feature], least = leaf->least[feature];
    double most = leaf->most[feature], room = MAX(0.2, 0.7 / sqrt((double)window->requests));
    if (feature == TREE_SIZE || feature == TREE_CONCURRENCY)
        return value < least / 2.5 - 1 || value > most * 2.5 + 1;
    return value < least - room || value > most + room;
}

struct expectation demands_expect(const struct demands *demands, const struct window *window,
                                  enum resource resource)
{
    const struct tree_node *leaf =
        tree_leaf(&demands->trees[window->kind][resource], window->features);
    double weight = (double)leaf->count;
    struct expectation expectation = {
        .demand_ns = analytic_ns(window, resource) * exp(leaf->correction),
        .spread = sqrt((weight * leaf->spread * leaf->spread +
                        UNTRAINED_WEIGHT * UNTRAINED_SPREAD * UNTRAINED_SPREAD) /
                       (weight + UNTRAINED_WEIGHT)),
        .windows = leaf->count,
        .novel = -1,
        .most_concurrency = leaf->most[TREE_CONCURRENCY],
    };
    for (int feature = TREE_FEATURES - 1; feature >= 0; feature--)
        if (!leaf->count || is_outside(leaf, window, (enum tree_feature)feature))
            expectation.novel = feature;
    return expectation;
}
