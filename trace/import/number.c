/* Numbers as programs and spreadsheets write them. What could mean two things is refused. */
#include <ctype.h>
#include <string.h>
#include <time.h>

#include "trace/import/importer.h"

#define DIGIT_LIMIT 24
/* From here on a spreadsheet shows, and saves, a number with its last digits gone. */
#define ROUNDED_EXPONENT 11

struct decimal {
    wide_int digits;
    int exponent, places;
    bool rounded;
};

static bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

bool number_is_whole(const char *text)
{
    return *text && !text[strspn(text, "0123456789")];
}

static bool parse_decimal(const char *text, struct decimal *number)
{
    *number = (struct decimal){0};
    text += *text == '+';
    int count = 0;
    for (; is_digit(*text) && count < DIGIT_LIMIT; count++)
        number->digits = number->digits * 10 + (*text++ - '0');
    if (*text == '.' || *text == ',') {
        for (text++; is_digit(*text); text++) {
            if (count++ < DIGIT_LIMIT) {
                number->digits = number->digits * 10 + (*text - '0');
                number->places++;
            }
        }
    }
    number->exponent = -number->places;
    if ((*text == 'e' || *text == 'E') && is_digit(text[1 + (text[1] == '-' || text[1] == '+')])) {
        char *end;
        long power = strtol(text + 1, &end, 10);
        power = MAX(MIN(power, 100), -100);
        number->exponent += (int)power;
        number->rounded = power >= ROUNDED_EXPONENT && number->exponent > 0;
        text = end;
    }
    return count > 0 && !*text;
}

/* Rounds down, and says so in *inexact. False if it is too large. */
static bool scale(struct decimal number, uint64_t unit, wide_int *value, bool *inexact)
{
    bool overflow = __builtin_mul_overflow(number.digits, unit, value);
    for (; number.exponent > 0; number.exponent--)
        overflow |= __builtin_mul_overflow(*value, 10, value);
    for (; number.exponent < 0; number.exponent++, *value /= 10)
        *inexact |= *value % 10 != 0;
    return !overflow && *value >> 100 == 0;
}

static int refuse(const char *text, const char *what, const char *wanted, struct error *error)
{
    if (!*text)
        return error_set(error, -EINVAL, "the %s is missing; fill it in, or remove the line", what);
    return error_set(error, -EINVAL, "the %s '%.60s' is not %s; correct or remove the line", what,
                     text, wanted);
}

static int refuse_rounded(const char *text, const char *what, struct error *error)
{
    return error_set(error, -EINVAL,
                     "the %s '%.60s' has lost digits, as in a spreadsheet; use the original file",
                     what, text);
}

int number_parse_whole(const char *text, const char *what, uint64_t unit, uint64_t *number,
                       struct error *error)
{
    struct decimal decimal = {0};
    bool hexadecimal = text[0] == '0' && tolower((unsigned char)text[1]) == 'x' && text[2] &&
                       !text[2 + strspn(text + 2, "0123456789abcdefABCDEF")];
    if (hexadecimal)
        decimal.digits = strtoull(text, NULL, 16);
    /* 1,000 and 1.000 are one to some people and a thousand to others. */
    else if (!parse_decimal(text, &decimal) || (decimal.exponent == -3 && decimal.digits))
        return refuse(text, what, "a plain whole number from 0 up", error);
    if (decimal.rounded)
        return refuse_rounded(text, what, error);
    wide_int value;
    bool inexact = false;
    if (!scale(decimal, unit, &value, &inexact) || value > INT64_MAX)
        return refuse(text, what, "below 2^63", error);
    if (inexact)
        return refuse(text, what, "a whole number", error);
    *number = (uint64_t)value;
    return 0;
}

/* ISO 8601; UTC unless it names a zone. */
static bool parse_date(const char *text, wide_int *ns)
{
    struct tm time = {0}, zone = {0};
    const char *rest = strptime(text, "%Y-%m-%d", &time);
    rest = rest && *rest ? strptime(rest + 1, "%H:%M:%S", &time) : NULL;
    if (!rest)
        return false;
    int64_t fraction = 0;
    if (*rest == '.' || *rest == ',')
        for (int64_t worth = NS_PER_S / 10; is_digit(*++rest); worth /= 10)
            fraction += (*rest - '0') * worth;
    rest = *rest ? strptime(rest, " %z", &zone) : rest;
    *ns = (wide_int)(timegm(&time) - zone.tm_gmtoff) * NS_PER_S + fraction;
    return rest && !*rest;
}

int number_parse_time(const char *text, const char *what, int64_t unit_ns, wide_int *ns,
                      struct error *error)
{
    struct decimal decimal;
    bool inexact = false;
    if (!parse_decimal(text, &decimal))
        return parse_date(text, ns) ? 0 : refuse(text, what, "a number from 0 up", error);
    if (decimal.rounded)
        return refuse_rounded(text, what, error);
    return scale(decimal, (uint64_t)unit_ns, ns, &inexact) ? 0
                                                           : refuse(text, what, "in range", error);
}
