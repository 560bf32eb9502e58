#include "common/units.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "common/text.h"

struct unit {
    const char *names; /* separated by spaces */
    long double factor;
};

/* A number as written, and what follows it without any spaces. */
struct quantity {
    long double number;
    char unit[24];
};

static size_t number_length(const char *text)
{
    static const char digits[] = "0123456789";
    size_t sign = *text == '+' || *text == '-';
    size_t whole = strspn(text + sign, digits), length = sign + whole, fraction = 0;
    if (text[length] == '.') {
        fraction = strspn(text + length + 1, digits);
        length += 1 + fraction;
    }
    if (whole + fraction == 0)
        return 0;
    if (text[length] == 'e' || text[length] == 'E') {
        size_t start = length + 1 + (text[length + 1] == '+' || text[length + 1] == '-');
        size_t exponent = strspn(text + start, digits);
        if (exponent)
            length = start + exponent;
    }
    return length;
}

static int refuse(const char *text, const char *expected, struct error *error)
{
    const char *comma = strchr(text, ',');
    if (comma && comma > text && isdigit((unsigned char)comma[1]))
        return error_set(error, -EINVAL,
                         "'%.60s' has a comma; write decimals with a point, and thousands "
                         "without a separator",
                         text);
    return error_set(error, -EINVAL, "'%.60s' is not %s", text, expected);
}

static bool split(const char *text, struct quantity *quantity)
{
    text = text_skip_space(text);
    char number[64];
    size_t length = number_length(text), used = 0;
    if (length == 0 || length >= sizeof(number))
        return false;
    memcpy(number, text, length);
    number[length] = '\0';
    quantity->number = strtold(number, NULL);
    for (text = text_skip_space(text + length); *text; text = text_skip_space(text + 1)) {
        if (used + 1 == sizeof(quantity->unit))
            return false;
        quantity->unit[used++] = *text;
    }
    quantity->unit[used] = '\0';
    return true;
}

/* 0 for a name that the table lacks. The first row also serves a bare number. */
static long double factor_of(const struct unit *units, const char *name)
{
    size_t length = strlen(name);
    if (length == 0)
        return units->factor;
    for (; units->names; units++) {
        for (const char *at = units->names; *at; at += strspn(at, " ")) {
            size_t size = strcspn(at, " ");
            if (size == length && strncasecmp(at, name, size) == 0)
                return units->factor;
            at += size;
        }
    }
    return 0;
}

static int to_integer(const char *text, long double value, uint64_t most, uint64_t *result,
                      struct error *error)
{
    if (value < 0)
        return error_set(error, -EINVAL, "'%.60s' is negative; give 0 or more", text);
    if (!(roundl(value) <= (long double)most))
        return error_set(error, -ERANGE, "'%.60s' is too large", text);
    if (value > 0 && roundl(value) == 0)
        return error_set(error, -ERANGE, "'%.60s' rounds to 0; is its unit missing?", text);
    *result = (uint64_t)roundl(value);
    return 0;
}

static const struct unit size_units[] = {
    {"b byte bytes", 1},   {"k ki kib", 0x1p10L}, {"m mi mib", 0x1p20L}, {"g gi gib", 0x1p30L},
    {"t ti tib", 0x1p40L}, {"p pi pib", 0x1p50L}, {"kb", 1e3L},          {"mb", 1e6L},
    {"gb", 1e9L},          {"tb", 1e12L},         {"pb", 1e15L},         {0},
};

int units_parse_size(const char *text, uint64_t *bytes, struct error *error)
{
    struct quantity quantity;
    long double factor = split(text, &quantity) ? factor_of(size_units, quantity.unit) : 0;
    if (factor == 0)
        return refuse(text, "a size such as 4096, 64M or 1.5GB", error);
    if (factor == 1 && quantity.number != floorl(quantity.number))
        return refuse(text, "a whole number of bytes; add a unit such as M", error);
    return to_integer(text, quantity.number * factor, INT64_MAX, bytes, error);
}

int units_parse_rate(const char *text, uint64_t *bytes_per_s, struct error *error)
{
    static const struct unit bit_units[] = {
        {"bit bits", 1 / 8.0L},         {"kbit kbits kbps", 1e3L / 8},
        {"mbit mbits mbps", 1e6L / 8},  {"gbit gbits gbps gbe", 1e9L / 8},
        {"tbit tbits tbps", 1e12L / 8}, {0},
    };
    static const char expected[] = "a rate such as 60MB/s, 125M or 1Gbit";
    struct quantity quantity;
    if (!split(text, &quantity))
        return refuse(text, expected, error);
    char *unit = quantity.unit, *slash = strchr(unit, '/');
    if (slash && (strcasecmp(slash, "/s") == 0 || strcasecmp(slash, "/sec") == 0))
        *slash = '\0';
    if (*unit && strchr("KMGT", *unit) && (!strcmp(unit + 1, "b") || !strcmp(unit + 1, "Bps")))
        return error_set(error, -EINVAL, "'%.60s' may mean bits or bytes; write %cbit or %cB/s",
                         text, *unit, *unit);
    long double factor = factor_of(size_units, unit);
    if (factor == 0)
        factor = factor_of(bit_units, unit);
    if (factor == 0)
        return refuse(text, expected, error);
    return to_integer(text, quantity.number * factor, INT64_MAX, bytes_per_s, error);
}

