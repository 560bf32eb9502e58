/* instbench predict */
#include <math.h>
#include <string.h>
#include <sys/stat.h>

#include "bench/commands/commands.h"
#include "bench/core/json_file.h"
#include "bench/core/output.h"
#include "bench/scale/meter.h"
#include "bench/scale/predictor.h"
#include "bench/scale/validate.h"
#include "bench/workloads/choose.h"
#include "common/text.h"
#include "common/units.h"

#define CONFIDENCE 0.9

struct predict_options {
    struct site_options site;
    struct output_options output;
    struct workload_options workload;
    const char *from, *name;
    uint64_t validate;
    bool add_focal;
};

struct system {
    const char *path;
    json_t *saved;
    struct profile *profile;
    struct predictor *predictor;
};

struct subject {
    const char *name;
    struct point point;
    double think; /* seconds between a reply and the next request */
    double bytes; /* that it has to move, or 0 */
};

static const struct column columns[] = {
    {"name", "WORKLOAD", COLUMN_TEXT},
    {"willy/unique_bytes", NULL, COLUMN_BYTES},
    {"willy/size_mean", NULL, COLUMN_BYTES},
    {"willy/read_frac", NULL, COLUMN_RATIO},
    {"willy/seq_frac", NULL, COLUMN_RATIO},
    {"willy/processes", NULL, COLUMN_COUNT},
    {"bytes_per_s", "THROUGHPUT", COLUMN_BYTES_PER_S},
    {"interval/low", "LOW", COLUMN_BYTES_PER_S},
    {"interval/high", "HIGH", COLUMN_BYTES_PER_S},
    {"ops_per_s", "OPS/S", COLUMN_COUNT},
    {"seconds", "TIME", COLUMN_SECONDS},
    {"other/bytes_per_s", "SECOND SYSTEM", COLUMN_BYTES_PER_S},
    {"ratio", "RATIO", COLUMN_NUMBER},
    {"extrapolated", NULL, COLUMN_TEXT},
    {0},
};

static void system_free(struct system *system)
{
    predictor_free(system->predictor);
    free(system->profile);
    json_decref(system->saved);
}

static void print(const json_t *result)
{
    output_table(stdout, columns, json_object_get(result, "predictions"));
    validation_print(result);
}

/* Thinking adds to each request's time. With several processes it also shortens the queue, so this
 * is a lower bound. */
static double with_think(const struct subject *subject, double bytes_per_s)
{
    double in_flight = subject->point.at[AXIS_SIZE] * subject->point.at[AXIS_PROCESSES];
    return in_flight / (in_flight / bytes_per_s + subject->think);
}

static int ask(struct system *system, const struct subject *subject, json_t *row, json_t *result,
               struct error *error)
{
    struct prediction prediction;
    if (!system->predictor && !(system->predictor = predictor_new(system->profile)))
        return error_set(error, -ENOMEM, "out of memory");
    int status = predictor_ask(system->predictor, &subject->point, &prediction, error);
    if (status < 0)
        return error_set(error, status, "%s: %s", system->path, error->text);
    double rate = with_think(subject, prediction.bytes_per_s);
    double factor = exp(stats_z(CONFIDENCE) * prediction.spread);
    output_set_number(row, "bytes_per_s", rate);
    output_set_number(row, "ops_per_s", rate / subject->point.at[AXIS_SIZE]);
    if (isfinite(factor))
        output_set_interval(
            row, "interval",
            (struct interval){with_think(subject, prediction.bytes_per_s / factor),
                              with_think(subject, prediction.bytes_per_s * factor)});
    if (subject->bytes > 0)
        output_set_number(row, "seconds", subject->bytes / rate);
    output_set_number(row, "trial_s", system->profile->trial_s);
    output_set_count(row, "region", prediction.region);
    json_object_set_new(row, "extrapolated", json_boolean(prediction.extrapolated));
    if (prediction.extrapolated)
        output_note(result,
                    "%s lies outside what %s measured; the figure is that of the nearest "
                    "workload inside.",
                    subject->name, system->path);
    return 0;
}

