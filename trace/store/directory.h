/* Directories that hold what only their owner may see. */
#pragma once

#include <dirent.h>

#include "common/error.h"

/* What a trace's directory may hold beside its segments. */
#define DIRECTORY_DATABASE "trace.db"
#define DIRECTORY_SCRATCH "journal.new"

/* Makes `path` and its parents. Returns how many directories it made, which are the last ones. */
int directory_make(const char *path);

/* Removes the last `count` directories of `path`, as far as they are empty. */
void directory_unmake(const char *path, int count);

/* Makes or takes an empty directory for a new trace, and returns a descriptor that holds the
 * writer's lock. *made is as directory_make returns. */
int directory_claim(const char *path, int *made, struct error *error);

bool directory_has_writer(int fd);

int directory_is_trace_file(const struct dirent *entry); /* for scandir */
