/* The aggregate percentile(VALUE, PERCENT), which only some builds of SQLite have. */
#include "common/stats.h"
#include "trace/sql/parts.h"

struct sample {
    struct buffer values; /* of double */
    double percent;
};

static void add_value(sqlite3_context *context, int count UNUSED, sqlite3_value **arguments)
{
    struct sample *sample = sqlite3_aggregate_context(context, sizeof(*sample));
    double value = sqlite3_value_double(arguments[0]), percent = sqlite3_value_double(arguments[1]);
    if (!(percent >= 0 && percent <= 100)) {
        sqlite3_result_error(context, "the second argument of percentile() is 0 to 100", -1);
        return;
    }
    if (sample && sqlite3_value_type(arguments[0]) != SQLITE_NULL) {
        sample->percent = percent;
        buffer_put(&sample->values, &value, sizeof(value));
    }
    if (!sample || sample->values.failed)
        sqlite3_result_error_nomem(context);
}

static void finish(sqlite3_context *context)
{
    struct sample *sample = sqlite3_aggregate_context(context, 0);
    if (!sample)
        return;
    /* SQLite takes the NAN of no values for NULL. */
    sqlite3_result_double(context, stats_quantile(BUFFER_ITEMS(sample->values, double),
                                                  BUFFER_COUNT(sample->values, double),
                                                  sample->percent / 100));
    buffer_free(&sample->values);
}

int percentile_register(sqlite3 *handle)
{
    return sqlite3_create_function(handle, "percentile", 2, SQLITE_UTF8 | SQLITE_DETERMINISTIC,
                                   NULL, NULL, add_value, finish);
}
