/* The table of keys, and their parsers. */
#include "bench/spec/spec.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "bench/core/hint.h"
#include "common/text.h"
#include "common/units.h"

#define PARSER(name)                                                                               \
    static int name(const struct spec_key *key UNUSED, struct spec *spec, const char *value,       \
                    struct error *error)
#define FIELD(type) ((type *)((char *)spec + key->offset))

static int out_of_range(const char *value, const char *min, const char *max, struct error *error)
{
    return error_set(error, -ERANGE, "%s is out of range; give %s to %s", value, min, max);
}

static bool in_range(const struct spec_key *key, double value)
{
    return value >= key->min && value <= key->max;
}

PARSER(parse_size)
{
    int result = units_parse_size(value, FIELD(uint64_t), error);
    if (result == 0 && !in_range(key, (double)*FIELD(uint64_t)))
        return out_of_range(value, units_exact_size((uint64_t)key->min).text,
                            units_exact_size((uint64_t)key->max).text, error);
    return result;
}

PARSER(parse_time)
{
    int result = units_parse_time(value, FIELD(int64_t), error);
    if (result == 0 && !in_range(key, (double)*FIELD(int64_t)))
        return out_of_range(value, units_exact_time((int64_t)key->min).text,
                            units_exact_time((int64_t)key->max).text, error);
    return result;
}

static int check_number(const struct spec_key *key, const char *value, double number,
                        struct error *error)
{
    if (in_range(key, number))
        return 0;
    return error_set(error, -ERANGE, "%s is out of range; give %.15g to %.15g", value, key->min,
                     key->max);
}

PARSER(parse_count)
{
    return units_parse_count(value, FIELD(uint64_t), error)
               ?: check_number(key, value, (double)*FIELD(uint64_t), error);
}

PARSER(parse_number)
{
    return units_parse_number(value, FIELD(double), error)
               ?: check_number(key, value, *FIELD(double), error);
}

/* The place of `value` in a list such as "a|b|c", or -ENOENT. */
static int find_choice(const char *choices, const char *value)
{
    for (int index = 0; *choices; index++) {
        size_t length = strcspn(choices, "|");
        if (length == strlen(value) && !strncasecmp(choices, value, length))
            return index;
        choices += length + (choices[length] == '|');
    }
    return -ENOENT;
}

PARSER(parse_choice)
{
    int index = find_choice(key->placeholder, value);
    if (index < 0)
        return error_set(error, -EINVAL, "'%s' is none of %s", value, key->placeholder);
    *FIELD(int) = index;
    return 0;
}

PARSER(parse_switch)
{
    int index = find_choice("no|yes|off|on|false|true|0|1", value);
    if (index < 0)
        return error_set(error, -EINVAL, "'%s' is neither yes nor no", value);
    *FIELD(bool) = index % 2;
    return 0;
}

static int replace(struct distribution *distribution, const char *value, enum quantity quantity,
                   struct error *error)
{
    *distribution = (struct distribution){0};
    return distribution_parse(distribution, value, quantity, error);
}

PARSER(parse_sizes)
{
    return replace(FIELD(struct distribution), value, QUANTITY_SIZE, error);
}

PARSER(parse_request_sizes)
{
    int result = replace(&spec->read_size, value, QUANTITY_SIZE, error);
    spec->write_size = spec->read_size;
    return result;
}

PARSER(parse_size_mean)
{
    spec->read_size = spec->write_size = (struct distribution){0};
    return parse_size(key, spec, value, error);
}

PARSER(parse_think)
{
    return replace(&spec->think, value, QUANTITY_TIME, error);
}

PARSER(parse_arrivals)
{
    const char *gaps = !strcasecmp(value, "poisson") ? "exponential 1s"
                       : !strcasecmp(value, "fixed") ? "1s"
                                                     : value;
    if (replace(&spec->arrivals, gaps, QUANTITY_TIME, error) < 0 ||
        distribution_mean(&spec->arrivals) <= 0)
        return error_set(error, -EINVAL, "'%s' is not poisson, fixed or a distribution of gaps",
                         value);
    return 0;
}

PARSER(parse_read_frac)
{
    double fraction;
    int result =
        units_parse_number(value, &fraction, error) ?: check_number(key, value, fraction, error);
    if (result == 0)
        spec_set_read_frac(spec, fraction);
    return result;
}

PARSER(parse_popularity)
{
    if (!strcasecmp(value, "uniform"))
        value = "zipf 0";
    if (strncasecmp(value, "zipf", 4) != 0)
        return error_set(error, -EINVAL, "'%s' is neither uniform nor like zipf 0.6", value);
    return parse_number(key, spec, value + 4 + strspn(value + 4, " \t:"), error);
}

