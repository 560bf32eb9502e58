/* First the peak is located, with a trial or two at each rate. Unless the rates on either side of
 * it are then beyond doubt, it is refined: trials go just under and over the estimate, and one
 * regression over all that are near gives the interval. */
#include "bench/study/search.h"

#include <math.h>

#include "bench/study/crossing.h"

#define TRIAL_LIMIT 8192
#define REFINING_LIMIT 80
#define FEWEST_TO_FIT 8
#define MODEL_STEPS 6
#define MODEL_REACH 4
#define RATE_LIMIT 1e9
/* A response this many times off the threshold needs no second opinion. */
#define CLEARLY 3.0
/* In units of the allowed error: where refining trials go, and how far off one still counts. */
#define REFINING_OFFSET 0.8
#define REFINING_REACH 2.5
/* Bounds on the part of an interval that allows for the curve not being the fitted line. */
#define LEAST_WIDTH 0.3
#define MOST_WIDTH 0.95

/* The trials at one rate. */
struct level {
    double rate;
    struct moments response;
    bool overloaded;
};

struct search {
    const struct search_goal *goal;
    trial_runner *run;
    void *context;
    struct error *error;
    struct trial *trials;
    struct peak *peak;
    double tolerance;         /* the interval's half-width over its middle */
    struct level under, over; /* the bracket; a rate of 0 where there is none yet */
    struct level nearest;     /* to the threshold, before the latest */
    double growth;
    unsigned model_steps;
};

double search_backlog(double threshold, double percentile)
{
    /* Waits near saturation are about exponential. A trial that starts from the root of the mean
     * square wait gains as much as it loses; that is 1.4 mean waits, or a little over one mean
     * response. */
    double mean = percentile > 0 ? threshold / fmax(-log1p(-percentile), 0.5) : threshold;
    return 1.15 * mean;
}

static int add_trial(struct search *search, struct level *level)
{
    if (search->peak->trials == TRIAL_LIMIT)
        return -ETIME;
    struct trial *trial = &search->trials[search->peak->trials];
    *trial = (struct trial){.rate = level->rate, .offered = level->rate};
    int result = search->run(search->context, trial, search->error);
    if (result < 0)
        return result;
    search->peak->trials++;
    moments_add(&level->response, trial->response);
    level->overloaded |= trial->overloaded;
    return 0;
}

static bool is_over(const struct search *search, const struct level *level)
{
    return level->overloaded || level->response.mean > search->goal->threshold;
}

/* How many times off the threshold, as a logarithm. */
static double distance(const struct search *search, const struct level *level)
{
    return fabs(log(level->response.mean / search->goal->threshold));
}

static bool is_decided(const struct search *search, const struct level *level)
{
    struct interval mean = stats_interval(&level->response, search->goal->confidence);
    /* Two trials can agree by chance, so they must also be well off the threshold. */
    bool enough = level->response.count > 2 || distance(search, level) > log(CLEARLY) / 2;
    return level->overloaded || distance(search, level) > log(CLEARLY) ||
           (enough && (mean.low > search->goal->threshold || mean.high < search->goal->threshold));
}

static int try_rate(struct search *search, struct level *level)
{
    size_t fixed = search->goal->fixed_trials;
    int result = add_trial(search, level);
    while (result == 0 && level->response.count < (fixed ?: 2) &&
           (fixed || !is_decided(search, level)))
        result = add_trial(search, level);
    return result;
}

static double next_by_halves(struct search *search)
{
    if (search->under.rate > 0 && search->over.rate > 0)
        return (search->under.rate + search->over.rate) / 2;
    double growth = search->growth;
    search->growth = fmin(growth * growth, 2);
    return search->over.rate > 0 ? search->over.rate / growth : search->under.rate * growth;
}

/* By 1/response = a - b * rate through two levels; NAN if that leads nowhere new. */
static double next_by_model(const struct search *search, const struct level *latest)
{
    const struct level *other = &search->nearest;
    double here = 1 / latest->response.mean, there = 1 / other->response.mean;
    double b = (there - here) / (latest->rate - other->rate);
    double rate = latest->rate + (here - 1 / search->goal->threshold) / b;
    double limit = search->over.rate > 0 ? search->over.rate : MODEL_REACH * latest->rate;
    double slack = 1 + search->tolerance / 10;
    return b > 0 && rate * slack > search->under.rate && rate < limit * slack ? rate : NAN;
}

static double next_rate(struct search *search, const struct level *latest)
{
    enum search_method method = search->goal->method;
    if (method == SEARCH_LINEAR && search->over.rate <= 0)
        return latest->rate + search->goal->step;
    if (method == SEARCH_MODEL && search->nearest.rate > 0 && !search->peak->fell_back) {
        double rate = next_by_model(search, latest);
        if (isfinite(rate) && ++search->model_steps <= MODEL_STEPS)
            return rate;
        /* At light loads the response is too flat to point anywhere, which is no failure yet. */
        search->peak->fell_back = search->over.rate > 0 || search->model_steps > MODEL_STEPS;
    }
    return next_by_halves(search);
}

