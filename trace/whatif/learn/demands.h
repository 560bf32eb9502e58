/* What a request is expected to demand of `cpu` and `backing`: an analytic model, and for each
 * resource and kind of request a tree that corrects it. The windows are what is kept; the trees are
 * grown from them again, so that merging and forgetting are exact. */
#pragma once

#include <jansson.h>

#include "trace/whatif/learn/windows.h"

/* Past this many, the oldest go. */
#define DEMANDS_WINDOW_LIMIT 20000

struct demands {
    struct buffer windows; /* of struct window */
    struct tree trees[WORK_KINDS][MEASURED_RESOURCES];
};

struct demands *demands_create(void);          /* NULL if out of memory */
void demands_destroy(struct demands *demands); /* takes NULL */

static inline void demands_auto_destroy(struct demands **demands)
{
    demands_destroy(*demands);
}
#define AUTO_DEMANDS CLEANUP(demands_auto_destroy)

/* These three change the windows; demands_fit then brings the trees up to date. A window that
 * overlaps one that is known, of the same trace, tenant and kind, counts once. */
int demands_add(struct demands *demands, const struct buffer *windows, struct error *error);
int demands_load(struct demands *demands, const char *path, struct error *error);
/* Of windows that touch a period of the wall clock. Returns their number. */
size_t demands_forget(struct demands *demands, int64_t from_unix_ns, int64_t to_unix_ns);

int demands_fit(struct demands *demands, struct error *error);
int demands_save(const struct demands *demands, const char *path, struct error *error);

/* The analytic model: a fixed cost, and a copy through memory. */
struct formula {
    double fixed_ns, bytes_per_s;
};

struct formula demands_formula(enum work_kind kind, enum resource resource);

/* False if the window has no measurement of that resource. */
bool demands_sample(const struct window *window, enum resource resource,
                    struct tree_sample *sample);

struct expectation {
    double demand_ns;
    double spread;  /* of the logarithm */
    size_t windows; /* behind it */
    int novel;      /* the first enum tree_feature that lies outside them, or -1 */
    double most_concurrency;
};

/* For the window's kind and features. */
struct expectation demands_expect(const struct demands *demands, const struct window *window,
                                  enum resource resource);

const char *demands_feature_name(enum tree_feature feature);

/* The trees as rules, with their errors on windows that were held out; and the same as text. */
json_t *demands_rules(const struct demands *demands);
void demands_print_rules(FILE *out, const json_t *rules);
