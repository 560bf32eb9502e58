/* Reads a trace, as it was when it was opened, in memory that hardly grows with it. Damage is
 * never an error: what it costs is skipped, and trace_warnings tells. One thread at a time. */
#pragma once

#include <jansson.h>

#include "trace/format/totals.h"
#include "trace/writer.h"

struct trace;

/* `path` is a trace's directory, one of its files, or a mount point, which stands for that
 * mount's trace up to this moment. */
int trace_open(const char *path, struct trace **trace, struct error *error);
/* One file of segments, such as a trace's files end to end. `name` is for messages. */
int trace_open_memory(const void *data, size_t size, const char *name, struct trace **trace,
                      struct error *error);
void trace_close(struct trace *trace); /* takes NULL */

static inline void trace_auto_close(struct trace **trace)
{
    trace_close(*trace);
}
#define AUTO_TRACE CLEANUP(trace_auto_close)

enum trace_state {
    TRACE_COMPLETE,
    TRACE_LIVE, /* still being written */
    TRACE_CUT,  /* its writer died or failed */
};

struct trace_info {
    const char *path; /* never a mount point: open it again to see what a live trace has gained */
    struct trace_origin origin;
    enum trace_state state;
    int64_t end_ns;
    int64_t pruned_ns;     /* before this, some or all detail is gone and totals remain; or 0 */
    uint64_t damaged;      /* segments; grows as cursors come upon more */
    uint32_t tenant_count; /* of those with names */
    const struct record *notes; /* all of them, in order of time; they are never pruned */
    size_t note_count;
    /* For those who keep up with a live trace: the numbers of its detail segments. */
    uint32_t first_segment, next_segment;
    size_t totals_segments;
};

const struct trace_info *trace_info(const struct trace *trace);
const char *trace_state_name(enum trace_state state);

/* For a cache, to tell whether it was made from this trace: the checksum of the last detail before
 * a segment (0 for none), and that of the first `count` segments of totals. */
uint64_t trace_detail_checksum(const struct trace *trace, uint32_t next_segment);
uint64_t trace_totals_checksum(const struct trace *trace, size_t count);

/* Every tenant below TENANT_LIMIT has one. It lasts as long as the trace. */
const char *trace_tenant_name(struct trace *trace, uint32_t tenant);
int trace_find_tenant(const struct trace *trace, const char *name); /* its number, or -ENOENT */

/* Initializes `settings` to those in force at a time; the defaults in an imported trace. Keys that
 * only a later release knows are left out. */
void trace_settings_at(const struct trace *trace, int64_t time_ns, struct settings *settings);

#define TRACE_KIND(kind) (1U << (kind))

/* Which records to read. Zeroed, or a NULL pointer, selects all. */
struct trace_filter {
    int64_t from_ns, to_ns; /* those that begin in [from, to); a `to` of 0 is the end */
    unsigned kinds;         /* TRACE_KIND bits; 0 for all */
    bool by_tenant;
    uint64_t tenants[TENANT_LIMIT / 64];
    const char *const *globs; /* a request on a path that matches any, and its file's events */
    size_t glob_count;
    uint32_t first_segment; /* skips the detail before this one */
    size_t first_totals;    /* skips this many segments of totals */
};

void trace_filter_add_tenant(struct trace_filter *filter, uint32_t tenant);
bool trace_filter_has_tenant(const struct trace_filter *filter, uint32_t tenant);
bool trace_filter_has_time(const struct trace_filter *filter, int64_t time_ns);
bool trace_filter_has_path(const struct trace_filter *filter, const char *path);

enum trace_order {
    TRACE_AS_RECORDED, /* requests at their replies, after their events; the fastest */
    TRACE_BY_ARRIVAL,  /* exactly by record_time, and as recorded where that is equal */
};

struct trace_cursor;

/* A trace may have any number of cursors. The filter is copied, but not its globs. Notes come at
 * their times; take names from trace_tenant_name and the first settings from trace_settings_at. */
int trace_cursor_open(struct trace *trace, const struct trace_filter *filter,
                      enum trace_order order, struct trace_cursor **cursor, struct error *error);
void trace_cursor_close(struct trace_cursor *cursor); /* takes NULL */

static inline void trace_cursor_auto_close(struct trace_cursor **cursor)
{
    trace_cursor_close(*cursor);
}
#define AUTO_CURSOR CLEANUP(trace_cursor_auto_close)

/* Returns 1 with a record that lasts until the next call, 0 at the end, or -ENOMEM. Tenants are
 * below TENANT_LIMIT, kinds are known, and times and durations are not negative. */
int trace_cursor_next(struct trace_cursor *cursor, const struct record **record,
                      struct error *error);

/* Of the record last returned, when reading as recorded: its detail segment's header. */
const struct segment *trace_cursor_segment(const struct trace_cursor *cursor);

/* Likewise, when all detail is selected: whether it is the segment's last. Until the call after
 * that, the strings of the segment's earlier records stay valid. */
bool trace_cursor_ends_segment(const struct trace_cursor *cursor);

/* A cursor in one call. A visitor's negative result ends the walk, and is returned. */
typedef int trace_visitor(void *context, const struct record *record, struct error *error);
int trace_walk(struct trace *trace, const struct trace_filter *filter, enum trace_order order,
               trace_visitor *visit, void *context, struct error *error);

/* Walks the per-second totals of the filter's tenants and times. A row `stands_in` when its
 * detail was pruned or filtered. Those rows, with the detail that is not SEGMENT_FILTERED, count
 * every record once. Without `all`, only they are visited. */
typedef int trace_totals_visitor(void *context, const struct totals *totals, bool stands_in,
                                 struct error *error);
int trace_walk_totals(struct trace *trace, const struct trace_filter *filter, bool all,
                      trace_totals_visitor *visit, void *context, struct error *error);

uint64_t trace_dropped(const struct trace *trace, const struct trace_filter *filter);

/* Appends a sentence for each way in which the selected part is incomplete: cut, damaged, records
 * dropped, pruned or filtered. Call it after reading. `used_totals` says that the answer drew on
 * the totals where detail is gone. */
void trace_warnings(const struct trace *trace, const struct trace_filter *filter, bool used_totals,
                    json_t *warnings);
