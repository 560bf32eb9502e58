#include <inttypes.h>

#include "common/text.h"
#include "trace/export/export.h"

struct sheet {
    const struct export_job *job;
    uint32_t fields;
    bool mixed; /* several kinds, so a first column tells them apart */
};

static int write_row(void *context, const struct record *record, struct error *error UNUSED)
{
    const struct sheet *sheet = context;
    FILE *out = sheet->job->out;
    struct row row;
    row_fill(&row, sheet->job->trace, record);
    if (sheet->mixed)
        fprintf(out, "%s,", row.table->kind);
    for (uint32_t left = sheet->fields; left;) {
        enum field field = fields_take(&left);
        if (row.fields & FIELD_BIT(field) & FIELDS_OF_TEXT)
            text_print_csv(out, row.values[field].text);
        else if (row.fields & FIELD_BIT(field))
            fprintf(out, "%" PRId64, row.values[field].number);
        fputc_unlocked(left ? ',' : '\n', out);
    }
    return 0;
}

static int write_all(const struct export_job *job, struct error *error)
{
    struct sheet sheet = {.job = job, .mixed = __builtin_popcount(job->kinds.tables) > 1};
    for (unsigned i = 0; i < TABLE_COUNT; i++)
        sheet.fields |= job->kinds.tables >> i & 1 ? tables[i].fields : 0;
    fputs(sheet.mixed ? "kind," : "", job->out);
    for (uint32_t left = sheet.fields; left;) {
        fputs(field_names[fields_take(&left)], job->out);
        fputc(left ? ',' : '\n', job->out);
    }
    return export_walk(job, write_row, &sheet, error);
}

const struct export_format export_csv = {
    "csv", "a row for each request, or for each record of the kinds given", .requests_only = true,
    .write = write_all};
