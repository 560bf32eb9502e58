/* Reads a chain's file. docs/characterize.md describes it. */
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#include "bench/chain/chain.h"
#include "common/ini.h"
#include "common/text.h"
#include "common/units.h"

#define FILE_LIMIT 10000000
#define BYTE_LIMIT (1024 * GIB)
#define TIMES_LIMIT UINT64_C(1000000000000)
#define BETWEEN_LIMIT 1e8
#define PAUSE_LIMIT_NS (365 * 86400 * NS_PER_S)

struct reading {
    struct spec *spec;
    struct chain *chain;
    struct chain_set *set;
    struct chain_step *step;
};

static struct chain *loaded;

static int find_step(void *context, const struct ini_entry *entry, struct error *error UNUSED)
{
    *(bool *)context = strcmp(entry->section, "step") == 0 || strcmp(entry->section, "files") == 0;
    return *(bool *)context ? -ECANCELED : 0;
}

bool chain_is_file(const char *path)
{
    struct stat file;
    struct error ignored;
    bool found = false;
    if (stat(path, &file) == 0 && S_ISREG(file.st_mode))
        ini_read(path, find_step, &found, &ignored);
    return found;
}

static int check_range(int result, const char *text, const uint64_t *number, uint64_t least,
                       uint64_t most, struct error *error)
{
    if (result == 0 && (*number < least || *number > most))
        return error_set(error, -ERANGE, "%s is out of range; give %" PRIu64 " to %" PRIu64, text,
                         least, most);
    return result;
}

static int parse_count(const char *text, uint64_t *count, uint64_t least, uint64_t most,
                       struct error *error)
{
    return check_range(units_parse_count(text, count, error), text, count, least, most, error);
}

static int parse_size(const char *text, uint64_t *size, uint64_t least, uint64_t most,
                      struct error *error)
{
    return check_range(units_parse_size(text, size, error), text, size, least, most, error);
}

static int parse_time(const char *text, int64_t *ns, int64_t most, struct error *error)
{
    int result = units_parse_time(text, ns, error);
    if (result == 0 && *ns > most)
        return error_set(error, -ERANGE, "%s is too long; give at most %s", text,
                         units_exact_time(most).text);
    return result;
}

static int parse_mean(const char *text, double *mean, struct error *error)
{
    int result = units_parse_number(text, mean, error);
    if (result == 0 && (*mean < 0 || *mean > BETWEEN_LIMIT))
        return error_set(error, -ERANGE, "%s is out of range; give 0 to %.0f", text, BETWEEN_LIMIT);
    return result;
}

/* On failure, *index is past the last word. */
static int parse_word(const char *text, const char *const *words, int *index, struct error *error)
{
    for (*index = 0; words[*index]; ++*index)
        if (strcasecmp(text, words[*index]) == 0)
            return 0;
    error_format(error, "'%s' is none of", text);
    for (size_t i = 0; words[i]; i++)
        error_format(error, "%s%s %s", error->text, i ? "," : "", words[i]);
    return -EINVAL;
}

static int parse_switch(const char *text, bool *value, struct error *error)
{
    static const char *const words[] = {"no", "yes", "off", "on", "false", "true", NULL};
    int index, result = parse_word(text, words, &index, error);
    *value = index % 2;
    return result;
}

static int parse_clause(char *clause, struct chain_passage *passage, struct error *error)
{
    enum {
        TIMES,
        FIRST,
        LAST,
        PAUSE,
        LOOKUPS,
        CHANGES
    };
    static const char *const words[] = {"times",   "first",   "last", "pause",
                                        "lookups", "changes", NULL};
    const char *word = strsep(&clause, " \t"), *value = clause ? text_trim(clause) : "";
    int index, result = parse_word(word, words, &index, error);
    switch (index) {
    case TIMES:
        return parse_count(value, &passage->times, 1, TIMES_LIMIT, error);
    case FIRST:
        return parse_count(value, &passage->first, 1, TIMES_LIMIT, error);
    case LAST:
        return parse_count(value, &passage->last, 1, TIMES_LIMIT, error);
    case PAUSE:
        return parse_time(value, &passage->pause_ns, PAUSE_LIMIT_NS, error);
    case LOOKUPS:
        return parse_mean(value, &passage->lookups, error);
    case CHANGES:
        return parse_mean(value, &passage->changes, error);
    default:
        return result;
    }
}

/* "5, times 300, pause 20us, lookups 1.5" */
static int read_passage(struct reading *reading, const char *value, struct error *error)
{
    AUTO_FREE char *copy = strdup(value);
    struct chain_passage *passage = buffer_extend(&reading->chain->passages, sizeof *passage);
    if (!copy || !passage)
        return error_set(error, -ENOMEM, "out of memory");
    *passage = (struct chain_passage){.to = CHAIN_END, .times = 1};
    reading->step->passage_count++;
    char *rest = copy, *to = text_trim(strsep(&rest, ","));
    int result = strcasecmp(to, "end") == 0
                     ? 0
                     : parse_count(to, &passage->to, 1, CHAIN_STEP_LIMIT - 1, error);
    while (rest && result == 0)
        result = parse_clause(text_trim(strsep(&rest, ",")), passage, error);
    reading->step->departures += (double)passage->times;
    return result;
}

