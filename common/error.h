/* Library code returns a negative errno and leaves one line for the user in a struct error: the
 * object, the cause and the remedy. Only a program's top level prints it. */
#pragma once

#include "common/base.h"

struct error {
    char text[1024];
};

/* Sets the message; the arguments may refer to the old one. */
void error_format(struct error *error, const char *format, ...) PRINTF(2, 3);

/* Sets the message and yields `code`: `return error_set(error, -EINVAL, ...)`. */
#define error_set(error, code, ...)                                                                \
    ({                                                                                             \
        int code_ = (code);                                                                        \
        error_format(error, __VA_ARGS__);                                                          \
        code_;                                                                                     \
    })

/* Sets "MESSAGE: <text of errno>" and yields -errno, which is never 0. */
#define error_errno(error, ...)                                                                    \
    ({                                                                                             \
        int errno_ = errno;                                                                        \
        error_format(error, __VA_ARGS__);                                                          \
        error_add_cause(error, errno_);                                                            \
        errno_ > 0 ? -errno_ : -EIO;                                                               \
    })
void error_add_cause(struct error *error, int number);
