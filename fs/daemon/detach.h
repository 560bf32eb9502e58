/* Going into the background, while the command that started us waits to hear how it went. */
#pragma once

#include "common/error.h"

/* Returns in the child alone. The parent exits once that is ready, or with its exit status. */
int detach_begin(struct error *error);

/* Lets go of the terminal, and of the parent. Does nothing in the foreground. */
void detach_finish(void);