static int read_step_key(struct reading *reading, const struct ini_entry *entry,
                         struct error *error)
{
    enum {
        DO,
        ON,
        WHICH_FILE,
        AT,
        SIZE,
        SYNC,
        THEN
    };
    static const char *const keys[] = {"do", "on", "file", "at", "size", "sync", "then", NULL};
    struct chain_step *step = reading->step;
    int key, result = parse_word(entry->key, keys, &key, error);
    switch (key) {
    case DO:
        step->has_action = true;
        return parse_word(entry->value, step_actions, &step->action, error);
    case ON:
        return parse_count(entry->value, &step->set, 1, CHAIN_SET_LIMIT, error);
    case WHICH_FILE:
        return parse_word(entry->value, step_files, &step->file, error);
    case AT:
        return parse_word(entry->value, step_places, &step->place, error);
    case SIZE:
        return parse_size(entry->value, &step->size, 1, CHAIN_SIZE_LIMIT, error);
    case SYNC:
        return parse_switch(entry->value, &step->sync, error);
    case THEN:
        return read_passage(reading, entry->value, error);
    default:
        return result;
    }
}

static int read_set_key(struct chain_set *set, const struct ini_entry *entry, struct error *error)
{
    enum {
        COUNT,
        SIZE,
        CACHED
    };
    static const char *const keys[] = {"count", "size", "cached", NULL};
    int key, result = parse_word(entry->key, keys, &key, error);
    switch (key) {
    case COUNT:
        return parse_count(entry->value, &set->count, 0, FILE_LIMIT, error);
    case SIZE:
        return parse_size(entry->value, &set->size, 0, BYTE_LIMIT, error);
    case CACHED:
        return parse_switch(entry->value, &set->cached, error);
    default:
        return result;
    }
}

static int read_top_key(struct spec *spec, struct chain *chain, const struct ini_entry *entry,
                        struct error *error)
{
    enum {
        VERSION,
        NAME,
        DESCRIPTION,
        TIME,
        ROUND_TRIP
    };
    static const char *const keys[] = {"version", "name",       "description",
                                       "time",    "round-trip", NULL};
    int key, result = parse_word(entry->key, keys, &key, error);
    switch (key) {
    case VERSION:
        return ini_check_version(entry->value, SPEC_VERSION, error);
    case NAME:
        snprintf(spec->name, sizeof spec->name, "%s", entry->value);
        return 0;
    case DESCRIPTION:
        snprintf(spec->description, sizeof spec->description, "%s", entry->value);
        return 0;
    case TIME:
        return spec_set(spec, entry->key, entry->value, error);
    case ROUND_TRIP:
        return parse_time(entry->value, &chain->round_trip_ns, NS_PER_S, error);
    default:
        return result;
    }
}

static int read_heading(struct reading *reading, const struct ini_entry *entry, struct error *error)
{
    bool is_step = strcmp(entry->section, "step") == 0;
    uint64_t number;
    if (!is_step && strcmp(entry->section, "files") != 0)
        return error_set(error, -EINVAL,
                         "a chain has no section [%s]; there are [files N] and [step N]",
                         entry->section);
    int result = parse_count(entry->name, &number, !is_step,
                             is_step ? CHAIN_STEP_LIMIT - 1 : CHAIN_SET_LIMIT, error);
    if (result < 0)
        return result;
    reading->step = is_step ? &reading->chain->steps[number] : NULL;
    reading->set = is_step ? NULL : &reading->chain->sets[number];
    if (is_step ? reading->step->defined : reading->set->defined)
        return error_set(error, -EINVAL, "there is an earlier [%s %s]; keep one", entry->section,
                         entry->name);
    if (is_step)
        *reading->step = (struct chain_step){
            .defined = true,
            .set = 1,
            .size = BLOCK_BYTES,
            .first_passage = BUFFER_COUNT(reading->chain->passages, struct chain_passage)};
    else
        reading->set->defined = true;
    return 0;
}

static int read_entry(void *context, const struct ini_entry *entry, struct error *error)
{
    struct reading *reading = context;
    return !entry->key     ? read_heading(reading, entry, error)
           : reading->step ? read_step_key(reading, entry, error)
           : reading->set  ? read_set_key(reading->set, entry, error)
                           : read_top_key(reading->spec, reading->chain, entry, error);
}

static int check(const struct chain *chain, const char *path, struct error *error)
{
    if (!chain->steps[0].passage_count)
        return error_set(error, -EINVAL, "%s has no start; give it a [step 0] with a then", path);
    for (size_t i = 1; i < CHAIN_STEP_LIMIT; i++) {
        const struct chain_step *step = &chain->steps[i];
        if (step->defined && (!step->has_action || !chain->sets[step->set].defined))
            return error_set(error, -EINVAL,
                             "%s: [step %zu] needs a do, and an on that names some [files]", path,
                             i);
    }
    for (size_t i = 0; i < BUFFER_COUNT(chain->passages, struct chain_passage); i++) {
        uint64_t to = BUFFER_ITEMS(chain->passages, struct chain_passage)[i].to;
        if (to != CHAIN_END && !chain->steps[to].defined)
            return error_set(error, -EINVAL,
                             "%s goes on to [step %" PRIu64 "], which it lacks; add it", path, to);
    }
    return 0;
}

int chain_load(struct spec *spec, const char *path, struct error *error)
{
    spec_init(spec, "twin");
    struct chain *chain = calloc(1, sizeof *chain);
    if (!chain)
        return error_set(error, -ENOMEM, "out of memory");
    chain->older = TAKE_LEAVING(loaded, chain);
    spec->chain = loaded;
    return ini_read(path, read_entry, &(struct reading){.spec = spec, .chain = chain}, error)
               ?: check(chain, path, error);
}