int units_parse_time(const char *text, int64_t *ns, struct error *error)
{
    static const struct unit units[] = {
        {"s sec secs second seconds", 1e9L},
        {"ns nsec", 1},
        {"us usec \u00b5s \u03bcs", 1e3L},
        {"ms msec", 1e6L},
        {"m min mins minute minutes", 60e9L},
        {"h hr hour hours", 3600e9L},
        {"d day days", 86400e9L},
        {0},
    };
    struct quantity quantity;
    long double factor = split(text, &quantity) ? factor_of(units, quantity.unit) : 0;
    if (factor == 0)
        return refuse(text, "a time such as 500us, 8ms, 10s or 2m", error);
    uint64_t value = 0;
    int status = to_integer(text, quantity.number * factor, INT64_MAX, &value, error);
    if (status == 0)
        *ns = (int64_t)value;
    return status;
}

static bool parse_plain(const char *text, long double *value)
{
    static const struct unit units[] = {{"k", 1e3L}, {"m", 1e6L}, {"g", 1e9L}, {0}};
    struct quantity quantity;
    if (!split(text, &quantity))
        return false;
    if (strcmp(quantity.unit, "%") == 0) {
        *value = quantity.number / 100;
        return true;
    }
    long double factor = *quantity.unit ? factor_of(units, quantity.unit) : 1;
    *value = quantity.number * factor;
    return factor != 0;
}

int units_parse_count(const char *text, uint64_t *count, struct error *error)
{
    long double value;
    if (!parse_plain(text, &value) || strchr(text, '%') || fabsl(value - roundl(value)) > 1e-6L)
        return refuse(text, "a whole number such as 8 or 10k", error);
    return to_integer(text, value, UINT64_MAX, count, error);
}

int units_parse_number(const char *text, double *number, struct error *error)
{
    long double value;
    if (!parse_plain(text, &value))
        return refuse(text, "a number such as 3, 0.9 or 90%", error);
    if (!isfinite((double)value))
        return error_set(error, -ERANGE, "'%.60s' is too large", text);
    *number = (double)value;
    return 0;
}

/* Three significant digits. */
static struct units_text rounded(double value, const char *unit)
{
    struct units_text result;
    double size = fabs(value);
    if (size >= 99999.5 || isnan(size))
        snprintf(result.text, sizeof(result.text), "%.0e%s", value, unit);
    else
        snprintf(result.text, sizeof(result.text), "%.*f%s",
                 size < 9.995   ? 2
                 : size < 99.95 ? 1
                                : 0,
                 value, unit);
    return result;
}

static struct units_text whole(double value, const char *unit)
{
    struct units_text result;
    snprintf(result.text, sizeof(result.text), "%.0f%s", value, unit);
    return result;
}

struct units_text units_size(double bytes)
{
    static const char *const names[] = {" B", " KiB", " MiB", " GiB", " TiB", " PiB", " EiB"};
    size_t step = 0;
    for (; fabs(bytes) >= 1023.5 && step + 1 < ARRAY_SIZE(names); step++)
        bytes /= 1024;
    return step ? rounded(bytes, names[step]) : whole(bytes, names[0]);
}

struct units_text units_rate(double bytes_per_s)
{
    struct units_text result;
    snprintf(result.text, sizeof(result.text), "%.20s/s", units_size(bytes_per_s).text);
    return result;
}

struct units_text units_time(double seconds)
{
    double size = fabs(seconds);
    if (size == 0)
        return whole(0, " s");
    if (size < 999.5e-9)
        return whole(seconds * 1e9, " ns");
    if (size < 999.5e-6)
        return rounded(seconds * 1e6, " us");
    if (size < 999.5e-3)
        return rounded(seconds * 1e3, " ms");
    if (size < 599.5)
        return rounded(seconds, " s");
    return size < 7200 ? rounded(seconds / 60, " min") : rounded(seconds / 3600, " h");
}

struct units_text units_count(double count)
{
    static const char *const names[] = {"", "k", "M", "G", "T", "P", "E"};
    size_t step = 0;
    for (; fabs(count) >= 999.5 && step + 1 < ARRAY_SIZE(names); step++)
        count /= 1000;
    return step == 0 && count == floor(count) ? whole(count, "") : rounded(count, names[step]);
}

struct units_text units_percent(double ratio)
{
    struct units_text result;
    double percent = ratio * 100;
    bool nearly_all = percent >= 99.5 && percent < 100 - 1e-7;
    if (nearly_all)
        percent = MIN(percent, 99.9);
    snprintf(result.text, sizeof(result.text), "%.*f%%",
             nearly_all || (percent > 0 && percent < 0.95), percent);
    return result;
}

struct exact_unit {
    uint64_t factor;
    const char *name;
};

/* The table ends with a factor of 1. */
static struct units_text exact(uint64_t value, const struct exact_unit *unit)
{
    struct units_text result = {"0"};
    while (value % unit->factor)
        unit++;
    if (value)
        snprintf(result.text, sizeof(result.text), "%" PRIu64 "%s", value / unit->factor,
                 unit->name);
    return result;
}

struct units_text units_exact_size(uint64_t bytes)
{
    static const struct exact_unit units[] = {
        {1024 * GIB, "T"}, {GIB, "G"}, {MIB, "M"}, {1000000000, "GB"},
        {1000000, "MB"},   {KIB, "K"}, {1, ""},
    };
    return exact(bytes, units);
}

struct units_text units_exact_time(int64_t ns)
{
    static const struct exact_unit units[] = {
        {3600 * NS_PER_S, "h"}, {NS_PER_S, "s"}, {NS_PER_MS, "ms"}, {NS_PER_US, "us"}, {1, "ns"},
    };
    return exact((uint64_t)MAX(ns, 0), units);
}