static int set_weight(struct spec *spec, const char *name, const char *value, struct error *error)
{
    int call = call_from_name(name);
    if (call < 0)
        return error_set(error, -EINVAL, "no operation is called '%s'; %s", name,
                         hint_for(name, call_names, "instbench --help").text);
    return distribution_parse_weight(value, &spec->mix[call], error);
}

PARSER(parse_mix)
{
    AUTO_FREE char *copy = strdup(value);
    if (!copy)
        return error_set(error, -ENOMEM, "out of memory");
    memset(spec->mix, 0, sizeof spec->mix);
    for (char *rest = copy, *part; (part = strsep(&rest, ","));) {
        char *name = text_trim(strsep(&part, ":="));
        int result = set_weight(spec, name, part ? text_trim(part) : "", error);
        if (result < 0)
            return result;
    }
    return 0;
}

#define AT(field) .offset = offsetof(struct spec, field)
#define PIB 0x1p50
#define MONTH (31 * 86400e9)

/* clang-format off */
const struct spec_key spec_keys[] = {
    {"time", "T", "how long to measure each workload",
     KEY_LOAD, parse_time, AT(time), 1e6, MONTH},
    {"ops", "N", "how many operations to measure",
     KEY_LOAD, parse_count, AT(ops), 1, 1e15},
    {"warmup", "T", "run this long first, unmeasured",
     KEY_LOAD, parse_time, AT(warmup), 0, MONTH},
    {"rate", "N", "open loop: operations a second, of all processes; 0 for a closed loop",
     KEY_LOAD, parse_number, AT(rate), 0, 1e9},
    {"arrivals", "KIND", "poisson (the default), fixed, or a distribution of gaps",
     KEY_LOAD, parse_arrivals, AT(arrivals)},
    {"think", "TIMES", "closed loop: the pause after each operation",
     KEY_LOAD, parse_think, AT(think)},
    {"processes", "N", "how many run at once, each with files of its own",
     KEY_LOAD, parse_count, AT(processes), 1, 1024},
    {"depth", "N", "requests in flight for each process (default 1; open loop, 64 in all)",
     KEY_LOAD, parse_count, AT(depth), 1, 4096},
    {"engine", "auto|uring|threads", "what keeps several requests in flight",
     KEY_LOAD, parse_choice, AT(engine)},
    {"direct", NULL, "bypass the page cache with O_DIRECT",
     KEY_LOAD, parse_switch, AT(direct)},
    {"verify", NULL, "check that every read returns what was written",
     KEY_LOAD, parse_switch, AT(verify)},
    {"unique-bytes", "SIZE", "Willy: how much data is touched",
     KEY_STACK, parse_size, AT(unique_bytes), 4096, PIB},
    {"size-mean", "SIZE", "the mean of binomial request sizes",
     KEY_LOAD, parse_size_mean, AT(size_mean), 1, REQUEST_LIMIT / 2.0},
    {"read-frac", "F", "the fraction of reads among reads and writes",
     KEY_LOAD, parse_read_frac, .max = 1},
    {"seq-frac", "F", "the fraction that start where the one before ended",
     KEY_LOAD, parse_number, AT(seq_frac), 0, 1},
    {"streams", "N", "Willy: files for each process",
     KEY_STACK, parse_count, AT(streams), 1, 256},
    {"mix", "OP:W,...", "the operations and their weights",
     KEY_LOAD, parse_mix, AT(mix)},
    {"request-size", "SIZES", "the sizes of reads and writes",
     KEY_LOAD, parse_request_sizes, AT(read_size)},
    {"read-size", "SIZES", "the sizes of reads",
     KEY_LOAD, parse_sizes, AT(read_size)},
    {"write-size", "SIZES", "the sizes of writes and appends",
     KEY_LOAD, parse_sizes, AT(write_size)},
    {"transfer", "SIZE", "split requests into operations of at most this; 0 for never",
     KEY_LOAD, parse_size, AT(transfer), 0, REQUEST_LIMIT},
    {"append-frac", "F", "the fraction of writes that append",
     KEY_LOAD, parse_number, AT(append_frac), 0, 1},
    {"sync", "no|yes|single", "make writes stable at once; single: those that are not split",
     KEY_LOAD, parse_choice, AT(sync)},
    {"files", "N", "how many files there are",
     KEY_SET, parse_count, AT(files), 1, 1e8},
    {"bytes-per-op", "SIZE", "with a rate, the file set has this much for each operation a second",
     KEY_SET, parse_size, AT(bytes_per_op), 0, PIB},
    {"file-size", "SIZES", "the sizes of the files",
     KEY_SET, parse_sizes, AT(file_size)},
    {"files-per-directory", "N", "how many share a directory",
     KEY_SET, parse_count, AT(files_per_directory), 1, 1e8},
    {"working-set", "F", "the fraction of the files that is used",
     KEY_SET, parse_number, AT(working_set), 1e-6, 1},
    {"popularity", "KIND", "uniform, or zipf and its exponent",
     KEY_SET, parse_popularity, AT(zipf), 0, 10},
    {"fit", "any|best", "best: a request goes to the smallest files that hold it",
     KEY_SET, parse_choice, AT(fit)},
    {"size", "SIZE", "Bonnie and the scientific workloads: the size of the file",
     0, parse_size, AT(size), 128 * KIB, PIB},
    {"transactions", "N", "PostMark: how many",
     0, parse_count, AT(transactions), 1, 1e9},
    {0},
};
/* clang-format on */

