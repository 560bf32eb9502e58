#include "common/cli.h"

#include <getopt.h>
#include <stdarg.h>
#include <string.h>

#include "common/text.h"
#include "common/units.h"

#define OPTION_LIMIT 200
#define HELP_WIDTH 80
#define HELP_INDENT 26

/* getopt_long returns 1 for an argument, a letter, or LONG_OPTION plus an index into `rows`. */
#define ARGUMENT 1
#define LONG_OPTION 256

static const struct cli_option standard[] = {
    {.name = "help", .letter = 'h', .help = "show this help"},
    {.name = "version", .letter = 'V', .help = "show the version"},
    {0},
};

struct options {
    const struct cli_option *rows[OPTION_LIMIT];
    const char *names[OPTION_LIMIT + 1];
    struct option longs[OPTION_LIMIT + 1];
    char letters[2 * OPTION_LIMIT + 3];
    size_t count;
};

static void say(const char *format, va_list arguments) PRINTF(1, 0);
static void say(const char *format, va_list arguments)
{
    char message[2048], line[4096];
    vsnprintf(message, sizeof(message), format, arguments);
    fprintf(stderr, "%s: %s\n", program_invocation_short_name,
            text_printable(line, sizeof(line), message));
}

void cli_warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say(format, arguments);
    va_end(arguments);
}

int cli_usage(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    say(format, arguments);
    va_end(arguments);
    return EXIT_USAGE;
}

int cli_fail(const struct error *error)
{
    cli_warn("%s", error->text);
    return EXIT_FAILURE;
}

int cli_finish(int status)
{
    errno = 0;
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    if (errno != EPIPE)
        cli_warn("cannot write to standard output: %s", strerror(errno ? errno : EIO));
    return status ? status : EXIT_FAILURE;
}

static void add_options(struct options *options, const struct cli_option *row)
{
    for (; row && row->name; row++) {
        if (options->count == OPTION_LIMIT)
            abort();
        size_t index = options->count++;
        bool takes_value = row->type != CLI_FLAG;
        options->rows[index] = row;
        options->names[index] = row->name;
        options->longs[index] =
            (struct option){row->name, takes_value, NULL, LONG_OPTION + (int)index};
        if (row->letter && !strchr(options->letters, row->letter))
            sprintf(strchr(options->letters, '\0'), "%c%s", row->letter, takes_value ? ":" : "");
    }
}

static void gather_options(struct options *options, const struct cli_spec *spec)
{
    *options = (struct options){.letters = "-:"};
    add_options(options, spec->options);
    add_options(options, spec->shared);
    add_options(options, standard);
}

static const struct cli_option *find_option(const struct options *options, int code)
{
    if (code >= LONG_OPTION)
        return options->rows[code - LONG_OPTION];
    for (size_t i = 0; code && i < options->count; i++)
        if (options->rows[i]->letter == code)
            return options->rows[i];
    return NULL;
}

void cli_print_entry(FILE *out, const char *term, const char *help)
{
    int column = fprintf(out, "  %s", term);
    if (column + 2 > HELP_INDENT) {
        fputc('\n', out);
        column = 0;
    }
    fprintf(out, "%*s", HELP_INDENT - column, "");
    text_print_wrapped(out, help, HELP_INDENT, HELP_INDENT, HELP_WIDTH);
}

static void print_options(const struct options *options)
{
    printf("\nOptions:\n");
    for (size_t i = 0; i < options->count; i++) {
        const struct cli_option *row = options->rows[i];
        if (!row->help)
            continue;
        char letter[5] = "    ", term[128];
        if (find_option(options, row->letter) == row)
            snprintf(letter, sizeof(letter), "-%c, ", row->letter);
        const char *value = row->placeholder ? row->placeholder : "VALUE";
        bool flag = row->type == CLI_FLAG;
        snprintf(term, sizeof(term), "%s--%s%s%s", letter, row->name, flag ? "" : " ",
                 flag ? "" : value);
        cli_print_entry(stdout, term, row->help);
    }
}

