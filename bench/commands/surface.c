/* instbench surface */
#include "bench/study/surface.h"

#include <math.h>
#include <string.h>

#include "bench/commands/commands.h"
#include "bench/commands/frame.h"
#include "bench/workloads/choose.h"
#include "common/chart.h"
#include "common/units.h"

static const struct column own_columns[] = {
    {"peak_ops_per_s", "PEAK", COLUMN_COUNT}, {"interval/low", "LOW", COLUMN_COUNT},
    {"interval/high", "HIGH", COLUMN_COUNT},  {"fitted_ops_per_s", "FITTED", COLUMN_COUNT},
    {"trials", "TRIALS", COLUMN_COUNT},       {"converged", NULL, COLUMN_TEXT},
    {"measured", NULL, COLUMN_TEXT},          {0},
};

struct columns {
    struct column rows[FACTOR_LIMIT + ARRAY_SIZE(own_columns)];
    char keys[FACTOR_LIMIT][320];
};

static void make_columns(const json_t *result, struct columns *columns)
{
    size_t i;
    json_t *factor;
    json_array_foreach(json_object_get(result, "factors"), i, factor) {
        const char *key = json_string_value(json_object_get(factor, "key"));
        snprintf(columns->keys[i], sizeof columns->keys[i], "levels/%s", key);
        columns->rows[i] = (struct column){columns->keys[i], key, COLUMN_TEXT};
    }
    memcpy(&columns->rows[i], own_columns, sizeof own_columns);
}

/* One factor makes a line, and two a heat map. */
static void print_chart(const json_t *result, const struct columns *columns, size_t factors)
{
    const json_t *points = json_object_get(result, "points");
    const struct column *across = &columns->rows[factors - 1];
    const char *series = "";
    AUTO_CHART struct chart *chart =
        chart_new(factors == 1 ? CHART_LINES : CHART_HEAT, "Peak rate",
                  (struct chart_axis){.label = across->title},
                  (struct chart_axis){.label = "peak", .unit = CHART_PER_S});
    size_t i;
    json_t *row;
    json_array_foreach(points, i, row) {
        const char *own =
            factors == 1 ? "peak" : json_string_value(output_get(row, columns->rows->key));
        const char *level = json_string_value(output_get(row, across->key));
        const json_t *rate =
            json_object_get(row, "peak_ops_per_s") ?: json_object_get(row, "fitted_ops_per_s");
        if (own && strcmp(own, series) != 0)
            chart_series(chart, series = own);
        chart_point(chart, chart_category(chart, level ?: ""),
                    rate ? json_number_value(rate) : NAN);
    }
    putchar('\n');
    chart_print(stdout, chart);
}

static void print(const json_t *result)
{
    static const char *const errors[][2] = {
        {"fit/residual_error", "at the points that it was fitted to"},
        {"fit/cross_error", "at each of them when it is left out"},
        {"fit/check_error", "at the points measured to check it"}};
    struct columns columns;
    size_t factors = json_array_size(json_object_get(result, "factors"));
    make_columns(result, &columns);
    output_table(stdout, columns.rows, json_object_get(result, "points"));
    if (factors == 1 || factors == 2)
        print_chart(result, &columns, factors);
    const char *heading = "\nThe mean error of the quadratic fit:\n";
    for (size_t i = 0; i < ARRAY_SIZE(errors); i++)
        if (json_is_number(output_get(result, errors[i][0])))
            printf("%s  %5s %s\n", TAKE_LEAVING(heading, ""),
                   units_percent(output_number(result, errors[i][0])).text, errors[i][1]);
}

static void add_notes(json_t *result)
{
    size_t i, rough = 0, limited = 0, none = 0;
    json_t *row;
    json_array_foreach(json_object_get(result, "points"), i, row) {
        bool found = output_number(row, "peak_ops_per_s") > 0;
        none += !found && json_is_true(json_object_get(row, "measured"));
        rough += found && json_is_false(json_object_get(row, "converged"));
        limited += json_is_true(json_object_get(row, "generator_limited"));
    }
    if (output_number(result, "resumed_points"))
        output_note(result, "Points from an earlier run: %.0f.",
                    output_number(result, "resumed_points"));
    if (none)
        output_note(result, "Points where no rate met the threshold: %zu.", none);
    if (rough)
        output_note(result, "Points less accurate than asked: %zu; raise --trial.", rough);
    if (limited)
        output_note(result, "Points where the load generator itself was the limit: %zu.", limited);
}

