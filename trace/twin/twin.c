#include "trace/twin/twin.h"

/* With more requests than this in flight, a tenant is not one program doing one thing at a time. */
#define SERIAL_DEPTH 1.15

void twin_write_header(FILE *out, const char *kind)
{
    fprintf(out,
            "# Made by insttrace characterize. Run it with: instbench FILE\n"
            "version = 1\n"
            "description = a synthetic twin of a traced tenant, as a %s\n",
            kind);
}

int twin_write(FILE *out, void *context, struct error *error)
{
    const struct twin *twin = context;
    if (twin->portrait->from_totals)
        return error_set(error, -ENODATA,
                         "a twin needs detail, which this period has lost; select a later one");
    bool serial = twin->portrait->depth < SERIAL_DEPTH && !trace_info(twin->trace)->origin.source;
    if (twin->kind == TWIN_CHAIN || (twin->kind == TWIN_AUTO && serial)) {
        int status = twin_write_chain(out, twin, error);
        if (status != -E2BIG || twin->kind == TWIN_CHAIN)
            return status;
    }
    twin_write_steady(out, twin);
    return 0;
}
