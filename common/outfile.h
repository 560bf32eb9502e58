/* Writes a file so that readers see the old one or all of the new one, and a failure keeps the
 * old one. A path that is not a regular file, such as /dev/stdout, is written in place. */
#pragma once

#include "common/error.h"

typedef int outfile_writer(FILE *out, void *context, struct error *error);

/* A NULL path or "-" is standard output. */
int outfile_write(const char *path, outfile_writer *write, void *context, struct error *error);

/* Whether writing to `path` would replace the file `other`. */
bool outfile_is(const char *path, const char *other);
