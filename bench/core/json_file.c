#include "bench/core/json_file.h"

#include "common/member.h"
#include "common/outfile.h"
#include "common/text.h"
#include "common/textfile.h"

#define SIZE_LIMIT (64 * MIB)

struct text {
    char *bytes;
    size_t size;
};

static void auto_text(const struct text *text)
{
    free(text->bytes);
}

static int read_all(const char *path, struct text *text, struct error *error)
{
    AUTO_FCLOSE FILE *in = fopen(path, "re");
    if (!in)
        return error_errno(error, "%s", path);
    /* Pages that are never filled cost nothing. */
    if (!(text->bytes = malloc(SIZE_LIMIT)))
        return error_set(error, -ENOMEM, "out of memory");
    text->size = fread(text->bytes, 1, SIZE_LIMIT, in);
    if (ferror(in))
        return error_errno(error, "%s", path);
    if (text->size == SIZE_LIMIT)
        return error_set(error, -EFBIG, "%s is over 64 MiB, so it is no saved result", path);
    return text->size ? 0
                      : error_set(error, -EINVAL, "%s is empty; save a result with --json", path);
}

static int decode(const char *path, const struct text *raw, struct text *text, struct error *error)
{
    AUTO_FCLOSE FILE *in = fmemopen(raw->bytes, raw->size, "r");
    AUTO_FCLOSE FILE *out = open_memstream(&text->bytes, &text->size);
    AUTO_TEXTFILE struct textfile *file = NULL;
    if (!in || !out)
        return error_set(error, -ENOMEM, "out of memory");
    int result = textfile_from_stream(in, path, &file, error);
    for (char *line; result >= 0 && (result = textfile_next(file, &line, error)) > 0;)
        fprintf(out, "%s\n", line);
    return result;
}

static int parse(const char *path, json_t **json, struct error *error)
{
    CLEANUP(auto_text) struct text raw = {0};
    CLEANUP(auto_text) struct text decoded = {0};
    json_error_t cause;
    int result = read_all(path, &raw, error);
    /* Plain UTF-8 comes first, because its lines may have any length. */
    if (result < 0 || (*json = json_loadb(raw.bytes, raw.size, 0, NULL)))
        return result;
    if ((result = decode(path, &raw, &decoded, error)) < 0)
        return result;
    if (!(*json = json_loadb(decoded.bytes, decoded.size, 0, &cause)))
        return error_set(error, -EINVAL, "%s:%d: not JSON (%s); save a result with --json", path,
                         cause.line, cause.text);
    return 0;
}

int json_file_load(const char *path, json_t **json, struct error *error)
{
    int result = parse(path, json, error);
    if (result < 0 || member_number(*json, "schema") <= RESULT_SCHEMA)
        return result;
    json_decref(TAKE(*json));
    return error_set(error, -EPROTONOSUPPORT, "%s is from a later release; upgrade this one", path);
}

static int write_json(FILE *out, void *json, struct error *error)
{
    return text_print_json(out, json) < 0 ? error_errno(error, "cannot save the result") : 0;
}

int json_file_save(const char *path, json_t *json, struct error *error)
{
    return outfile_write(path, write_json, json, error);
}
