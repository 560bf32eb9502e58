/* `cpu` and `backing` against the learned model. Without a saved one, each window is judged by the
 * windows before it, and is then learned from unless it parted. */
#include <math.h>

#include "trace/whatif/check/compare.h"

/* Measured demand swings this much with the state of the processors and their caches. */
#define LEAST_FACTOR 3.0
#define SPREADS 3.0
/* A difference matters if it takes this part of the window, or this long for each request. */
#define MATERIAL_SHARE 0.1
#define MATERIAL_NS 250e3
/* And it must be this part of all measured demand. A daemon that waits for slow storage has cold
 * caches, and so a little more to do for each request; that is no fault of the processor. */
#define LEADING_SHARE 0.4
#define LEAST_WINDOWS 3

struct sums {
    double expected, observed, allowed, requests, everything;
};

static void add_window(const struct demands *model, const struct window *window,
                       enum resource resource, struct sums *sums)
{
    double requests = (double)window->requests;
    sums->everything +=
        requests * (window->demand_ns[RESOURCE_CPU] + window->demand_ns[RESOURCE_BACKING]);
    struct expectation expectation = demands_expect(model, window, resource);
    /* Slowness itself makes requests overlap, so more concurrency only widens the margin. */
    if (expectation.windows < LEAST_WINDOWS || window->demand_ns[resource] <= 0 ||
        (expectation.novel >= 0 && expectation.novel != TREE_CONCURRENCY))
        return;
    double crowding = MAX(window->features[TREE_CONCURRENCY] / expectation.most_concurrency, 1);
    double factor = MAX(LEAST_FACTOR, exp(SPREADS * expectation.spread)) * MIN(crowding, 8);
    sums->requests += requests;
    sums->expected += requests * expectation.demand_ns;
    sums->allowed += requests * expectation.demand_ns * factor;
    sums->observed += requests * window->demand_ns[resource];
}

static bool parts(const struct sums *sums, int64_t length_ns)
{
    double factor = sums->allowed / sums->expected, gap = fabs(sums->observed - sums->expected);
    return (sums->observed > sums->allowed || sums->observed < sums->expected / factor) &&
           gap > MIN(MATERIAL_SHARE * (double)length_ns, MATERIAL_NS * sums->requests) &&
           gap > LEADING_SHARE * sums->everything;
}

int compare_measured(const struct check_plan *plan, const struct windows *windows,
                     enum resource resource, struct buffer *comparisons, struct error *error)
{
    AUTO_DEMANDS struct demands *learned = demands_create();
    if (!learned)
        return error_set(error, -ENOMEM, "cannot check the trace: out of memory");
    const struct demands *model = plan->model ? plan->model : learned;
    size_t count = windows_count(&windows->all), fitted = 0;
    for (size_t first = 0, end; first < count; first = end) {
        int64_t start = windows_at(&windows->all, first)->start_ns;
        struct sums sums = {0};
        for (end = first; end < count && windows_at(&windows->all, end)->start_ns == start; end++)
            add_window(model, windows_at(&windows->all, end), resource, &sums);
        struct comparison comparison = {start, sums.expected, sums.observed,
                                        sums.requests > 0 && parts(&sums, windows->length_ns)};
        if (sums.requests > 0)
            buffer_put(comparisons, &comparison, sizeof(comparison));
        if (plan->model || comparison.parts)
            continue;

        buffer_put(&learned->windows, windows_at(&windows->all, first),
                   (end - first) * sizeof(struct window));
        /* Growing the trees at every window would take quadratic time. */
        if (windows_count(&learned->windows) > fitted + fitted / 8) {
            fitted = windows_count(&learned->windows);
            int status = demands_fit(learned, error);
            if (status < 0)
                return status;
        }
    }
    return 0;
}
