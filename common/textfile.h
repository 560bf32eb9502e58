/* Reads text as editors and spreadsheets save it, a line at a time in bounded memory: UTF-8,
 * UTF-16 or UTF-32, with or without a byte-order mark; LF, CRLF or CR. Lines come out as UTF-8,
 * except that the bytes of an 8-bit file pass unchanged (see text_is_utf8). */
#pragma once

#include "common/error.h"

#define TEXTFILE_LINE_LIMIT (64 * KIB)

struct textfile;

int textfile_open(const char *path, struct textfile **file, struct error *error);
/* Borrows `in`, which need not seek (a pipe, fmemopen, fopencookie). `name` is for messages. */
int textfile_from_stream(FILE *in, const char *name, struct textfile **file, struct error *error);
void textfile_close(struct textfile *file); /* takes NULL */

static inline void textfile_auto_close(struct textfile **file)
{
    textfile_close(*file);
}
#define AUTO_TEXTFILE CLEANUP(textfile_auto_close)

/* Returns 1 with the next line, 0 at the end, or an error that names the file and line. The line
 * lacks its ending, may be changed in place, and lasts until the next call. */
int textfile_next(struct textfile *file, char **line, struct error *error);

size_t textfile_line_number(const struct textfile *file); /* of the last line returned, from 1 */

/* Puts "NAME:LINE: " before the message, and returns `code`. */
int textfile_blame(const struct textfile *file, int code, struct error *error);
