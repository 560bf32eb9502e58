/* Scenario files: whatever is accepted must give every tenant a share, and each arm settings. */
#include <sys/mman.h>

#include "bench/isolate/arm.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct report no_plans;
    char path[32];
    struct error error;
    AUTO_CLOSE int fd = memfd_create("scenario", MFD_CLOEXEC);
    if (write(fd, data, size) != (ssize_t)size)
        abort();
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    CLEANUP(scenario_free) struct scenario scenario;
    if (scenario_load(&scenario, path, &error) < 0 || scenario_check(&scenario, &error) < 0)
        return 0;
    for (size_t i = 0; i < scenario.tenant_count; i++)
        if (!(scenario_share(&scenario, i) > 0 && scenario_share(&scenario, i) < 1))
            abort();
    for (enum arm arm = 0; arm < ARM_COUNT; arm++) {
        CLEANUP(settings_free) struct settings settings;
        if (arm_settings(&scenario, arm, &no_plans, &settings, &error) < 0 ||
            settings_check(&settings, &error) < 0)
            abort();
    }
    return 0;
}