static int predict(struct system *systems, const struct subject *subject, json_t *result,
                   struct error *error)
{
    json_t *row = json_pack("{soso}", "name", text_json(subject->name), "willy",
                            point_to_json(&subject->point));
    json_array_append_new(json_object_get(result, "predictions"), row);
    int status = ask(&systems[0], subject, row, result, error);
    if (status < 0 || !systems[1].path)
        return status;
    json_t *other = json_object();
    json_object_set_new(row, "other", other);
    status = ask(&systems[1], subject, other, result, error);
    output_set_number(row, "ratio",
                      output_number(row, "bytes_per_s") / output_number(other, "bytes_per_s"));
    return status;
}

static int predict_traced(struct system *systems, const struct predict_options *options,
                          json_t *result, struct error *error)
{
    AUTO_JSON json_t *traced = NULL;
    int status = json_file_load(options->from, &traced, error);
    size_t i;
    json_t *tenant;
    json_array_foreach(json_object_get(traced, "tenants"), i, tenant) {
        struct subject subject = {
            .name = json_string_value(json_object_get(tenant, "name")) ?: "",
            .think = fmax(output_number(tenant, "think_s"), 0),
            .bytes = output_number(tenant, "read_bytes") + output_number(tenant, "write_bytes"),
        };
        if (status == 0 && point_from_json(json_object_get(tenant, "willy"), &subject.point) &&
            (!options->site.tenant || !strcmp(options->site.tenant, subject.name)))
            status = predict(systems, &subject, result, error);
    }
    if (status == 0 && !json_array_size(json_object_get(result, "predictions")))
        return error_set(error, -EINVAL,
                         "%s has no tenant%s%s that read or wrote; make it with: insttrace "
                         "characterize TRACE --json",
                         options->from, options->site.tenant ? " " : "",
                         options->site.tenant ?: "");
    return status;
}

static int validate(struct system *system, const struct predict_options *options, json_t *result,
                    struct error *error)
{
    struct profile *profile = system->profile;
    struct choice willy;
    struct site site;
    struct site_meter meter;
    struct need need = site_meter_need(profile->regions[profile->region_count - 1].to);
    int status = site_open_alone(&site, &options->site, error)
                     ?: workload_choose("willy", NULL, &willy, error)
                     ?: site_make_folder(&site, need, error);
    if (status == 0) {
        site_describe(&site, result);
        willy.spec.seed = options->workload.seed;
        willy.spec.direct = json_is_true(json_object_get(system->saved, "direct"));
        site_meter_init(&meter, &site, &willy.spec, 0);
        status = validate_profile(&meter.meter, profile, options->validate, options->workload.seed,
                                  options->add_focal, result, error);
    }
    status = site_close(&site, status, error);
    if (status < 0 || !output_get(result, "validation/added_focal"))
        return status;
    profile_to_json(profile, system->saved);
    output_note(result, "%s now has the added focal point.", system->path);
    return json_file_save(system->path, system->saved, error);
}

static int parse(struct predict_options *options, int argc, char **argv)
{
    const struct cli_option rows[] = {
        OUTPUT_OPTIONS(&options->output),
        {"from", 0, CLI_TEXT, &options->from, "FILE",
         .help = "predict the tenants in this output of insttrace characterize --json; --tenant "
                 "picks one"},
        {"workload", 'w', CLI_TEXT, &options->name, "FILE", .help = "predict this workload file"},
        {"validate", 0, CLI_COUNT, &options->validate, "N",
         "measure N random workloads, and report the error", .max = 1e4},
        {"add-focal", 0, CLI_FLAG, &options->add_focal,
         .help = "then add a focal point to SAVED where the error is poor"},
        SITE_OPTIONS(&options->site),
        {0},
    };
    const struct cli_spec spec = {
        .name = "instbench predict",
        .arguments = "SAVED [SECOND]",
        .about = "Estimates a workload's throughput from a saved instbench selfscale --json, "
                 "with a 90% interval. With the results of two systems, it gives the ratio of the "
                 "first to the second.",
        .examples =
            "instbench predict srv.json --unique-bytes 200M --size-mean 64K --read-frac 0.8\n"
            "instbench predict new.json old.json --preset database\n"
            "instbench predict srv.json --from app.json\n"
            "instbench predict srv.json --validate 100 --dir /srv",
        .options = rows,
        .shared = options->workload.rows,
        .min_arguments = 1,
        .max_arguments = 2,
    };
    workload_options_init(&options->workload,
                          " unique-bytes size-mean read-frac seq-frac processes think", NULL);
    return cli_parse(&spec, argc, argv);
}

