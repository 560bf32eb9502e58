#include "trace/export/export.h"

const struct export_format *const export_formats[] = {&export_fio,   &export_perfetto, &export_csv,
                                                      &export_jsonl, &export_oracle,   NULL};

int export_walk(const struct export_job *job, trace_visitor *visit, void *context,
                struct error *error)
{
    AUTO_CURSOR struct trace_cursor *cursor = NULL;
    const struct record *record;
    int status = trace_cursor_open(job->trace, job->filter, TRACE_BY_ARRIVAL, &cursor, error);
    while (status >= 0 && (status = trace_cursor_next(cursor, &record, error)) > 0) {
        if (kinds_have(&job->kinds, record))
            status = visit(context, record, error);
        if (status >= 0 && ferror_unlocked(job->out))
            status = error_errno(error, "cannot write the output");
    }
    return status;
}
