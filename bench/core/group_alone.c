#include "bench/core/group.h"

int group_join(struct error *error)
{
    if (group_launched() > 1)
        return error_set(error, -ENOTSUP,
                         "this build has no MPI, so ranks cannot work together; install "
                         "libopenmpi-dev and build with: meson setup -Dmpi=enabled");
    return 0;
}

void group_leave(void)
{
}

int group_rank(void)
{
    return 0;
}

int group_size(void)
{
    return 1;
}

int group_agree(int result, struct error *error UNUSED)
{
    return result;
}

void group_merge(void *item UNUSED, void *scratch UNUSED, size_t size UNUSED,
                 void (*merge)(void *into, const void *other) UNUSED)
{
}
