#include <string.h>

#include "common/text.h"
#include "trace/import/sheet.h"

/* Commas come last, because they may be decimal ones. */
char cells_separator(const char *line)
{
    static const char candidates[] = "\t;|,";
    unsigned counts[sizeof(candidates)] = {0}, best = 0;
    bool quoted = false;
    for (; *line; line++) {
        const char *found = strchr(candidates, *line);
        quoted ^= *line == '"';
        if (found && !quoted)
            counts[found - candidates]++;
    }
    for (unsigned i = 1; candidates[i] && counts[best] < 2; i++)
        best = counts[i] > counts[best] ? i : best;
    return counts[best] ? candidates[best] : ' ';
}

/* Returns what follows the closing quote, or NULL. */
static char *unquote(char *cell)
{
    char *to = cell, *from = cell + 1;
    for (; *from && (*from != '"' || *++from == '"'); from++)
        *to++ = *from;
    bool closed = *from || (from > cell + 1 && from[-1] == '"' && to < from - 1);
    *to = '\0';
    return closed ? from : NULL;
}

int cells_split(struct cells *cells, char *line, char separator, struct error *error)
{
    cells->count = 0;
    for (size_t count = 0; line; count++) {
        char *cell = line + strspn(line, " "), *rest = *cell == '"' ? unquote(cell) : cell;
        if (!rest)
            return error_set(error, -EINVAL, "a quote is not closed; correct or remove the line");
        line = strchr(rest, separator);
        if (line)
            *line++ = '\0';
        cell = text_trim(cell);
        if (count >= SHEET_COLUMN_LIMIT && *cell)
            return error_set(error, -EINVAL, "it has over %d columns; keep those that matter",
                             SHEET_COLUMN_LIMIT);
        if (count < SHEET_COLUMN_LIMIT)
            cells->texts[count] = cell;
        if (*cell)
            cells->count = count + 1;
    }
    return 0;
}

bool cells_test(const char *line, bool (*test)(const struct cells *cells))
{
    AUTO_FREE char *copy = strdup(line);
    struct cells cells;
    struct error ignored;
    return copy && cells_split(&cells, copy, cells_separator(line), &ignored) == 0 && test(&cells);
}
