/* The input as a saved model. Whatever is accepted must grow trees and count once when merged
 * twice. */
#include <sys/mman.h>

#include "tests/fuzz/fuzz.h"
#include "trace/whatif/learn/demands.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error error;
    char path[64];
    AUTO_CLOSE int fd = memfd_create("model", MFD_CLOEXEC);
    AUTO_DEMANDS struct demands *model = demands_create();
    if (!model || write(fd, data, size) != (ssize_t)size)
        abort();
    snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
    if (demands_load(model, path, &error) < 0)
        return 0;
    size_t count = windows_count(&model->windows);
    if (demands_fit(model, &error) < 0)
        abort();
    json_decref(demands_rules(model));
    if (demands_load(model, path, &error) < 0 || windows_count(&model->windows) != count ||
        demands_forget(model, INT64_MIN, TIME_NEVER) != count)
        abort();
    return 0;
}