/* Text that has its own line breaks keeps them. */
static void print_lines(const char *text, int indent, bool wrap)
{
    while (*text) {
        size_t length = strcspn(text, "\n");
        AUTO_FREE char *line = strndup(text, length);
        printf("%*s", length ? indent : 0, "");
        if (line && wrap && length > HELP_WIDTH)
            text_print_wrapped(stdout, line, indent, indent, HELP_WIDTH);
        else if (line)
            puts(line);
        text += length + (text[length] == '\n');
    }
}

static int print_help(const struct cli_spec *spec, const struct cli_command *commands)
{
    const char *arguments = spec->arguments ? spec->arguments : commands ? "COMMAND ..." : "";
    printf("Usage: %s%s%s%s\n\n", spec->name, commands ? "" : " [OPTION]...", *arguments ? " " : "",
           arguments);
    print_lines(spec->about ? spec->about : "", 0, true);
    if (commands)
        printf("\nCommands:\n");
    for (const struct cli_command *command = commands; command && command->name; command++)
        if (command->help)
            cli_print_entry(stdout, command->name, command->help);
    struct options options;
    gather_options(&options, spec);
    print_options(&options);
    if (spec->more_help) {
        putchar('\n');
        spec->more_help(stdout);
    }
    if (spec->examples) {
        printf("\nExamples:\n");
        print_lines(spec->examples, 2, false);
    }
    if (commands)
        printf("\nEach command has its own help: %s COMMAND --help\n", spec->name);
    return cli_finish(EXIT_SUCCESS);
}

static int print_version(const struct cli_spec *spec)
{
    printf("%.*s %s\n", (int)strcspn(spec->name, " "), spec->name, INSTFS_VERSION);
    return cli_finish(EXIT_SUCCESS);
}

static struct units_text bound_text(enum cli_type type, double bound)
{
    struct units_text text;
    if (type == CLI_SIZE)
        return units_size(bound);
    if (type == CLI_TIME)
        return units_time(bound / (double)NS_PER_S);
    snprintf(text.text, sizeof(text.text), "%.15g", bound);
    return text;
}

static int check_bounds(const struct cli_option *row, const char *text, struct error *error)
{
    double value = row->type == CLI_NUMBER ? *(double *)row->value
                   : row->type == CLI_TIME ? (double)*(int64_t *)row->value
                                           : (double)*(uint64_t *)row->value;
    if ((row->min != 0 || row->max != 0) && value < row->min)
        return error_set(error, -ERANGE, "'%s' is too small; the least is %s", text,
                         bound_text(row->type, row->min).text);
    if (row->max > row->min && value > row->max)
        return error_set(error, -ERANGE, "'%s' is too large; the most is %s", text,
                         bound_text(row->type, row->max).text);
    return 0;
}

static int store(const struct cli_option *row, const char *text, struct error *error)
{
    struct cli_list *list = row->value;
    int status = 0;
    switch (row->type) {
    case CLI_FLAG:
        *(bool *)row->value = true;
        return 0;
    case CLI_TEXT:
        *(const char **)row->value = text;
        return 0;
    case CLI_LIST:
        if (list->count == ARRAY_SIZE(list->items))
            return error_set(error, -E2BIG, "given more than %zu times", list->count);
        list->items[list->count++] = text;
        return 0;
    case CLI_SIZE:
        status = units_parse_size(text, row->value, error);
        break;
    case CLI_COUNT:
        status = units_parse_count(text, row->value, error);
        break;
    case CLI_TIME:
        status = units_parse_time(text, row->value, error);
        break;
    case CLI_NUMBER:
        status = units_parse_number(text, row->value, error);
        break;
    }
    return status < 0 ? status : check_bounds(row, text, error);
}

