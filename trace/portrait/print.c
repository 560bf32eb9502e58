#include <string.h>

#include "common/table.h"
#include "common/text.h"
#include "common/units.h"
#include "trace/portrait/portrait.h"

/* Smaller parts of a mix or a histogram are left to the JSON. */
#define LEAST_SHOWN 0.005

typedef struct units_text formatter(double value);

static struct units_text fraction(double value)
{
    struct units_text text;
    snprintf(text.text, sizeof(text.text), "%.2f", value);
    return text;
}

static struct units_text show(formatter *format, const json_t *object, const char *path)
{
    return json_is_number(output_get(object, path)) ? format(output_number(object, path))
                                                    : (struct units_text){"-"};
}

static void print_mix(FILE *out, json_t *mix)
{
    const char *name, *joint = "";
    json_t *share;
    fputs("  mix        ", out);
    json_object_foreach(mix, name, share)
        if (json_number_value(share) >= LEAST_SHOWN)
            fprintf(out, "%s%s %s", TAKE_LEAVING(joint, ", "), name,
                    units_percent(json_number_value(share)).text);
    fputc('\n', out);
}

static void print_sizes(FILE *out, const char *label, const json_t *sizes)
{
    double count = output_number(sizes, "count");
    const char *joint = "; up to ";
    const json_t *bucket;
    size_t i;
    if (!(count > 0))
        return;
    fprintf(out, "  %-10s %.0f, of %s on average", label, count,
            show(units_size, sizes, "mean_bytes").text);
    json_array_foreach(json_object_get(sizes, "buckets"), i, bucket) {
        double share = output_number(bucket, "count") / count;
        if (share >= LEAST_SHOWN)
            fprintf(out, "%s%s %s", TAKE_LEAVING(joint, ", "),
                    units_exact_size((uint64_t)output_number(bucket, "up_to_bytes")).text,
                    units_percent(share).text);
    }
    fputc('\n', out);
}

static void print_fit(FILE *out, const char *label, const char *pattern, const json_t *fit)
{
    const json_t *phases = json_object_get(fit, "phases"), *phase;
    size_t i;
    if (!json_is_object(fit))
        return;
    fprintf(out, "  %-10s %s%smean %s, CV %.2f\n%13s%s", label, pattern ?: "",
            pattern ? ": gaps of " : "", show(units_time, fit, "mean_s").text,
            output_number(fit, "cv"), "",
            json_array_size(phases) ? json_string_value(json_object_get(fit, "fit"))
                                    : "steadier than an exponential");
    json_array_foreach(phases, i, phase)
        if (json_array_size(phases) > 1)
            fprintf(out, "%s%s at %s", i ? ", " : ": ", show(units_percent, phase, "weight").text,
                    show(units_time, phase, "mean_s").text);
    fprintf(out, " (K-S distance %.3f, p %.3f)\n", output_number(fit, "ks/d"),
            output_number(fit, "ks/p"));
}

static void print_tenant(FILE *out, const json_t *tenant)
{
    text_print(out, json_string_value(json_object_get(tenant, "name")));
    fprintf(out, ": %.0f requests in %s, %s, class %.0f\n", output_number(tenant, "ops"),
            show(units_time, tenant, "seconds").text, show(units_rate, tenant, "bytes_per_s").text,
            output_number(tenant, "class"));
    print_mix(out, json_object_get(tenant, "mix"));
    fprintf(out,
            "  Willy      unique-bytes %s, size-mean %s, read-frac %s, seq-frac %s, processes %s\n",
            show(units_size, tenant, "willy/unique_bytes").text,
            show(units_size, tenant, "willy/size_mean").text,
            show(fraction, tenant, "willy/read_frac").text,
            show(fraction, tenant, "willy/seq_frac").text,
            show(units_count, tenant, "willy/processes").text);
    print_sizes(out, "reads", json_object_get(tenant, "read_sizes"));
    print_sizes(out, "writes", json_object_get(tenant, "write_sizes"));
    print_sizes(out, "files", json_object_get(tenant, "file_sizes"));
    print_fit(out, "arrivals", json_string_value(json_object_get(tenant, "arrivals")),
              json_object_get(tenant, "interarrival"));
    print_fit(out, "service", NULL, json_object_get(tenant, "service"));
    const json_t *queueing = json_object_get(tenant, "queueing");
    if (queueing)
        fprintf(
            out,
            "  queueing   utilization %s; 90th percentile %s by M/M/1, %s by G/M/1, %s as traced\n",
            show(fraction, queueing, "mm1/utilization").text,
            show(units_time, queueing, "mm1/p90_s").text,
            show(units_time, queueing, "gm1/p90_s").text,
            show(units_time, queueing, "measured/p90_s").text);
    double periods = output_number(tenant, "active/count");
    if (periods > 0)
        fprintf(out, "  active     %s in %.0f period%s\n",
                show(units_time, tenant, "active/seconds").text, periods, periods > 1 ? "s" : "");
    fputc('\n', out);
}

static void print_class(FILE *out, const json_t *group, const json_t *result)
{
    const json_t *tenants = json_object_get(group, "tenants"), *tenant;
    const char *name;
    json_t *feature;
    size_t i;
    fprintf(out, "class %.0f", output_number(group, "class"));
    json_array_foreach(tenants, i, tenant) {
        fputs(i ? ", " : ": ", out);
        text_print(out, json_string_value(tenant));
    }
    fputc('\n', out);
    if (json_array_size(tenants) < 2)
        return;
    fprintf(out, "  %-14s %10s  %5s %-18s TENANTS NEEDED FOR %s\n", "", "MEAN",
            show(units_percent, result, "confidence").text, "INTERVAL",
            show(units_percent, result, "accuracy").text);
    json_object_foreach(json_object_get(group, "features"), name, feature) {
        formatter *format = strstr(name, "frac")  ? fraction
                            : strstr(name, "ops") ? units_count
                                                  : units_size;
        fprintf(out, "  %-14s %10s  %10s to %-10s %.0f\n", name, show(format, feature, "mean").text,
                show(format, feature, "low").text, show(format, feature, "high").text,
                output_number(feature, "sample_size"));
    }
}

void portraits_print(FILE *out, const json_t *result)
{
    const json_t *tenants = json_object_get(result, "tenants"), *item;
    size_t i;
    if (!json_array_size(tenants))
        fputs("no requests\n", out);
    json_array_foreach(tenants, i, item)
        print_tenant(out, item);
    json_array_foreach(json_object_get(result, "classes"), i, item)
        print_class(out, item, result);
}