static struct interval bracket(const struct search *search)
{
    return (struct interval){search->under.rate,
                             search->over.rate > 0 ? search->over.rate : INFINITY};
}

static bool is_accurate(const struct search *search, struct interval interval)
{
    return stats_accuracy(interval) >= search->goal->accuracy;
}

static void estimate_from_bracket(struct search *search)
{
    struct peak *peak = search->peak;
    peak->interval = bracket(search);
    peak->rate = search->under.rate;
    if (search->under.rate <= 0 || search->over.rate <= 0)
        return;
    double below = distance(search, &search->under), above = distance(search, &search->over);
    double part = below / (below + above);
    if (search->over.overloaded || !isfinite(part))
        part = 0.5;
    peak->rate += part * (search->over.rate - search->under.rate);
}

static int too_slow(const struct search *search, const struct level *level)
{
    return error_set(search->error, -ERANGE,
                     "no rate meets the threshold: the response is %.3g ms at %.3g a second; raise "
                     "--threshold, or --trial to try lower rates",
                     level->response.mean * 1e3, level->rate);
}

static int locate(struct search *search)
{
    for (double rate = search->goal->start; rate <= RATE_LIMIT;) {
        struct level level = {.rate = rate};
        int result = try_rate(search, &level);
        if (result < 0)
            return result;
        *(is_over(search, &level) ? &search->over : &search->under) = level;
        estimate_from_bracket(search);
        if (is_accurate(search, bracket(search)))
            return 0;
        rate = next_rate(search, &level);
        if (rate < search->goal->least_rate && search->under.rate <= 0)
            return too_slow(search, &level);
        bool modelled = search->model_steps && !search->peak->fell_back;
        bool near = !level.overloaded && distance(search, &level) < log(CLEARLY) / 2;
        if (modelled && near && !search->goal->fixed_trials &&
            fabs(rate / level.rate - 1) < search->tolerance) {
            search->peak->rate = rate;
            return 0;
        }
        if (search->nearest.rate <= 0 ||
            distance(search, &level) < distance(search, &search->nearest))
            search->nearest = level;
        if (rate < search->goal->least_rate)
            rate = search->goal->least_rate;
    }
    return -ETIME;
}

/* Returns whether the interval is now good enough. */
static bool refit(struct search *search)
{
    struct peak *peak = search->peak;
    double tolerance = search->tolerance, was = peak->rate;
    /* The search stops at the first narrow interval, which favours lucky ones. A third of the
     * allowed risk for each look makes up for that. */
    double confidence = 1 - (1 - search->goal->confidence) / 3;
    struct crossing fit = crossing_fit(search->trials, peak->trials, search->goal->threshold, was,
                                       REFINING_REACH * tolerance, confidence);
    peak->rate = fmin(fmax(fit.rate, was * exp(-tolerance)), was * exp(tolerance));
    /* A chord across a queue's hyperbola misses the crossing by slope * offset^2 / 2. Twice that
     * is allowed for. */
    double bend = fit.slope * pow(REFINING_OFFSET * tolerance, 2);
    double width = fmin(fmax(bend, LEAST_WIDTH * tolerance), MOST_WIDTH * tolerance);
    peak->interval.low = fmin(fit.interval.low, peak->rate * (1 - width));
    peak->interval.high = fmax(fit.interval.high, peak->rate * (1 + width));
    return fit.trials >= FEWEST_TO_FIT && peak->rate == fit.rate &&
           is_accurate(search, peak->interval);
}

static int refine(struct search *search)
{
    for (int added = 0; !refit(search); added += 2) {
        if (added >= REFINING_LIMIT)
            return -ETIME;
        for (int side = -1; side <= 1; side += 2) {
            double offset = side * REFINING_OFFSET * search->tolerance;
            struct level level = {.rate = search->peak->rate * exp(offset)};
            int result =
                level.rate < search->goal->least_rate / 2 ? -ETIME : add_trial(search, &level);
            if (result < 0)
                return result;
        }
    }
    return 0;
}

int search_peak(const struct search_goal *goal, trial_runner *run, void *context, struct peak *peak,
                struct error *error)
{
    AUTO_FREE struct trial *trials = calloc(TRIAL_LIMIT, sizeof *trials);
    *peak = (struct peak){.interval = {0, INFINITY}};
    if (!trials)
        return error_set(error, -ENOMEM, "out of memory");
    struct search search = {
        goal, run, context, error, trials, peak, .tolerance = 1 - goal->accuracy};
    search.growth = goal->seeded ? fmin(1 + 2 * search.tolerance, 2) : 2;
    int result = locate(&search);
    bool settled = is_accurate(&search, bracket(&search)) && is_decided(&search, &search.under) &&
                   is_decided(&search, &search.over);
    if (result == 0 && !settled && !goal->fixed_trials)
        result = refine(&search);
    peak->converged = result == 0;
    return result == -ETIME ? 0 : result;
}
