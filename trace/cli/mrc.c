#include "trace/curves/mrc.h"

#include <string.h>

#include "common/text.h"
#include "common/units.h"
#include "trace/cli/commands.h"
#include "trace/selection.h"

static int parse_sizes(const char *text, struct mrc_question *question, struct error *error)
{
    AUTO_FREE char *copy = strdup(text);
    if (!copy)
        return error_set(error, -ENOMEM, "out of memory");
    for (char *rest = copy, *word; (word = strsep(&rest, ","));) {
        if (question->size_count == MRC_SIZE_LIMIT)
            return error_set(error, -E2BIG, "give at most %d", MRC_SIZE_LIMIT);
        uint64_t *size = &question->sizes[question->size_count++];
        int status = units_parse_size(word, size, error);
        if (status < 0)
            return status;
        if (*size > SETTINGS_CACHE_LIMIT)
            return error_set(error, -ERANGE, "'%s' is too large; a cache is at most 1T", word);
        if (*size && *size < BLOCK_BYTES)
            return error_set(error, -ERANGE, "'%s' is less than a block of 4K; add a unit: 64M",
                             word);
    }
    return 0;
}

static int parse_question(const struct cli_list *sizes, const char *policy,
                          struct mrc_question *question)
{
    struct error error;
    for (size_t i = 0; i < sizes->count; i++)
        if (parse_sizes(sizes->items[i], question, &error) < 0)
            return cli_usage("--sizes: %s", error.text);
    CLEANUP(settings_free) struct settings settings;
    settings_init(&settings);
    if (settings_set(&settings, "cache.policy", policy, &error) < 0)
        return cli_usage("%s", error.text);
    question->policy = settings.cache_policy;
    return EXIT_SUCCESS;
}

static void show(const json_t *result, bool as_chart)
{
    if (!json_array_size(json_object_get(result, "tenants"))) {
        puts("nothing was read or written, so there is no curve");
    } else if (as_chart) {
        AUTO_CHART struct chart *chart = mrc_chart(result);
        chart_print(stdout, chart);
    } else {
        mrc_print(stdout, result);
    }
}

int command_mrc(int argc, char **argv)
{
    AUTO_SELECTION struct selection selection;
    struct mrc_question question = {0};
    struct cli_list sizes = {0};
    const char *policy = "lru";
    bool as_chart = false;
    const struct cli_option options[] = {
        {"sizes", 's', CLI_LIST, &sizes, "LIST",
         .help = "cache sizes, with commas between; by default, up to the largest footprint"},
        {"policy", 0, CLI_TEXT, &policy, "NAME",
         .help = "lru (the default), fifo, clock, mru or s3fifo"},
        {"exact", 0, CLI_FLAG, &question.exact, .help = "follow every block, not a sample"},
        {"reads", 0, CLI_FLAG, &question.reads_only,
         .help = "count reads alone, as hit_ratio does; writes still fill the cache"},
        {"together", 0, CLI_FLAG, &question.together,
         .help = "one curve, for a cache that the tenants share"},
        {"chart", 0, CLI_FLAG, &as_chart, .help = "draw the curves"},
        {0},
    };
    const struct cli_spec spec = {
        .name = "insttrace mrc",
        .arguments = "[TRACE]",
        .about = "Shows each tenant's miss-ratio curve: the part of its references to blocks of "
                 "4 KiB that a cache of its own would miss, at each size. The cache starts empty, "
                 "and does not prefetch.",
        .examples = "insttrace mrc /mnt/x --chart\n"
                    "insttrace mrc TRACE --sizes 64M,256M,1G --exact\n"
                    "insttrace mrc TRACE --tenant web --policy s3fifo --json",
        .options = options,
        .shared = selection_init(&selection),
        .max_arguments = 1,
    };
    cli_parse(&spec, argc, argv);
    if (as_chart && selection.json)
        return cli_usage("give --chart or --json, not both");
    int status = parse_question(&sizes, policy, &question);
    if (status == EXIT_SUCCESS)
        status = selection_open(&selection, argv[0]);
    if (status != EXIT_SUCCESS)
        return status;

    json_auto_t *result = NULL;
    struct error error;
    if (mrc_make(selection.trace, &selection.filter, &question, &result, &error) < 0)
        return cli_fail(&error);
    selection_warn(&selection, result);
    if (selection.json)
        text_print_json(stdout, result);
    else
        show(result, as_chart);
    return EXIT_SUCCESS;
}