static int refuse_option(const struct cli_spec *spec, const struct options *options, int code,
                         const char *word)
{
    const struct cli_option *row = find_option(options, optopt);
    if (row && code == ':')
        return cli_usage("--%s needs a value: --%s %s", row->name, row->name,
                         row->placeholder ? row->placeholder : "VALUE");
    if (row)
        return cli_usage("--%s takes no value", row->name);
    if (optopt)
        return cli_usage("unknown option '-%c'; see %s --help", optopt, spec->name);
    char name[128];
    snprintf(name, sizeof(name), "%.*s", (int)strcspn(word + 2, "="), word + 2);
    const char *nearest = text_nearest(name, options->names);
    if (nearest)
        return cli_usage("unknown option '--%s'; did you mean --%s?", name, nearest);
    return cli_usage("unknown option '--%s'; see %s --help", name, spec->name);
}

static void take_option(const struct cli_spec *spec, const struct cli_option *row)
{
    struct error error;
    if (row == &standard[0])
        exit(print_help(spec, NULL));
    if (row == &standard[1])
        exit(print_version(spec));
    if (store(row, optarg, &error) < 0)
        exit(cli_usage("--%s: %s", row->name, error.text));
    if (row->given)
        *row->given = true;
}

int cli_parse(const struct cli_spec *spec, int argc, char **argv)
{
    struct options options;
    gather_options(&options, spec);
    int count = 0;
    optind = 0;
    for (int code; (code = getopt_long(argc, argv, options.letters, options.longs, NULL)) != -1;) {
        if (code == '?' || code == ':')
            exit(refuse_option(spec, &options, code, argv[optind - 1]));
        if (code != ARGUMENT) {
            take_option(spec, find_option(&options, code));
            continue;
        }
        argv[count++] = optarg;
        if (spec->stop_at_argument)
            break;
    }
    while (optind < argc)
        argv[count++] = argv[optind++];
    argv[count] = NULL;
    if (count < spec->min_arguments)
        exit(cli_usage("missing argument; usage: %s [OPTION]... %s", spec->name, spec->arguments));
    if (spec->max_arguments >= 0 && count > spec->max_arguments)
        exit(cli_usage("unexpected argument '%s'; see %s --help", argv[spec->max_arguments],
                       spec->name));
    return count;
}

static const struct cli_command *find_command(const struct cli_command *commands, const char *name)
{
    for (; commands->name; commands++)
        if (strcmp(commands->name, name) == 0)
            return commands;
    return NULL;
}

static int refuse_command(const struct cli_spec *spec, const struct cli_command *commands,
                          const char *word)
{
    const char *names[OPTION_LIMIT + 1] = {0};
    char list[512] = "";
    for (size_t i = 0; i < OPTION_LIMIT && commands[i].name; i++) {
        size_t used = strlen(list);
        names[i] = commands[i].name;
        snprintf(list + used, sizeof(list) - used, "%s%s", i ? ", " : "", names[i]);
    }
    if (!word)
        return cli_usage("name a command (%s); see %s --help", list, spec->name);
    const char *nearest = text_nearest(word, names);
    if (nearest)
        return cli_usage("unknown command '%s'; did you mean '%s'?", word, nearest);
    return cli_usage("unknown %s '%s'; the commands are %s", *word == '-' ? "option" : "command",
                     word, list);
}

int cli_dispatch(const struct cli_spec *spec, const struct cli_command *commands, int argc,
                 char **argv)
{
    static char help_option[] = "--help";
    if (argc < 2)
        return refuse_command(spec, commands, NULL);
    if (!strcmp(argv[1], "--version") || !strcmp(argv[1], "-V"))
        return print_version(spec);
    if (!strcmp(argv[1], "help") || !strcmp(argv[1], "-h"))
        argv[1] = help_option;

    /* A command's options may come before it: instctl -m /mnt status. */
    for (int i = 1; i < argc && (i == 1 || argv[1][0] == '-'); i++) {
        const struct cli_command *command = find_command(commands, argv[i]);
        if (command) {
            char *name = argv[i];
            memmove(argv + 2, argv + 1, (size_t)(i - 1) * sizeof(*argv));
            argv[1] = name;
            return command->run(argc - 1, argv + 1);
        }
    }
    if (!strcmp(argv[1], help_option))
        return print_help(spec, commands);
    return refuse_command(spec, commands, argv[1]);
}
