/* Saved results. */
#pragma once

#include <jansson.h>

#include "common/error.h"

#define RESULT_SCHEMA 1

/* Reads one JSON object, in any encoding that a shell or an editor may have saved it in.
 * -EPROTONOSUPPORT if its "schema" is a later one. */
int json_file_load(const char *path, json_t **json, struct error *error);

/* Replaces the file whole, or not at all. */
int json_file_save(const char *path, json_t *json, struct error *error);
