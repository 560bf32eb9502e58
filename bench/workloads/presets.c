/* Willy's parameters for real programs, from tables 3.1 and 5.2 of Peter M. Chen's thesis on
 * self-scaling benchmarks. */
#include <math.h>

#include "bench/core/hint.h"
#include "bench/workloads/workload.h"

static const struct preset {
    const char *name;
    double unique_mib, seq_frac, read_frac, size_kib;
    unsigned processes;
} presets[] = {
    {"andrew", 4.7, 0.77, 0.54, 3, 1},
    {"sdet", 8, 0.48, 0.56, 2.4, 4},
    {"tpc-b", 47.9, 0.01, 0.51, 4.4, 1},
    {"ccm", 11.6, 0.91, 0.51, 32, 1},
    {"gcm", 229, 1, 0.07, 32, 1},
    {"les", 224, 0.07, 0.48, 325, 1},
    {"venus", 55.2, 0.43, 0.65, 456, 1},
    {"sort", 234, 0.99, 0.56, 4, 1},
    {"workstation", 1, 0.8, 0.8, 4, 1},
    {"large-utility", 10, 0.9, 0.6, 8, 1},
    {"scientific-write", 250, 0.5, 0.2, 100, 1},
    {"scientific-read", 250, 0.5, 0.8, 100, 1},
    {"database", 500, 0.1, 0.2, 4, 2},
};

int willy_preset(struct spec *spec, const char *name, struct error *error)
{
    const char *names[ARRAY_SIZE(presets) + 1] = {0};
    for (size_t i = 0; i < ARRAY_SIZE(presets); i++) {
        const struct preset *preset = &presets[i];
        names[i] = preset->name;
        if (!spec_same_name(name, preset->name))
            continue;
        spec->unique_bytes = (uint64_t)round(preset->unique_mib * MIB);
        spec->size_mean = (uint64_t)round(preset->size_kib * KIB);
        spec->seq_frac = preset->seq_frac;
        spec->processes = preset->processes;
        spec_set_read_frac(spec, preset->read_frac);
        snprintf(spec->description, sizeof spec->description, "the preset %s", preset->name);
        return 0;
    }
    return error_set(error, -ENOENT, "Willy has no preset '%s'; %s", name,
                     hint_for(name, names, "instbench --list").text);
}

void willy_print_presets(FILE *out)
{
    for (const struct preset *preset = presets; preset < presets + ARRAY_SIZE(presets); preset++) {
        char text[128];
        snprintf(text, sizeof text, "%gM, %gK, %g reads, %g sequential, %u process%s",
                 preset->unique_mib, preset->size_kib, preset->read_frac, preset->seq_frac,
                 preset->processes, preset->processes > 1 ? "es" : "");
        cli_print_entry(out, preset->name, text);
    }
}