/* Moves what --set says about the mount out of the workload's options. */
static void take_settings(struct cli_list *sets, struct cli_list *fixed)
{
    size_t kept = 0;
    for (size_t i = 0; i < sets->count; i++) {
        char key[256];
        struct error ignored;
        if (spec_split(sets->items[i], key, &ignored) && !spec_find(key))
            fixed->items[fixed->count++] = sets->items[i];
        else
            sets->items[kept++] = sets->items[i];
    }
    sets->count = kept;
}

static int take_factors(const struct cli_list *factors, const struct workload_options *workload,
                        const struct choice *choice, struct grid *grid, struct error *error)
{
    if (!factors->count)
        return error_set(error, -EINVAL,
                         "name at least one factor, as in --factor cache=16M,64M,256M");
    for (size_t i = 0; i < factors->count; i++) {
        int result = grid_add_factor(grid, factors->items[i], error);
        if (result < 0)
            return result;
        const struct spec_key *key = spec_find(grid->factors[i].key);
        if (key && (!workload_takes(choice, key) || !workload_offers(workload, key)))
            return error_set(error, -EINVAL,
                             "%s has no effect on the peak of %s; choose another factor", key->name,
                             choice->spec.name);
    }
    return 0;
}

static void free_surface(struct surface *surface)
{
    grid_free(&surface->grid);
}

int surface_command(int argc, char **argv)
{
    CLEANUP(free_surface) struct surface surface = {.peak = PEAK_DEFAULTS};
    struct frame frame = {0};
    struct cli_list factors = {0};
    struct workload_options workload;
    const struct cli_option rows[] = {
        FRAME_OPTIONS(&frame),
        {"factor", 'f', CLI_LIST, &factors, "KEY=A,B,C",
         .help = "a key of the workload or a setting of instfs, and its levels; repeat it"},
        {"sweep", 0, CLI_LIST, &factors, .placeholder = "KEY=A,B,C"},
        {"samples", 0, CLI_COUNT, &surface.samples, "N",
         "measure only N well-chosen points, and fit the rest", .min = 1, .max = GRID_LIMIT},
        {"validate", 0, CLI_COUNT, &surface.checks, "N", "measure N more, to test that fit",
         .max = GRID_LIMIT},
        {"save", 0, CLI_TEXT, &surface.save, "FILE",
         .help = "keep the progress and the result here, and resume from it"},
        PEAK_OPTIONS(&surface.peak),
        {0},
    };
    const struct cli_spec spec = {
        .name = "instbench surface",
        .arguments = "[WORKLOAD]",
        .about =
            "Finds the peak rate at each combination of the factors' levels. --set takes "
            "settings of instfs too; the mount gets its own back at the end. After Ctrl-C, the "
            "same command resumes.",
        .examples = "instbench surface --factor cache=0,16M,32M --factor size-mean=4K,64K\n"
                    "instbench surface mail --set device=hdd --factor device.channels=1,2,3,4 \\\n"
                    "    --factor cache=1M,2M,4M,8M --samples 10",
        .options = rows,
        .shared = workload.rows,
        .max_arguments = 1,
    };
    workload_options_init(&workload, NULL, PEAK_SETS_KEYS);
    frame_parse(&frame, &spec, argc, argv);
    take_settings(&workload.sets, &surface.fixed);
    struct error error;
    struct choice choice;
    struct need need;
    if (peak_options_check(&surface.peak, &error) < 0 ||
        workload_choose_load(argv[0], &workload, &choice, &error) < 0 ||
        take_factors(&factors, &workload, &choice, &surface.grid, &error) < 0)
        return cli_usage("%s", error.text);
    surface.spec = choice.spec;
    if (surface_check(&surface, &need, &error) < 0)
        return cli_usage("%s", error.text);

    int status = frame_open(&frame, "surface");
    frame_add_workload(&frame, &choice);
    status = frame_close(
        &frame, status ?: surface_run(&surface, &frame.site, need, frame.result, &frame.error));
    if (status == 0) {
        struct columns columns;
        make_columns(frame.result, &columns);
        add_notes(frame.result);
        frame_print(&frame, status, "points", columns.rows, print);
    }
    return frame_finish(&frame, status);
}
