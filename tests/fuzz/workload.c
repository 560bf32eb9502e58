/* Workload files: whatever is accepted must give requests that stay inside their files and
 * buffers. */
#include "bench/load/lane.h"
#include "tests/fuzz/fuzz.h"

#define DRAWS 200
#define FILE_LIMIT 2000
#define BYTES_LIMIT (64 * MIB)

static void draw_requests(const struct spec *spec)
{
    struct lane lane = {0};
    int result = lane_init(&lane, spec, (unsigned)spec->processes - 1);
    for (int i = 0; i < DRAWS && result == 0; i++) {
        struct request request;
        lane_draw(&lane, &request);
        if (request.size > lane.largest_call || !request.size == call_moves_data(request.call) ||
            (!request.append && request.offset + request.size > request.file->size))
            abort();
    }
    lane_free(&lane);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct spec spec;
    struct error error;
    if (spec_load_memory(&spec, data, size, "fuzz.ini", &error) < 0 ||
        spec_check(&spec, &error) < 0)
        return 0;
    for (const struct spec_key *key = spec_keys; key->name; key++)
        json_decref(spec_value(&spec, key));
    if (layout_of(&spec)->need(&spec).files <= FILE_LIMIT && spec.unique_bytes <= BYTES_LIMIT)
        draw_requests(&spec);
    return 0;
}
