#include "trace/record.h"

#include <string.h>

const char *record_event_name(enum event_kind kind)
{
    static const char *const names[EVENT_KIND_COUNT] = {
        [EVENT_PREFETCH] = "prefetch", [EVENT_FLUSH] = "writeback", [EVENT_EVICT] = "evict",
        [EVENT_DISK] = "disk",         [EVENT_LINK] = "link",       [EVENT_STITCH] = "stitch",
    };
    return kind < EVENT_KIND_COUNT && names[kind] ? names[kind] : "unknown";
}

const char *record_kind_name(const struct record *record)
{
    static const char *const names[] = {
        [RECORD_OP] = "op",     [RECORD_TENANT] = "tenant",   [RECORD_SETTINGS] = "settings",
        [RECORD_MARK] = "mark", [RECORD_DROPPED] = "dropped",
    };
    return record->kind == RECORD_EVENT ? record_event_name(record->event.kind)
                                        : names[record->kind];
}

const char *record_flag_name(unsigned bit)
{
    static const char *const names[] = {"sync",  "discard",     "setup",  "copy",
                                        "async", "interrupted", "overrun"};
    return bit < ARRAY_SIZE(names) ? names[bit] : NULL;
}

size_t record_phase_length(const struct record *record, bool begin)
{
    const char *edge = begin ? " begin" : " end";
    size_t length = record->kind == RECORD_MARK ? strlen(record->note.text) : 0;
    if (length <= strlen(edge) || strcmp(record->note.text + length - strlen(edge), edge) != 0)
        return 0;
    return length - strlen(edge);
}
