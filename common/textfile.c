#include "common/textfile.h"

#include <iconv.h>
#include <string.h>

#define CHUNK (64 * KIB)
#define DOS_END_OF_FILE '\x1a'

struct textfile {
    FILE *in, *owned;
    char *name;
    size_t line_number;
    const char *encoding; /* NULL when the bytes need no decoding */
    iconv_t decoder;
    bool ended, undecodable, after_cr;
    size_t raw_size, start, end;
    char raw[CHUNK];
    /* A line, a chunk that decoding has grown by half, and a NUL. */
    char text[TEXTFILE_LINE_LIMIT + 2 * CHUNK];
};

/* Without a mark, the zero bytes of a first character in ASCII tell the wide encodings. */
static const char *detect_encoding(const unsigned char *head, size_t size)
{
    if (size >= 4 && !head[2] && !head[3] &&
        (head[0] == 0xff ? head[1] == 0xfe : head[0] && !head[1]))
        return "UTF-32LE";
    if (size >= 4 && !head[0] && !head[1] &&
        (head[2] == 0xfe ? head[3] == 0xff : !head[2] && head[3]))
        return "UTF-32BE";
    if (size >= 2 && (head[0] == 0xff ? head[1] == 0xfe : head[0] && !head[1]))
        return "UTF-16LE";
    if (size >= 2 && (head[0] == 0xfe ? head[1] == 0xff : !head[0] && head[1]))
        return "UTF-16BE";
    return NULL;
}

static int read_raw(struct textfile *file, struct error *error)
{
    file->raw_size += fread(file->raw + file->raw_size, 1, CHUNK - file->raw_size, file->in);
    return ferror(file->in) ? error_errno(error, "cannot read %s", file->name) : 0;
}

static int start_decoding(struct textfile *file, struct error *error)
{
    int status = read_raw(file, error);
    const char *encoding = detect_encoding((unsigned char *)file->raw, file->raw_size);
    if (status < 0 || !encoding)
        return status;
    file->decoder = iconv_open("UTF-8", encoding);
    if (file->decoder == (iconv_t)-1)
        return error_set(error, -ENOTSUP, "%s: this system cannot read %s; save it as UTF-8",
                         file->name, encoding);
    file->encoding = encoding;
    return 0;
}

int textfile_from_stream(FILE *in, const char *name, struct textfile **file, struct error *error)
{
    AUTO_TEXTFILE struct textfile *made = calloc(1, sizeof(*made));
    if (made)
        made->name = strdup(name);
    if (!made || !made->name)
        return error_set(error, -ENOMEM, "out of memory");
    made->in = in;
    int status = start_decoding(made, error);
    if (status == 0)
        *file = TAKE(made);
    return status;
}

int textfile_open(const char *path, struct textfile **file, struct error *error)
{
    AUTO_FCLOSE FILE *in = fopen(path, "re");
    if (!in)
        return error_errno(error, "cannot open %s", path);
    int status = textfile_from_stream(in, path, file, error);
    if (status == 0)
        (*file)->owned = TAKE(in);
    return status;
}

void textfile_close(struct textfile *file)
{
    if (!file)
        return;
    if (file->encoding)
        iconv_close(file->decoder);
    if (file->owned)
        fclose(file->owned);
    free(file->name);
    free(file);
}

size_t textfile_line_number(const struct textfile *file)
{
    return file->line_number;
}

int textfile_blame(const struct textfile *file, int code, struct error *error)
{
    return error_set(error, code, "%s:%zu: %s", file->name, file->line_number, error->text);
}

/* Adds a chunk to the unread text, which is at most a line's limit long. */
static int refill(struct textfile *file, struct error *error)
{
    memmove(file->text, file->text + file->start, file->end - file->start);
    file->end -= file->start;
    file->start = 0;
    int status = read_raw(file, error);
    if (status < 0)
        return status;
    file->ended = feof(file->in);
    char *from = file->raw, *to = file->text + file->end;
    if (file->encoding) {
        size_t room = sizeof(file->text) - 1 - file->end;
        if (iconv(file->decoder, &from, &file->raw_size, &to, &room) == (size_t)-1)
            file->undecodable = errno == EILSEQ || file->ended;
        memmove(file->raw, from, file->raw_size);
    } else {
        to = mempcpy(to, from, file->raw_size);
        file->raw_size = 0;
    }
    *to = '\0';
    file->end = (size_t)(to - file->text);
    return 0;
}

static int refuse_line(struct textfile *file, const char *cause, struct error *error)
{
    file->line_number++;
    error_format(error, "%s", cause);
    return textfile_blame(file, -EINVAL, error);
}

/* Makes the unread text start with a whole line, and returns its length. */
static int find_line(struct textfile *file, struct error *error)
{
    for (;;) {
        if (file->after_cr && file->start < file->end) {
            /* CR CR LF is what a second conversion makes of CRLF. */
            const char *next = file->text + file->start;
            file->start += next[0] == '\n' ? 1 : next[0] == '\r' && next[1] == '\n' ? 2 : 0;
            file->after_cr = false;
        }
        size_t length = strcspn(file->text + file->start, "\r\n");
        bool found = file->start + length < file->end;
        if (length > TEXTFILE_LINE_LIMIT)
            return refuse_line(file, "the line is longer than the limit of 64 KiB", error);
        if (found && file->text[file->start + length] == '\0')
            return refuse_line(file, "a NUL byte: this is not a text file", error);
        if (!found && file->undecodable)
            return refuse_line(file, "damaged UTF-16 or UTF-32 text; save it as UTF-8", error);
        if (found || file->ended)
            return (int)length;
        int status = refill(file, error);
        if (status < 0)
            return status;
    }
}

int textfile_next(struct textfile *file, char **line, struct error *error)
{
    int length = find_line(file, error);
    if (length < 0)
        return length;
    char *text = file->text + file->start;
    bool last = text[length] == '\0';
    file->after_cr = text[length] == '\r';
    file->start += (size_t)length + !last;
    if (last && length && text[length - 1] == DOS_END_OF_FILE)
        length--;
    if (last && length == 0)
        return 0;
    text[length] = '\0';
    /* Files that were joined have a mark on later lines too. */
    while (strncmp(text, "\ufeff", 3) == 0)
        text += 3;
    file->line_number++;
    *line = text;
    return 1;
}
