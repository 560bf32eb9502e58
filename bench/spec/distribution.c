#include "bench/spec/distribution.h"

#include <ctype.h>
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <math.h>
#include <string.h>

#include "common/text.h"
#include "common/units.h"

#define TAIL 1e-6
#define BINOMIAL_TRIALS 16

static int parse_value(char *text, enum quantity quantity, double *value, struct error *error)
{
    uint64_t bytes = 0;
    int64_t ns = 0;
    text = text_trim(text);
    if (quantity == QUANTITY_SIZE && !strcasecmp(text, "whole")) {
        *value = SIZE_WHOLE;
        return 0;
    }
    int result = quantity == QUANTITY_SIZE ? units_parse_size(text, &bytes, error)
                                           : units_parse_time(text, &ns, error);
    *value = quantity == QUANTITY_SIZE ? (double)bytes : (double)ns;
    return result;
}

/* What follows `word` and a space at the start of `text`, or NULL. */
static char *after_word(char *text, const char *word)
{
    size_t length = strlen(word);
    bool starts = !strncasecmp(text, word, length) && isspace((unsigned char)text[length]);
    return starts ? text_trim(text + length) : NULL;
}

static int parse_lognormal(char *text, enum quantity quantity, struct distribution_term *term,
                           struct error *error)
{
    double variation = 1;
    char *last = text + strlen(text);
    while (last > text && !isspace((unsigned char)last[-1]))
        last--;
    /* The last word is the mean's unit unless it starts as a number does. */
    if (last > text && !isalpha((unsigned char)*last)) {
        last[-1] = '\0';
        if (units_parse_number(last, &variation, error) < 0 || variation <= 0 || variation > 100)
            return error_set(error, -EINVAL,
                             "'%s' is not a coefficient of variation; give one up to 100", last);
    }
    term->shape = SHAPE_LOGNORMAL;
    term->b = sqrt(log1p(variation * variation));
    return parse_value(text, quantity, &term->a, error);
}

static int parse_shape(char *text, enum quantity quantity, struct distribution_term *term,
                       struct error *error)
{
    char *rest;
    if ((rest = after_word(text, "lognormal")))
        return parse_lognormal(rest, quantity, term, error);
    if ((rest = after_word(text, "exponential"))) {
        term->shape = SHAPE_EXPONENTIAL;
        return parse_value(rest, quantity, &term->a, error);
    }
    char *high = strstr(text, "..");
    if (high) {
        *high = '\0';
        high += 2;
    }
    int result = parse_value(text, quantity, &term->a, error)
                     ?: parse_value(high ?: text, quantity, &term->b, error);
    if (result == 0 && term->a > term->b)
        return error_set(error, -EINVAL, "%s..%s runs backwards; write LOW..HIGH", text, high);
    return result;
}

static void add_term(struct distribution *distribution, struct distribution_term term)
{
    if (term.weight > 0) {
        distribution->terms[distribution->count++] = term;
        distribution->weight += term.weight;
    }
}

int distribution_parse_weight(const char *text, double *weight, struct error *error)
{
    if (units_parse_number(text, weight, error) < 0 || *weight < 0 || *weight > 1e18)
        return error_set(error, -EINVAL, "'%s' is not a weight; give a number from 0 up", text);
    if (strchr(text, '%'))
        *weight *= 100;
    return 0;
}

int distribution_parse(struct distribution *distribution, const char *text, enum quantity quantity,
                       struct error *error)
{
    AUTO_FREE char *copy = strdup(text);
    if (!copy)
        return error_set(error, -ENOMEM, "out of memory");
    for (char *rest = copy, *part; (part = strsep(&rest, ","));) {
        struct distribution_term term = {.weight = 1};
        char *shape = text_trim(strsep(&part, ":"));
        if (part && distribution_parse_weight(text_trim(part), &term.weight, error) < 0)
            return -EINVAL;
        /* Without this, 1,5K and 4,096 would quietly be two sizes each. */
        if (!part && strchr(text, ','))
            return error_set(error, -EINVAL, "'%s' has no weight; write a list as 4K:70, 64K:30",
                             shape);
        int result = parse_shape(shape, quantity, &term, error);
        if (result < 0)
            return result;
        if (distribution->count == DISTRIBUTION_TERMS)
            return error_set(error, -E2BIG, "more than %d terms; merge some into ranges",
                             DISTRIBUTION_TERMS);
        add_term(distribution, term);
    }
    if (!distribution->count)
        return error_set(error, -EINVAL, "every weight is 0; give a term some");
    return 0;
}

void distribution_binomial(struct distribution *distribution, double mean, double unit)
{
    /* A success adds `step` units, and is about as likely as a failure. */
    double extra = fmax(mean / unit - 1, 0);
    double step = fmax(ceil(2 * extra / BINOMIAL_TRIALS), 1);
    unsigned trials = (unsigned)fmax(ceil(2 * extra / step), 1);
    *distribution = (struct distribution){0};
    for (unsigned k = 0; k <= trials; k++) {
        double size = (1 + k * step) * unit;
        double weight = gsl_ran_binomial_pdf(k, extra / (trials * step), trials);
        add_term(distribution, (struct distribution_term){SHAPE_UNIFORM, size, size, weight});
    }
}

static double term_quantile(const struct distribution_term *term, double fraction)
{
    if (term->shape == SHAPE_UNIFORM)
        return term->a + (term->b - term->a) * fraction;
    fraction = fmin(fmax(fraction, TAIL), 1 - TAIL);
    if (term->shape == SHAPE_EXPONENTIAL)
        return -term->a * log1p(-fraction);
    return term->a * exp(term->b * (gsl_cdf_ugaussian_Pinv(fraction) - term->b / 2));
}

double distribution_draw(const struct distribution *distribution, double uniform)
{
    double left = uniform * distribution->weight;
    for (size_t i = 0; i < distribution->count; i++) {
        const struct distribution_term *term = &distribution->terms[i];
        if (left < term->weight || i + 1 == distribution->count)
            return term_quantile(term, MIN(left / term->weight, 1));
        left -= term->weight;
    }
    return 0;
}

double distribution_mean(const struct distribution *distribution)
{
    double mean = 0;
    for (size_t i = 0; i < distribution->count; i++) {
        const struct distribution_term *term = &distribution->terms[i];
        double own = term->shape == SHAPE_UNIFORM ? (term->a + term->b) / 2 : term->a;
        mean += own * term->weight / distribution->weight;
    }
    return mean;
}

double distribution_max(const struct distribution *distribution)
{
    double max = 0;
    for (size_t i = 0; i < distribution->count; i++)
        max = fmax(max, term_quantile(&distribution->terms[i], 1));
    return max;
}
