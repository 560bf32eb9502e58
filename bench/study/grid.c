#include "bench/study/grid.h"

#include <math.h>
#include <string.h>

#include "common/text.h"
#include "common/units.h"

/* Levels that span this ratio are taken by their logarithms. */
#define WIDE_RANGE 4

enum reading {
    AS_SIZE,
    AS_NUMBER,
    AS_TIME,
    AS_RATE,
    READINGS,
};

static bool read_level(const char *text, enum reading reading, double *value)
{
    struct error ignored;
    uint64_t whole = 0;
    int64_t ns = 0;
    if (reading == AS_NUMBER)
        return units_parse_number(text, value, &ignored) == 0;
    int result = reading == AS_TIME   ? units_parse_time(text, &ns, &ignored)
                 : reading == AS_SIZE ? units_parse_size(text, &whole, &ignored)
                                      : units_parse_rate(text, &whole, &ignored);
    *value = reading == AS_TIME ? (double)ns : (double)whole;
    return result == 0;
}

static bool read_levels(struct factor *factor, enum reading reading)
{
    for (size_t i = 0; i < factor->count; i++) {
        /* A size would round 0.25 away. */
        bool fraction = reading == AS_SIZE && !strncmp(factor->levels[i], "0.", 2);
        if (fraction || !read_level(factor->levels[i], reading, &factor->coded[i]))
            return false;
    }
    return true;
}

static void code_levels(struct factor *factor)
{
    for (int reading = 0; reading < READINGS && !factor->numeric; reading++)
        factor->numeric = read_levels(factor, (enum reading)reading);
    double low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < factor->count; i++) {
        low = fmin(low, factor->coded[i]);
        high = fmax(high, factor->coded[i]);
    }
    factor->numeric = factor->numeric && high > low;
    factor->logarithmic = factor->numeric && low > 0 && high >= WIDE_RANGE * low;
    for (size_t i = 0; i < factor->count && factor->numeric; i++) {
        double value = factor->coded[i];
        double part =
            factor->logarithmic ? log(value / low) / log(high / low) : (value - low) / (high - low);
        factor->coded[i] = 2 * part - 1;
    }
}

static int split_levels(struct factor *factor, char *list, struct error *error)
{
    for (char *level; (level = strsep(&list, ","));) {
        level = text_trim(level);
        for (size_t i = 0; i < factor->count; i++)
            if (!strcasecmp(level, factor->levels[i]))
                return error_set(error, -EINVAL, "%s has %s twice; keep one", factor->key, level);
        if (!*level || factor->count == LEVEL_LIMIT)
            return error_set(error, -EINVAL, "%s needs 1 to %d levels, as in %s=A,B,C", factor->key,
                             LEVEL_LIMIT, factor->key);
        factor->levels[factor->count++] = level;
    }
    return 0;
}

int grid_add_factor(struct grid *grid, const char *key_equals_levels, struct error *error)
{
    if (!strchr(key_equals_levels, '='))
        return error_set(error, -EINVAL, "'%s' is not a factor; write KEY=A,B,C",
                         key_equals_levels);
    if (grid->factor_count == FACTOR_LIMIT)
        return error_set(error, -E2BIG, "more than %d factors; fix some with --set", FACTOR_LIMIT);
    struct factor *factor = &grid->factors[grid->factor_count];
    char *list = strdup(key_equals_levels);
    if (!list)
        return error_set(error, -ENOMEM, "out of memory");
    *factor = (struct factor){.key = strsep(&list, "=")};
    grid->factor_count++;
    for (const struct factor *other = grid->factors; other < factor; other++)
        if (!strcasecmp(other->key, factor->key))
            return error_set(error, -EINVAL, "%s is a factor twice; keep one", factor->key);
    int result = split_levels(factor, list, error);
    if (result == 0 && grid_size(grid) > GRID_LIMIT)
        return error_set(error, -E2BIG, "the grid has over %d points; take fewer levels",
                         GRID_LIMIT);
    code_levels(factor);
    return result;
}

void grid_free(struct grid *grid)
{
    while (grid->factor_count)
        free(grid->factors[--grid->factor_count].key);
}

size_t grid_size(const struct grid *grid)
{
    size_t size = 1;
    for (size_t i = 0; i < grid->factor_count; i++)
        size *= grid->factors[i].count;
    return size;
}

size_t grid_level(const struct grid *grid, size_t point, size_t factor)
{
    for (size_t i = factor + 1; i < grid->factor_count; i++)
        point /= grid->factors[i].count;
    return point % grid->factors[factor].count;
}

double grid_distance(const struct grid *grid, size_t a, size_t b)
{
    double squares = 0;
    for (size_t i = 0; i < grid->factor_count; i++) {
        const struct factor *factor = &grid->factors[i];
        size_t x = grid_level(grid, a, i), y = grid_level(grid, b, i);
        squares += factor->numeric ? pow(factor->coded[x] - factor->coded[y], 2) : 4.0 * (x != y);
    }
    return sqrt(squares);
}
