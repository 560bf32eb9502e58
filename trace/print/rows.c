#include "trace/print/rows.h"

#include <inttypes.h>
#include <string.h>

#include "common/clock.h"
#include "common/text.h"
#include "common/units.h"

static struct units_text duration(int64_t ns)
{
    return units_time(clock_seconds(ns));
}

static void print_op(FILE *out, const struct op_record *op)
{
    text_print(out, op->path);
    if (op->target) {
        fputs(" -> ", out);
        text_print(out, op->target);
    }
    if (record_is_transfer(op) || op->op == OP_FALLOCATE)
        fprintf(out, " %" PRIu64 "+%" PRIu64, op->offset, op->size);
    else if (op->op == OP_TRUNCATE)
        fprintf(out, " to %" PRIu64, op->offset);
    const char *failure =
        op->result < 0 && op->result > -4096 ? strerrorname_np((int)-op->result) : NULL;
    if (failure)
        fprintf(out, " = %s", failure);
    else
        fprintf(out, " = %" PRId64, op->result);
    fprintf(out, " in %s, pid %" PRIu32, duration(op->latency_ns).text, op->pid);
    if (op->hit_blocks)
        fprintf(out, ", hit %" PRIu32, op->hit_blocks);
    if (op->miss_blocks)
        fprintf(out, ", miss %" PRIu32, op->miss_blocks);
    for (unsigned bit = 0; record_flag_name(bit); bit++)
        if (op->flags >> bit & 1)
            fprintf(out, ", %s", record_flag_name(bit));
}

static void print_event(FILE *out, const struct event *event)
{
    if (event->kind == EVENT_EVICT || event->kind == EVENT_STITCH)
        fprintf(out, "%" PRIu64 " bytes", event->bytes);
    else
        fprintf(out, "file %" PRIu64 " %" PRIu64 "+%" PRIu64, event->file, event->offset,
                event->bytes);
    if (event->kind == EVENT_STITCH)
        fprintf(out, " caused by #%" PRIu64, event->cause);
    if (event->kind == EVENT_DISK || event->kind == EVENT_LINK)
        fprintf(out, " %s in %s, after %s in the queue", event->write ? "written" : "read",
                duration(event->busy_ns).text, duration(event->wait_ns).text);
}

void print_record_details(FILE *out, const struct record *record)
{
    if (record->kind == RECORD_OP)
        print_op(out, &record->op);
    else if (record->kind == RECORD_EVENT)
        print_event(out, &record->event);
    else if (record->kind == RECORD_DROPPED)
        fprintf(out, "%" PRIu64 " records", record->note.count);
    else
        text_print(out, record->note.text);
}

void print_record(FILE *out, struct trace *trace, const struct record *record)
{
    int64_t time = record_time(record);
    bool is_op = record->kind == RECORD_OP;
    fprintf(out, "%5" PRId64 ".%06" PRId64 " ", time / NS_PER_S, time % NS_PER_S / NS_PER_US);
    if (record_is_note(record))
        fprintf(out, "%-9s ", "-");
    else
        fprintf(out, "#%-8" PRIu64 " ", is_op ? record->op.crumb : record->event.crumb);
    const char *tenant = trace_tenant_name(trace, record_tenant(record));
    tenant = *tenant ? tenant : "-";
    text_print_cell(out, tenant, MAX(text_columns(tenant), 8));
    fprintf(out, " %-9s ", is_op ? op_name(record->op.op) : record_kind_name(record));
    print_record_details(out, record);
    fputc('\n', out);
}

void print_json_string(FILE *out, const char *text)
{
    const char *at = text;
    while (*at >= ' ' && *at <= '~' && *at != '"' && *at != '\\')
        at++;
    if (!*at) {
        fprintf(out, "\"%s\"", text);
        return;
    }
    json_t *string = text_json(text);
    json_dumpf(string, out, JSON_ENCODE_ANY | JSON_ENSURE_ASCII);
    json_decref(string);
}

void print_row_json(FILE *out, const struct row *row)
{
    fprintf(out, "{\"kind\":\"%s\"", row->table->kind);
    for (uint32_t left = row->fields; left;) {
        enum field field = fields_take(&left);
        if (!(FIELD_BIT(field) & FIELDS_OF_TEXT)) {
            fprintf(out, ",\"%s\":%" PRId64, field_names[field], row->values[field].number);
            continue;
        }
        const char *text = row->values[field].text;
        fprintf(out, ",\"%s\":", field_names[field]);
        print_json_string(out, text);
        if (text_is_utf8(text))
            continue;
        fprintf(out, ",\"%s_hex\":\"", field_names[field]);
        for (; *text; text++)
            fprintf(out, "%02X", (unsigned char)*text);
        fputc('"', out);
    }
    fputc('}', out);
}

json_t *row_to_json(const struct row *row)
{
    AUTO_FREE char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    print_row_json(out, row);
    return fclose(out) == 0 ? json_loads(text, 0, NULL) : NULL;
}
