#include "bench/report/page.h"

#include <string.h>

static const struct part *const parts[] = {
    &part_isolate,   &part_phases,  &part_replay,  &part_curve,     &part_peak,
    &part_selfscale, &part_predict, &part_surface, &part_calibrate,
};

static bool belongs(const json_t *result, const struct part *part)
{
    return strcmp(member_text(result, "command"), part->command) == 0;
}

int page_check(const char *path, const json_t *result, struct error *error)
{
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        if (belongs(result, parts[i]))
            return 0;
    return error_set(error, -EINVAL,
                     "%s is not a result of instbench; save one with: instbench --json > FILE",
                     path);
}

static void write_notes(FILE *out, const struct runs *runs, const struct run *run)
{
    const char *label = draw_label(runs, run), *colon = *label ? ": " : "";
    size_t i;
    json_t *note;
    if (json_is_true(json_object_get(run->result, "interrupted")))
        html_warning(out, "%s%sThe run was interrupted, so this is only a part of it.", label,
                     colon);
    json_array_foreach(json_object_get(run->result, "notes"), i, note)
        html_warning(out, "%s%s%s", label, colon, json_string_value(note) ?: "");
}

static void write_part(FILE *out, const struct part *part, const struct runs *all)
{
    struct runs runs = {0};
    FOR_EACH_RUN(all, run)
        if (belongs(run->result, part))
            runs.items[runs.count++] = *run;
    if (runs.count == 0)
        return;
    html_section(out, "%s", part->title);
    FOR_EACH_RUN(&runs, run)
        write_notes(out, &runs, run);
    if (runs.count > 1) {
        compare_conditions(out, &runs);
        compare_figures(out, part, &runs);
    }
    part->write(out, &runs);
}

static void write_conditions(FILE *out, const struct runs *runs, const struct run *run)
{
    static const char *const keys[] = {"command", "scenario", "date",      "version", "tenant",
                                       "ranks",   "seed",     "directory", "trace"};
    AUTO_JSON json_t *facts = json_object();
    size_t i;
    json_t *workload;
    for (i = 0; i < ARRAY_SIZE(keys); i++)
        json_object_set(facts, keys[i], json_object_get(run->result, keys[i]));
    json_object_update(facts, json_object_get(run->result, "machine"));
    html_section(out, "%s", draw_join("Machine and settings", " of ", draw_label(runs, run)).text);
    html_facts(out, "Run and machine", facts);
    html_facts(out, "Settings of the mount",
               json_object_get(run->result, belongs(run->result, &part_calibrate) ? "mount_settings"
                                                                                  : "settings"));
    json_array_foreach(json_object_get(run->result, "workloads"), i, workload)
        html_facts(out, draw_join("Workload", " ", member_text(workload, "name")).text,
                   json_object_get(workload, "parameters"));
}

void page_write(FILE *out, const struct runs *runs)
{
    char labels[2048] = "";
    FOR_EACH_RUN(runs, run) {
        size_t used = strlen(labels);
        snprintf(labels + used, sizeof labels - used, "%s%s, %s", used ? "; " : "", run->label,
                 member_text(run->result, "date"));
    }
    html_begin(out, "Benchmark report", labels);
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        write_part(out, parts[i], runs);
    FOR_EACH_RUN(runs, run)
        write_conditions(out, runs, run);
    html_end(out);
}
