#include "common/error.h"

#include <stdarg.h>
#include <string.h>

void error_format(struct error *error, const char *format, ...)
{
    struct error next;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(next.text, sizeof(next.text), format, arguments);
    va_end(arguments);
    *error = next;
}

void error_add_cause(struct error *error, int number)
{
    error_format(error, "%s: %s", error->text, strerror(number));
}
