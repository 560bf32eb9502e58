#include "trace/import/import.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "common/cli.h"
#include "common/clock.h"
#include "common/table.h"
#include "common/text.h"
#include "common/units.h"
#include "trace/cli/commands.h"

static volatile sig_atomic_t stop;

static void ask_to_stop(int number)
{
    stop = number;
}

static void list_formats(FILE *out)
{
    fputs("\nFormats:\n", out);
    for (const struct import_format *const *format = import_formats; *format; format++)
        cli_print_entry(out, (*format)->name, (*format)->about);
}

static bool is_format(const char *name)
{
    for (const struct import_format *const *format = import_formats; *format; format++)
        if (strcasecmp(name, (*format)->name) == 0)
            return true;
    return false;
}

/* "us" or "100ns". */
static bool parse_unit(const char *text, int64_t *ns)
{
    char quantity[64];
    struct error ignored;
    if (!text)
        return true;
    snprintf(quantity, sizeof(quantity), "%s%s", isdigit((unsigned char)*text) ? "" : "1", text);
    return units_parse_time(quantity, ns, &ignored) == 0 && *ns > 0;
}

static void print_result(const struct import_result *result, const char *trace, bool json)
{
    if (!json) {
        text_print(stdout, trace);
        printf(": %" PRIu64 " requests (%" PRIu64 " reads, %" PRIu64 " writes), %" PRIu64
               " bytes in %s, from %s\n",
               result->requests, result->reads, result->writes,
               result->read_bytes + result->write_bytes,
               units_time(clock_seconds(result->span_ns)).text, result->format);
        return;
    }
    AUTO_JSON json_t *object =
        json_pack("{si so ss sf}", "schema", 1, "trace", text_json(trace), "format", result->format,
                  "seconds", clock_seconds(result->span_ns));
    output_set_count(object, "ops", result->requests);
    output_set_count(object, "reads", result->reads);
    output_set_count(object, "writes", result->writes);
    output_set_count(object, "read_bytes", result->read_bytes);
    output_set_count(object, "write_bytes", result->write_bytes);
    output_set_count(object, "tenants", result->tenants);
    output_set_count(object, "files", result->files);
    text_print_json(stdout, object);
}

int command_import(int argc, char **argv)
{
    struct import_options wanted = {.stop = &stop};
    const char *time_unit = NULL, *latency_unit = NULL;
    bool json = false;
    const struct cli_option options[] = {
        {"format", 0, CLI_TEXT, &wanted.format, "NAME",
         .help = "one of those below, instead of detecting it"},
        {"tenant", 't', CLI_TEXT, &wanted.tenant, "NAME",
         .help = "give every request to this tenant"},
        {"columns", 0, CLI_TEXT, &wanted.columns, "LIST",
         .help = "which column is the time, op, offset, size, latency, tenant, path, pid, tid or "
                 "result: by heading or number (time=ts,offset=5), or all in order with - for "
                 "others (-,time,op,size,offset)"},
        {"time-unit", 0, CLI_TEXT, &time_unit, "UNIT",
         .help = "such as us or 100ns; by default what the heading says, or seconds"},
        {"latency-unit", 0, CLI_TEXT, &latency_unit, "UNIT",
         .help = "by default that of the times"},
        {"offset-unit", 0, CLI_SIZE, &wanted.offset_unit, "SIZE",
         "by default a byte, or 512 for a column called lbn, lba or sector", 1, GIB, NULL},
        {"size-unit", 0, CLI_SIZE, &wanted.size_unit, "SIZE",
         "by default a byte, or 512 for a column called sectors", 1, GIB, NULL},
        {"read", 0, CLI_TEXT, &wanted.read, "WORD",
         .help = "what the op column calls a read, if not read, R or a SCSI code"},
        {"write", 0, CLI_TEXT, &wanted.write, "WORD", .help = "likewise for a write"},
        {"json", 0, CLI_FLAG, &json, .help = "print JSON"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttrace import",
        .arguments = "FILE TRACE",
        .about = "Makes the trace TRACE, a new or empty directory, from another tool's file, which "
                 "may be packed with zstd. A FILE of - is standard input.",
        .examples =
            "insttrace import job.iolog TRACE\n"
            "zcat hm_0.csv.gz | insttrace import - TRACE\n"
            "insttrace import io.csv.zst TRACE --columns path,op,offset,size,time --time-unit us",
        .options = options,
        .more_help = list_formats,
        .min_arguments = 2,
        .max_arguments = 2,
    };
    cli_parse(&spec, argc, argv);
    if (wanted.format && !is_format(wanted.format))
        return cli_usage("there is no format '%s' to import; --help lists them", wanted.format);
    if (!parse_unit(time_unit, &wanted.time_unit_ns) ||
        !parse_unit(latency_unit, &wanted.latency_unit_ns))
        return cli_usage("a unit of time is s, ms, us, ns or a multiple such as 100ns");
    if (wanted.tenant && (!*wanted.tenant || strlen(wanted.tenant) >= TENANT_NAME_SIZE))
        return cli_usage("a tenant's name has 1 to %d bytes", TENANT_NAME_SIZE - 1);

    bool piped = strcmp(argv[0], "-") == 0;
    AUTO_FCLOSE FILE *file = piped ? NULL : fopen(argv[0], "re");
    if (!piped && !file) {
        cli_warn("cannot open %s: %s; name the file first, then the new trace", argv[0],
                 strerror(errno));
        return EXIT_FAILURE;
    }
    struct sigaction action = {.sa_handler = ask_to_stop};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGHUP, &action, NULL);
    signal(SIGXFSZ, SIG_IGN);
    struct import_result result;
    struct error error;
    if (import_stream(piped ? stdin : file, piped ? "standard input" : argv[0], argv[1], &wanted,
                      &result, &error) < 0)
        return cli_fail(&error);
    print_result(&result, argv[1], json);
    return EXIT_SUCCESS;
}