/* The second argument may be the workload instead of a system. Returns the second system, if any.
 */
static const char *take_second(struct predict_options *options, const char *path)
{
    AUTO_JSON json_t *json = NULL;
    struct error ignored;
    const char *suffix = path ? strrchr(path, '.') : NULL;
    struct stat status;
    if (suffix && !strcasecmp(suffix, ".ini") && !options->name)
        options->name = path;
    else if (path && !options->from && stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
             json_file_load(path, &json, &ignored) == 0 && json_object_get(json, "tenants"))
        options->from = path;
    else
        return path;
    return NULL;
}

static int choose(struct predict_options *options, struct choice *choice, struct error *error)
{
    int result = workload_choose_load(options->name ?: "willy", &options->workload, choice, error);
    if (result < 0)
        return result;
    if (!choice->spec.unique_bytes)
        return error_set(error, -EINVAL,
                         "%s has no unique-bytes, so it is not in Willy's terms; "
                         "trace a run of it, and use --from",
                         choice->spec.name);
    if (options->from && (options->workload.given || options->workload.preset || options->name))
        return error_set(error, -EINVAL, "--from gives the workload; leave out its other options");
    if (options->add_focal && !options->validate)
        return error_set(error, -EINVAL,
                         "--add-focal needs to know where predictions are poor; give --validate N");
    return 0;
}

static int predict_all(struct system *systems, struct predict_options *options,
                       const struct spec *spec, json_t *result, struct error *error)
{
    int status = profile_load(systems[0].path, &systems[0].saved, &systems[0].profile, error);
    if (status == 0 && systems[1].path)
        status = profile_load(systems[1].path, &systems[1].saved, &systems[1].profile, error);
    if (status == 0 && options->validate)
        status = validate(&systems[0], options, result, error);
    if (status < 0 || options->from)
        return status ?: predict_traced(systems, options, result, error);
    struct subject subject = {options->workload.preset ?: spec->name, point_of_spec(spec),
                              distribution_mean(&spec->think) / NS_PER_S, 0};
    return predict(systems, &subject, result, error);
}

static void free_systems(struct system (*systems)[2])
{
    system_free(&(*systems)[0]);
    system_free(&(*systems)[1]);
}

int predict_command(int argc, char **argv)
{
    struct predict_options options = {0};
    struct error error;
    struct choice choice;
    parse(&options, argc, argv);
    output_check(&options.output);
    const char *second = take_second(&options, argv[1]);
    if (choose(&options, &choice, &error) < 0)
        return cli_usage("%s", error.text);

    CLEANUP(free_systems) struct system systems[2] = {{.path = argv[0]}, {.path = second}};
    AUTO_JSON json_t *result = output_new("predict", NULL);
    json_t *rows = json_array();
    json_object_set_new(result, "predictions", rows);
    int status = predict_all(systems, &options, &choice.spec, result, &error);
    if (status == 0) {
        /* The first prediction, which is mostly the only one, also stands at the top. */
        json_object_update_missing(result, json_array_get(rows, 0));
        output_print(&options.output, result, columns, rows, print);
    }
    return output_finish(status, &error);
}
