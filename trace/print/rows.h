/* One record, printed for a person or a program. */
#pragma once

#include "trace/table.h"

/* A line: time, breadcrumb, tenant, kind and the rest in words. */
void print_record(FILE *out, struct trace *trace, const struct record *record);
/* Only the rest, with no newline. */
void print_record_details(FILE *out, const struct record *record);

/* An object on one line, with no newline. Text that is not UTF-8 also gets a key NAME_hex. */
void print_row_json(FILE *out, const struct row *row);
json_t *row_to_json(const struct row *row);

void print_json_string(FILE *out, const char *text);
