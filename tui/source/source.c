#include "tui/source/source.h"

int source_open(const char *path, int64_t interval_ns, struct source **source, struct error *error)
{
    int status = live_open(path, source, error);
    if (status == 0)
        (*source)->interval_ns = interval_ns;
    return status;
}
