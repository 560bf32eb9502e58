/* INI files as people save them: any encoding that textfile.h reads, indentation, `key = value` or
 * `key: value`, quotes around a value, and comments from # or ; at the start of a line or after a
 * space. A value that holds such a comment sign needs quotes. There are no escapes. */
#pragma once

#include "common/error.h"

#define INI_SIZE_LIMIT (8 * MIB)

struct ini_entry {
    const char *section; /* "tenant" of [Tenant a], in lower case; "" before the first heading */
    const char *name;    /* "a", as written but without quotes; "" if the heading has none */
    const char *key;     /* in lower case, except tenant.NAME.KEY; NULL for the heading itself */
    const char *value;   /* may be ""; NULL for the heading itself */
    size_t line;
    char comment_sign; /* the # or ; that ended a value without quotes; or 0 */
};

/* Returns 0, or a negative errno that stops the reading. Its message gets "FILE:LINE: " in front.
 * The strings last only for the call. */
typedef int ini_visitor(void *context, const struct ini_entry *entry, struct error *error);

int ini_read(const char *path, ini_visitor *visit, void *context, struct error *error);
/* The same for a file that is in memory. `name` is for messages. */
int ini_read_memory(const void *data, size_t size, const char *name, ini_visitor *visit,
                    void *context, struct error *error);

/* Checks the value of a file's `version` key, for a program that reads versions 1 to `newest`. */
int ini_check_version(const char *value, unsigned newest, struct error *error);
