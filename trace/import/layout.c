/* Which column is which. */
#include <ctype.h>
#include <string.h>

#include "common/text.h"
#include "trace/import/sheet.h"

#define SECTOR_BYTES 512

/* As `simplify` leaves them. Of two columns for one role, the earlier name here wins. */
static const struct heading {
    const char *name;
    enum role role;
    uint64_t unit;
} headings[] = {
    {"time", ROLE_TIME, 0},
    {"timestamp", ROLE_TIME, 0},
    {"start", ROLE_TIME, 0},
    {"starttime", ROLE_TIME, 0},
    {"ts", ROLE_TIME, 0},
    {"op", ROLE_OP, 0},
    {"opcode", ROLE_OP, 0},
    {"operation", ROLE_OP, 0},
    {"iotype", ROLE_OP, 0},
    {"rw", ROLE_OP, 0},
    {"rwbs", ROLE_OP, 0},
    {"type", ROLE_OP, 0},
    {"offset", ROLE_OFFSET, 0},
    {"lbn", ROLE_OFFSET, SECTOR_BYTES},
    {"lba", ROLE_OFFSET, SECTOR_BYTES},
    {"sector", ROLE_OFFSET, SECTOR_BYTES},
    {"size", ROLE_SIZE, 0},
    {"length", ROLE_SIZE, 0},
    {"len", ROLE_SIZE, 0},
    {"iosize", ROLE_SIZE, 0},
    {"bytes", ROLE_SIZE, 0},
    {"sectors", ROLE_SIZE, SECTOR_BYTES},
    {"latency", ROLE_LATENCY, 0},
    {"responsetime", ROLE_LATENCY, 0},
    {"duration", ROLE_LATENCY, 0},
    {"tenant", ROLE_TENANT, 0},
    {"hostname", ROLE_TENANT, 0},
    {"host", ROLE_TENANT, 0},
    {"path", ROLE_PATH, 0},
    {"file", ROLE_PATH, 0},
    {"filename", ROLE_PATH, 0},
    {"device", ROLE_PATH, 0},
    {"deviceid", ROLE_PATH, 0},
    {"disk", ROLE_PATH, 0},
    {"disknumber", ROLE_PATH, 0},
    {"volume", ROLE_PATH, 0},
    {"volumeid", ROLE_PATH, 0},
    {"lun", ROLE_PATH, 0},
    {"asu", ROLE_PATH, 0},
    {"pid", ROLE_PID, 0},
    {"tid", ROLE_TID, 0},
    {"thread", ROLE_TID, 0},
    {"result", ROLE_RESULT, 0},
};

static const struct suffix {
    const char *name;
    bool of_time;
    uint64_t unit;
} suffixes[] = {
    {"ns", true, 1},         {"us", true, NS_PER_US},          {"usec", true, NS_PER_US},
    {"ms", true, NS_PER_MS}, {"msec", true, NS_PER_MS},        {"s", true, NS_PER_S},
    {"sec", true, NS_PER_S}, {"seconds", true, NS_PER_S},      {"b", false, 1},
    {"bytes", false, 1},     {"sectors", false, SECTOR_BYTES}, {"kib", false, KIB},
};

struct simple {
    char text[64];
};

/* "Start time (ms)" becomes "starttimems". The micro sign, in any encoding, becomes u. */
static struct simple simplify(const char *name)
{
    struct simple simple = {0};
    for (size_t length = 0; *name && length + 1 < sizeof(simple.text); name++) {
        if (isalnum((unsigned char)*name))
            simple.text[length++] = (char)tolower((unsigned char)*name);
        else if (*name == '\xb5' || *name == '\xbc')
            simple.text[length++] = 'u';
    }
    return simple;
}

static const struct heading *find_heading(const char *name, uint64_t *unit)
{
    struct simple simple = simplify(name);
    for (const struct heading *row = headings; row < headings + ARRAY_SIZE(headings); row++) {
        size_t length = strlen(row->name);
        bool of_time = row->role == ROLE_TIME || row->role == ROLE_LATENCY;
        if (strncmp(simple.text, row->name, length) != 0)
            continue;
        *unit = row->unit;
        if (!simple.text[length])
            return row;
        for (size_t i = 0; i < ARRAY_SIZE(suffixes); i++) {
            if (suffixes[i].of_time == of_time &&
                strcmp(simple.text + length, suffixes[i].name) == 0) {
                *unit = suffixes[i].unit;
                return row;
            }
        }
    }
    return NULL;
}

bool layout_from_header(struct sheet_layout *layout, const struct cells *header)
{
    const struct heading *chosen[ROLE_COUNT] = {0};
    memset(layout->columns, 0, sizeof(layout->columns));
    for (size_t i = 0; i < header->count; i++) {
        uint64_t unit;
        const struct heading *heading = find_heading(header->texts[i], &unit);
        if (!heading || (chosen[heading->role] && chosen[heading->role] <= heading))
            continue;
        chosen[heading->role] = heading;
        layout->columns[heading->role] = i + 1;
        layout->units[heading->role] = unit;
    }
    return chosen[ROLE_OFFSET] && chosen[ROLE_SIZE];
}

/* From 1; 0 if there is none such. */
static size_t find_column(const char *name, const struct cells *header)
{
    if (number_is_whole(name))
        return MIN(strtoul(name, NULL, 10), SHEET_COLUMN_LIMIT + 1);
    for (size_t i = 0; header && i < header->count; i++)
        if (strcasecmp(name, header->texts[i]) == 0 ||
            (*simplify(name).text &&
             strcmp(simplify(name).text, simplify(header->texts[i]).text) == 0))
            return i + 1;
    return 0;
}

static int assign(struct sheet_layout *layout, const char *role, const char *name, size_t place,
                  const struct cells *header, struct error *error)
{
    uint64_t unit, its_unit;
    const struct heading *heading = find_heading(role, &unit);
    if (!heading && !name)
        return 0;
    if (!heading)
        return error_set(error, -EINVAL,
                         "--columns: '%.60s' is none of time, op, offset, size, latency, tenant, "
                         "path, pid, tid and result",
                         role);
    size_t column = name ? find_column(name, header) : place;
    if (!column)
        return error_set(error, -EINVAL, "--columns: there is no column '%.60s'; give %s", name,
                         header ? "a name from this line, or a number from 1"
                                : "its number, from 1");
    const struct heading *its = header && column <= header->count
                                    ? find_heading(header->texts[column - 1], &its_unit)
                                    : NULL;
    for (size_t i = 0; i < ROLE_COUNT; i++)
        layout->columns[i] = layout->columns[i] == column ? 0 : layout->columns[i];
    layout->columns[heading->role] = column;
    layout->units[heading->role] = unit ?: its && its->role == heading->role ? its_unit : 0;
    return 0;
}

int layout_from_option(struct sheet_layout *layout, const char *columns, const struct cells *header,
                       struct error *error)
{
    AUTO_FREE char *copy = strdup(columns);
    int status = copy ? 0 : error_errno(error, "--columns");
    if (!strchr(columns, '='))
        memset(layout->columns, 0, sizeof(layout->columns));
    char *rest = copy;
    for (size_t place = 1; rest && status == 0; place++) {
        char *name = strsep(&rest, ","), *role = strsep(&name, "=");
        status =
            assign(layout, text_trim(role), name ? text_trim(name) : NULL, place, header, error);
    }
    return status;
}
