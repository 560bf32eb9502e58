/* The figures of an SFS curve. */
#pragma once

#include "common/base.h"

struct load_point {
    double throughput, response;
    bool overloaded; /* requests were left unserved */
};

struct curve_figures {
    size_t valid; /* the points before the first that is overloaded or over the ceiling */
    double peak;  /* their highest throughput */
    /* The area under their curve, which starts at the origin, over the peak. NAN without any. */
    double overall_response;
};

struct curve_figures curve_figures(const struct load_point *points, size_t count, double ceiling);
