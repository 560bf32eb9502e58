/* A program for cli.sh, which prints what its command line meant. */
#include <inttypes.h>

#include "common/cli.h"
#include "common/outfile.h"

static int write_words(FILE *out, void *context, struct error *error)
{
    for (char **word = context; *word; word++) {
        if (**word == '!')
            return error_set(error, -EINVAL, "cannot say %s", *word);
        fprintf(out, "<%s>", *word);
    }
    return 0;
}

static int run(int argc, char **argv)
{
    uint64_t size = 1;
    bool json = false;
    const char *output = NULL;
    struct cli_list sets = {0};
    const struct cli_option options[] = {
        {"size", 's', CLI_SIZE, &size, "SIZE", "how much", .min = 1, .max = MIB},
        {"json", .type = CLI_FLAG, .value = &json, .help = "print JSON"},
        {"set", .type = CLI_LIST, .value = &sets},
        {"output", 'o', CLI_TEXT, &output, "FILE", .help = "where to write"},
        {0},
    };
    const struct cli_spec spec = {"example say",
                                  "WORD...",
                                  "Says words.",
                                  "example say a",
                                  options,
                                  .min_arguments = 1,
                                  .max_arguments = 3,
                                  .stop_at_argument = argv[0][0] == 'e'};
    cli_parse(&spec, argc, argv);
    printf("%" PRIu64 " %d %zu ", size, json, sets.count);
    struct error error;
    return outfile_write(output, write_words, argv, &error) < 0 ? cli_fail(&error) : cli_finish(0);
}

int main(int argc, char **argv)
{
    static const struct cli_command commands[] = {{"say", "says", run}, {"exec", "runs", run}, {0}};
    return cli_dispatch(&(struct cli_spec){.name = "example"}, commands, argc, argv);
}
