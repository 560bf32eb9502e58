/* Z-CART: a regression tree over the errors of an analytic model. With no samples it is one leaf
 * that corrects nothing, so it can answer before it has learned anything. */
#pragma once

#include "common/base.h"

enum tree_feature {
    TREE_SIZE, /* bytes a request */
    TREE_READS,
    TREE_SEQUENTIAL,
    TREE_CONCURRENCY,
    TREE_FEATURES,
};

struct tree_sample {
    double features[TREE_FEATURES];
    double error; /* the logarithm of observed over expected, so that errors are relative */
};

#define TREE_DEPTH 6
#define TREE_LEAST_LEAF 4

struct tree_node {
    size_t count;
    double correction; /* the median error, which a few disturbed samples do not move */
    double spread;     /* a standard deviation about it, estimated from the quartiles */
    double least[TREE_FEATURES], most[TREE_FEATURES]; /* what its samples cover */
    enum tree_feature feature;
    double threshold;
    unsigned below; /* the child for values up to the threshold, before the other; 0 in a leaf */
};

/* Zeroed has learned nothing. The root is first. */
struct tree {
    struct tree_node nodes[(2 << TREE_DEPTH) - 1];
    unsigned used;
};

/* Replaces the tree, and reorders the samples. */
void tree_fit(struct tree *tree, struct tree_sample *samples, size_t count);

const struct tree_node *tree_leaf(const struct tree *tree, const double features[TREE_FEATURES]);
