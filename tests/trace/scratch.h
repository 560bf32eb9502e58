/* A trace that a test writes, in a directory of its own. */
#pragma once

#include <limits.h>

#include "tests/unit.h"
#include "trace/reader.h"

struct scratch {
    char top[PATH_MAX], path[PATH_MAX + 16];
    struct trace_writer *writer;
    struct trace *trace;
    struct error error;
};

/* cmocka's set-up and tear-down. The writer starts with the tenants a and b. */
int scratch_begin(void **state);
int scratch_end(void **state);
#define SCRATCH_TEST(test) cmocka_unit_test_setup_teardown(test, scratch_begin, scratch_end)

void scratch_note(struct scratch *scratch, enum record_kind kind, int64_t time_ns,
                  const char *text);

/* Appends a 4 KiB read of /data by tenant a, whose breadcrumb is `number`, at `number` ms. */
void scratch_read(struct scratch *scratch, uint64_t number);

void scratch_flush(struct scratch *scratch, int64_t now);
void scratch_close(struct scratch *scratch, int64_t now);

/* Opens it, or opens it again. */
struct trace *scratch_open(struct scratch *scratch);

/* The path of one of its files, until the next call. */
const char *scratch_file(const struct scratch *scratch, const char *name);
uint64_t scratch_bytes(const struct scratch *scratch);
