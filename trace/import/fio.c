/* fio's iolog. Version 3 starts each line with microseconds; version 2 has `wait` lines. */
#include <string.h>

#include "trace/import/importer.h"

#define WORD_LIMIT 6

static const struct action {
    const char *name;
    enum op op;
    unsigned flags;
    bool has_range;
} actions[] = {
    {"read", OP_READ, 0, true},
    {"write", OP_WRITE, 0, true},
    {"trim", OP_FALLOCATE, OP_FLAG_DISCARD, true},
    {"sync", OP_FSYNC, 0, false},
    {"datasync", OP_FSYNC, OP_FLAG_SYNC, false},
    {"sync_file_range", OP_FSYNC, OP_FLAG_SYNC, false},
    {"open", OP_OPEN, 0, false},
    {"close", OP_RELEASE, 0, false},
};

struct log {
    struct importer *importer;
    bool timed;
    wide_int start_ns, now_ns;
};

static bool detect(const char *line)
{
    return strncasecmp(line, "fio", 3) == 0 && strcasestr(line, "version") &&
           strcasestr(line, "iolog");
}

static int take_action(struct log *log, char **words, size_t count, struct error *error)
{
    const struct action *action = actions;
    while (action < actions + ARRAY_SIZE(actions) && strcasecmp(words[1], action->name) != 0)
        action++;
    if (action == actions + ARRAY_SIZE(actions))
        return error_set(error, -EINVAL, "fio has no action '%.60s'; correct or remove the line",
                         words[1]);
    if (count != 4 && (action->has_range || count != 2))
        return error_set(error, -EINVAL,
                         "%s takes an offset and a length; correct or remove the line",
                         action->name);
    struct request request = {.time_ns = log->now_ns,
                              .op = action->op,
                              .flags = action->flags,
                              .tenant = "fio",
                              .path = words[0]};
    int status = 0;
    if (action->has_range)
        status = number_parse_whole(words[2], "offset", 1, &request.offset, error)
                     ?: number_parse_whole(words[3], "length", 1, &request.size, error);
    return status ?: importer_add(log->importer, &request, error);
}

/* fio adds each run to the end of an existing log, with a header and a clock of its own. */
static int take_header(struct log *log, char **words, size_t count, struct error *error)
{
    const char *version = count == 4 ? words[2] : "";
    log->timed = strcmp(version, "3") == 0;
    log->start_ns = log->now_ns;
    if (!log->timed && strcmp(version, "2") != 0)
        return error_set(error, -EINVAL,
                         "an iolog must start with 'fio version 2 iolog' or 'fio version 3 iolog'");
    return 0;
}

static int take_line(struct log *log, char *line, bool is_header, struct error *error)
{
    char *all[WORD_LIMIT], **words = all, *rest;
    size_t count = 0;
    for (char *word = strtok_r(line, " \t", &rest); word && count < WORD_LIMIT;
         word = strtok_r(NULL, " \t", &rest))
        all[count++] = word;
    if (is_header)
        return take_header(log, words, count, error);
    if (count < 2U + log->timed)
        return error_set(error, -EINVAL,
                         "it lacks a file or an action; correct or remove the line");
    wide_int ns;
    if (log->timed) {
        int status = number_parse_time(*words++, "time", NS_PER_US, &ns, error);
        if (status < 0)
            return status;
        log->now_ns = log->start_ns + ns;
        count--;
    }
    if (strcasecmp(words[1], "add") == 0)
        return 0;
    if (strcasecmp(words[1], "wait") != 0)
        return take_action(log, words, count, error);
    uint64_t pause;
    int status = number_parse_whole(count > 2 ? words[2] : "", "pause", NS_PER_US, &pause, error);
    log->now_ns += status == 0 && !log->timed ? pause : 0;
    return status;
}

static int read_log(struct importer *importer, char *line, struct error *error)
{
    struct log log = {.importer = importer};
    int status = take_line(&log, line, true, error);
    while (status == 0 && (status = importer_next_line(importer, &line, error)) > 0)
        status = *line == '#' ? 0 : take_line(&log, line, detect(line), error);
    return status;
}

const struct import_format import_fio = {"fio", "fio's iolog, version 2 or 3", detect, read_log};
