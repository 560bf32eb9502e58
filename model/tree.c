#include "model/tree.h"

#include <math.h>

/* A split must part its sides by this many standard errors, which noise alone hardly ever does at
 * the best of all thresholds, and by an amount that matters. */
#define SIGNIFICANCE 4.5
#define LEAST_STEP 0.1
#define QUARTILES_APART 1.349 /* standard deviations, in a normal distribution */

struct split {
    double gain; /* in the sum of squared errors; 0 for no split */
    enum tree_feature feature;
    size_t count_below;
};

static int order(double a, double b)
{
    return (a > b) - (a < b);
}

static int by_error(const void *a, const void *b)
{
    return order(((const struct tree_sample *)a)->error, ((const struct tree_sample *)b)->error);
}

static int by_feature(const void *a, const void *b, void *context)
{
    enum tree_feature feature = *(enum tree_feature *)context;
    return order(((const struct tree_sample *)a)->features[feature],
                 ((const struct tree_sample *)b)->features[feature]);
}

static double quantile(const struct tree_sample *sorted, size_t count, double fraction)
{
    double place = fraction * (double)(count - 1);
    size_t before = (size_t)place, after = MIN(before + 1, count - 1);
    return sorted[before].error +
           (place - (double)before) * (sorted[after].error - sorted[before].error);
}

static void describe(struct tree_node *node, struct tree_sample *samples, size_t count)
{
    qsort(samples, count, sizeof(*samples), by_error);
    *node = (struct tree_node){
        .count = count,
        .correction = quantile(samples, count, 0.5),
        .spread =
            (quantile(samples, count, 0.75) - quantile(samples, count, 0.25)) / QUARTILES_APART,
    };
    for (int feature = 0; feature < TREE_FEATURES; feature++) {
        node->least[feature] = node->most[feature] = samples[0].features[feature];
        for (size_t i = 1; i < count; i++) {
            node->least[feature] = MIN(node->least[feature], samples[i].features[feature]);
            node->most[feature] = MAX(node->most[feature], samples[i].features[feature]);
        }
    }
}

/* Values this close are the same workload, and a split between them would follow its noise. */
static bool differ(double below, double above)
{
    return above - below > 0.002 * above + 0.002;
}

struct side {
    double count, sum, squares;
};

static void move(struct side *side, double error, double sign)
{
    side->count += sign;
    side->sum += sign * error;
    side->squares += sign * error * error;
}

static double scatter(const struct side *side)
{
    return side->squares - side->sum * side->sum / side->count;
}

/* The variance of a side's mean. */
static double uncertainty(const struct side *side, double least_variance)
{
    return MAX(scatter(side) / (side->count - 1), least_variance) / side->count;
}

static void try_feature(struct tree_sample *samples, size_t count, enum tree_feature feature,
                        struct split *best)
{
    qsort_r(samples, count, sizeof(*samples), by_feature, &feature);
    struct side below = {0}, above = {0};
    for (size_t i = 0; i < count; i++)
        move(&above, samples[i].error, 1);
    for (size_t i = 1; i + TREE_LEAST_LEAF <= count; i++) {
        move(&below, samples[i - 1].error, 1);
        move(&above, samples[i - 1].error, -1);
        if (i < TREE_LEAST_LEAF ||
            !differ(samples[i - 1].features[feature], samples[i].features[feature]))
            continue;
        double step = below.sum / below.count - above.sum / above.count;
        double gain = step * step * below.count * above.count / (double)count;
        /* A few wild samples must not make a rule, and neither must a few that agree by chance. */
        double pooled = (scatter(&below) + scatter(&above)) / (double)(count - 2);
        double noise = uncertainty(&below, pooled) + uncertainty(&above, pooled);
        if (gain > best->gain && fabs(step) >= LEAST_STEP &&
            step * step > SIGNIFICANCE * SIGNIFICANCE * noise)
            *best = (struct split){gain, feature, i};
    }
}

static void grow(struct tree *tree, struct tree_node *node, struct tree_sample *samples,
                 size_t count, int depth)
{
    describe(node, samples, count);
    struct split best = {0};
    for (enum tree_feature feature = 0; depth < TREE_DEPTH && feature < TREE_FEATURES; feature++)
        try_feature(samples, count, feature, &best);
    if (best.gain <= 0)
        return;

    qsort_r(samples, count, sizeof(*samples), by_feature, &best.feature);
    double below = samples[best.count_below - 1].features[best.feature];
    double above = samples[best.count_below].features[best.feature];
    node->feature = best.feature;
    node->threshold = best.feature == TREE_SIZE ? sqrt(below * above) : (below + above) / 2;
    node->below = tree->used;
    tree->used += 2;
    grow(tree, &tree->nodes[node->below], samples, best.count_below, depth + 1);
    grow(tree, &tree->nodes[node->below + 1], samples + best.count_below, count - best.count_below,
         depth + 1);
}

void tree_fit(struct tree *tree, struct tree_sample *samples, size_t count)
{
    *tree = (struct tree){.used = 1};
    if (count)
        grow(tree, tree->nodes, samples, count, 0);
}

const struct tree_node *tree_leaf(const struct tree *tree, const double features[TREE_FEATURES])
{
    const struct tree_node *node = tree->nodes;
    while (node->below)
        node = &tree->nodes[node->below + (features[node->feature] > node->threshold)];
    return node;
}
