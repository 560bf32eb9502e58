/* inih tells comments, headings and assignments apart. It has a small line buffer, cuts headings
 * short and knows no quotes, so it is shown the start of each line, and headings and values are
 * taken from the whole one. */
#include "common/ini.h"

#include <ctype.h>
#include <ini.h>
#include <string.h>

#include "common/text.h"
#include "common/textfile.h"
#include "common/units.h"

struct reader {
    struct textfile *file;
    ini_visitor *visit;
    void *context;
    struct error *error;
    int status;
    size_t size;
    char *line;
    bool unclaimed; /* the line must be an assignment, and inih has not yet found it to be one */
    char *heading;  /* holds entry.section and entry.name */
    struct ini_entry entry;
};

static const char *const quotes[][2] = {
    {"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}};

static bool is_comment_or_end(const char *text)
{
    return !*text || *text == '#' || *text == ';';
}

/* What is between quotes that span all of `text` but a comment; otherwise NULL. */
static char *unquote(char *text)
{
    for (size_t i = 0; i < ARRAY_SIZE(quotes); i++) {
        size_t size = strlen(quotes[i][0]);
        if (strncmp(text, quotes[i][0], size) != 0)
            continue;
        char *end = strstr(text + size, quotes[i][1]);
        if (end && is_comment_or_end(text_skip_space(end + size))) {
            *end = '\0';
            return text + size;
        }
    }
    return NULL;
}

/* Quotes inside a value stay, and shield comment signs, as a shell command needs. Returns the
 * sign that began the comment, or 0. */
static char cut_comment(char *text)
{
    for (char *at = text; *at; at++) {
        char *closing = *at == '"' || *at == '\'' ? strchr(at + 1, *at) : NULL;
        if (closing && (at == text || !isalnum((unsigned char)at[-1]))) {
            at = closing;
        } else if ((*at == ' ' || *at == '\t') && is_comment_or_end(at + 1)) {
            *at = '\0';
            return at[1];
        }
    }
    return '\0';
}

static char *clean_value(char *text, char *comment_sign)
{
    char *quoted = unquote(text + (text_skip_space(text) - text));
    *comment_sign = quoted ? '\0' : cut_comment(text);
    return quoted ? quoted : text_trim(text);
}

static char *lower(char *text)
{
    for (char *at = text; *at; at++)
        *at = (char)tolower((unsigned char)*at);
    return text;
}

static char *lower_key(char *key)
{
    return strncasecmp(key, "tenant.", strlen("tenant.")) == 0 ? key : lower(key);
}

static int deliver(struct reader *reader, const char *key, const char *value)
{
    if (!text_is_utf8(reader->entry.name) || (key && !(text_is_utf8(key) && text_is_utf8(value))))
        return error_set(reader->error, -EILSEQ, "not UTF-8 text; save the file as UTF-8");
    reader->entry.key = key;
    reader->entry.value = value;
    reader->entry.line = textfile_line_number(reader->file);
    return reader->visit(reader->context, &reader->entry, reader->error);
}

static int take_heading(struct reader *reader)
{
    char *end = strchr(reader->line, ']');
    while (end && !is_comment_or_end(text_skip_space(end + 1)))
        end = strchr(end + 1, ']');
    if (!end)
        return error_set(reader->error, -EINVAL, "a heading stands alone on its line, in [ and ]");
    free(reader->heading);
    reader->heading = strndup(reader->line + 1, (size_t)(end - reader->line - 1));
    if (!reader->heading)
        return error_set(reader->error, -ENOMEM, "out of memory");
    char *section = text_trim(reader->heading), *name = section;
    while (*name && *name != '.' && *name != ':' && text_skip_space(name) == name)
        name++;
    char *section_end = name;
    name = text_trim(name + (*name == '.' || *name == ':'));
    *section_end = '\0';
    char *quoted = unquote(name);
    reader->entry.section = lower(section);
    reader->entry.name = quoted ? quoted : name;
    return deliver(reader, NULL, NULL);
}

static int take_assignment(void *user, UNUSED const char *section, const char *name,
                           UNUSED const char *value)
{
    struct reader *reader = user;
    if (!reader->unclaimed || !*name)
        return 1;
    reader->unclaimed = false;
    char *separator = strpbrk(reader->line, "=:");
    *separator = '\0';
    const char *key = lower_key(clean_value(reader->line, &reader->entry.comment_sign));
    int status = deliver(reader, key, clean_value(separator + 1, &reader->entry.comment_sign));
    if (status < 0)
        reader->status = textfile_blame(reader->file, status, reader->error);
    return 1;
}

/* Returns 1 when reader->line is for inih, 0 at the end. */
static int advance(struct reader *reader)
{
    int status;
    if (reader->unclaimed) {
        status = error_set(reader->error, -EINVAL,
                           "expected KEY = VALUE or a [heading], not '%.60s'", reader->line);
        return textfile_blame(reader->file, status, reader->error);
    }
    status = textfile_next(reader->file, &reader->line, reader->error);
    if (status <= 0)
        return status;
    reader->size += strlen(reader->line) + 1;
    reader->line = text_trim(reader->line);
    if (reader->size > INI_SIZE_LIMIT)
        status = error_set(reader->error, -EFBIG, "the file is larger than the limit of 8 MiB");
    else if (reader->line[0] == '[')
        status = take_heading(reader);
    else
        reader->unclaimed = !is_comment_or_end(reader->line);
    return status < 0 ? textfile_blame(reader->file, status, reader->error) : 1;
}

static char *next_line(char *buffer, int size, void *stream)
{
    struct reader *reader = stream;
    if (reader->status < 0)
        return NULL;
    int status = advance(reader);
    if (status <= 0) {
        reader->status = status;
        return NULL;
    }
    snprintf(buffer, (size_t)size, "%.*s\n", size - 3, reader->line);
    return buffer;
}

static int read_file(struct textfile *file, ini_visitor *visit, void *context, struct error *error)
{
    struct reader reader = {
        .file = file,
        .visit = visit,
        .context = context,
        .error = error,
        .entry = {.section = "", .name = ""},
    };
    if (ini_parse_stream(next_line, &reader, take_assignment, &reader) < 0)
        reader.status = error_set(error, -ENOMEM, "out of memory");
    free(reader.heading);
    return reader.status;
}

int ini_read(const char *path, ini_visitor *visit, void *context, struct error *error)
{
    AUTO_TEXTFILE struct textfile *file = NULL;
    int status = textfile_open(path, &file, error);
    return status < 0 ? status : read_file(file, visit, context, error);
}

int ini_read_memory(const void *data, size_t size, const char *name, ini_visitor *visit,
                    void *context, struct error *error)
{
    if (size == 0)
        return 0;
    AUTO_FCLOSE FILE *in = fmemopen((void *)data, size, "r");
    if (!in)
        return error_errno(error, "cannot read %s", name);
    AUTO_TEXTFILE struct textfile *file = NULL;
    int status = textfile_from_stream(in, name, &file, error);
    return status < 0 ? status : read_file(file, visit, context, error);
}

int ini_check_version(const char *value, unsigned newest, struct error *error)
{
    uint64_t version;
    if (units_parse_count(value, &version, error) < 0 || version == 0)
        return error_set(error, -EINVAL, "'%.60s' is not a version; write version = %u", value,
                         newest);
    if (version > newest)
        return error_set(error, -EINVAL,
                         "the file is of version %.60s, and this release reads up to %u; upgrade "
                         "instfs",
                         value, newest);
    return 0;
}
