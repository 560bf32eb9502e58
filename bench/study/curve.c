#include "bench/study/curve.h"

#include <math.h>

struct curve_figures curve_figures(const struct load_point *points, size_t count, double ceiling)
{
    struct curve_figures figures = {0};
    double area = 0, response = 0;
    for (; figures.valid < count; figures.valid++) {
        const struct load_point *point = &points[figures.valid];
        if (point->overloaded || point->response > ceiling)
            break;
        if (point->throughput <= figures.peak)
            continue;
        area += (point->response + response) / 2 * (point->throughput - figures.peak);
        figures.peak = point->throughput;
        response = point->response;
    }
    figures.overall_response = figures.peak > 0 ? area / figures.peak : NAN;
    return figures;
}
