/* Users' text (file names, tenant names, marks) is any bytes but NUL. These keep it harmless. */
#pragma once

#include <jansson.h>

#include "common/base.h"

/* For a terminal: control characters, bidirectional overrides and invalid UTF-8 become \n, \x1b
 * and so on. Cuts to fit `size`, and returns `buffer`. */
const char *text_printable(char *buffer, size_t size, const char *text);
void text_print(FILE *out, const char *text);

/* Printable text, cut or padded to `columns` terminal cells. */
void text_print_cell(FILE *out, const char *text, int columns);
int text_columns(const char *text);

/* A JSON string; each invalid byte becomes the four characters \xNN. */
json_t *text_json(const char *text);

/* Writes one JSON value and a newline, in the style of every --json. */
int text_print_json(FILE *out, const json_t *value);

/* One CSV field: quoted where needed, and never a spreadsheet formula or a terminal command. */
void text_print_csv(FILE *out, const char *text);

/* The candidate nearest to a mistyped word, or NULL. The list ends with NULL. */
const char *text_nearest(const char *word, const char *const *candidates);

/* Text and attribute values of HTML or SVG: printable, with markup characters as entities. */
void text_print_html(FILE *out, const char *text);

/* The length of the valid UTF-8 character at `text`, with its value in *code; 0 if there is none.
 * NUL has length 1. */
size_t text_decode(const char *text, uint32_t *code);
bool text_is_utf8(const char *text);
bool text_is_printable(const char *text); /* text_printable would leave it as it is */

/* The printable form of one character or stray byte. */
struct text_glyph {
    char text[16];
    int columns;
};

/* Takes the next glyph off *text, which must not be at its end. With `ascii`, everything outside
 * ASCII is escaped too. */
struct text_glyph text_next_glyph(const char **text, bool ascii);
int text_measure(const char *text, bool ascii); /* the columns of all its glyphs */

/* Space here includes the no-break and zero-width ones that come with pasted text. */
const char *text_skip_space(const char *text);
char *text_trim(char *text); /* in place; returns the new start */

/* Prints words in lines of at most `width` columns. The cursor is at `column`, and further lines
 * start with `indent` spaces. Ends the last line. */
void text_print_wrapped(FILE *out, const char *text, int column, int indent, int width);