_Static_assert(ARRAY_SIZE(spec_keys) < SPEC_KEY_LIMIT, "spec.given has a bit for each key");

bool spec_same_name(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, "-_ ");
        b += strspn(b, "-_ ");
        if (tolower((unsigned char)*a) != tolower((unsigned char)*b))
            return false;
        if (!*a)
            return true;
    }
}

static const char *weight_name(const char *key)
{
    return strncasecmp(key, "mix.", 4) ? NULL : key + 4;
}

const struct spec_key *spec_find(const char *key)
{
    for (const struct spec_key *row = spec_keys; row->name; row++)
        if (spec_same_name(row->name, weight_name(key) ? "mix" : key))
            return row;
    return NULL;
}

static int unknown_key(const char *key, struct error *error)
{
    const char *names[ARRAY_SIZE(spec_keys)];
    for (size_t i = 0; i < ARRAY_SIZE(spec_keys); i++)
        names[i] = spec_keys[i].name;
    if (call_from_name(key) >= 0)
        return error_set(error, -ENOENT, "'%s' is an operation; write mix.%s, or put it in [mix]",
                         key, key);
    return error_set(error, -ENOENT, "a workload has no key '%s'; %s", key,
                     hint_for(key, names, "instbench --help").text);
}

int spec_set(struct spec *spec, const char *key, const char *value, struct error *error)
{
    const struct spec_key *row = spec_find(key);
    if (!row)
        return unknown_key(key, error);
    int result = weight_name(key) ? set_weight(spec, weight_name(key), value, error)
                                  : row->parse(row, spec, value, error);
    if (result < 0)
        return error_set(error, result, "%s: %s", key, error->text);
    spec->given |= spec_bit(row);
    return 0;
}

const char *spec_split(const char *assignment, char key[static 256], struct error *error)
{
    const char *equals = strchr(assignment, '=');
    if (!equals || equals == assignment) {
        error_format(error, "'%s' is not KEY=VALUE", assignment);
        return NULL;
    }
    snprintf(key, 256, "%.*s", (int)(equals - assignment), assignment);
    return equals + 1;
}

static json_t *mix_value(const struct spec *spec)
{
    json_t *shares = json_object();
    for (int call = 0; call < CALL_COUNT; call++)
        if (spec->mix[call] > 0)
            json_object_set_new(shares, call_names[call],
                                json_real(spec_share(spec, (enum call)call)));
    return shares;
}

static json_t *choice_value(const char *choices, int index)
{
    while (index--)
        choices = strchr(choices, '|') + 1;
    return json_stringn(choices, strcspn(choices, "|"));
}

static json_t *mean_value(const struct distribution *distribution, double scale)
{
    double mean = distribution_mean(distribution);
    if (distribution_max(distribution) >= SIZE_WHOLE)
        return json_string("whole");
    return mean > 0 ? json_real(mean * scale) : NULL;
}

json_t *spec_value(const struct spec *spec, const struct spec_key *key)
{
    if (key->parse == parse_size || key->parse == parse_count)
        return *FIELD(uint64_t) ? json_integer((json_int_t)*FIELD(uint64_t)) : NULL;
    if (key->parse == parse_size_mean)
        return spec->read_size.count ? NULL : json_integer((json_int_t)spec->size_mean);
    if (key->parse == parse_time)
        return *FIELD(int64_t) ? json_real((double)*FIELD(int64_t) / NS_PER_S) : NULL;
    if (key->parse == parse_number || key->parse == parse_popularity)
        return json_real(*FIELD(double));
    if (key->parse == parse_read_frac)
        return json_real(spec_read_frac(spec));
    if (key->parse == parse_switch)
        return json_boolean(*FIELD(bool));
    if (key->parse == parse_choice)
        return choice_value(key->placeholder, *FIELD(int));
    if (key->parse == parse_sizes || key->parse == parse_think)
        return mean_value(FIELD(struct distribution), key->parse == parse_think ? 1e-9 : 1);
    if (key->parse == parse_arrivals && spec->rate > 0)
        return json_string(spec->arrivals.count > 1                             ? "mixed"
                           : spec->arrivals.terms->shape == SHAPE_EXPONENTIAL   ? "poisson"
                           : spec->arrivals.terms->a == spec->arrivals.terms->b ? "fixed"
                                                                                : "mixed");
    return key->parse == parse_mix ? mix_value(spec) : NULL;
}
