/* Quantities as people write them. Parsers ignore letter case where it is unambiguous, and allow
 * a space before the unit and a decimal point. */
#pragma once

#include "common/error.h"

int units_parse_size(const char *text, uint64_t *bytes, struct error *error);
/* A size with an optional "/s", or bits a second such as "1Gbit". */
int units_parse_rate(const char *text, uint64_t *bytes_per_s, struct error *error);
/* ns, us, ms, s, m, h; a bare number is seconds. */
int units_parse_time(const char *text, int64_t *ns, struct error *error);
int units_parse_count(const char *text, uint64_t *count, struct error *error);
/* Finite; "90%" is 0.9. */
int units_parse_number(const char *text, double *number, struct error *error);

/* Returned by value, so that `units_size(n).text` can stand in an argument list. */
struct units_text {
    char text[32];
};

/* Rounded for people, in ASCII, at most 10 characters (12 for a rate). */
struct units_text units_size(double bytes);       /* "4.00 KiB" */
struct units_text units_rate(double bytes_per_s); /* "57.2 MiB/s" */
struct units_text units_time(double seconds);     /* "8.07 ms" */
struct units_text units_count(double count);      /* "124", "12.4k" */

/* Exact: the parser gives the same value back. */
struct units_text units_exact_size(uint64_t bytes); /* "256M" */
struct units_text units_exact_time(int64_t ns);     /* "100ms" */

struct units_text units_percent(double ratio); /* "98%", "0.4%"; "100%" only when it is all */
