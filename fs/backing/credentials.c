#include "fs/backing/credentials.h"

#include <linux/capability.h>
#include <sched.h>
#include <string.h>
#include <sys/fsuid.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/xattr.h>

#include "fs/backing/lease.h"

#ifdef SYS_setgroups32
#define SETGROUPS SYS_setgroups32
#else
#define SETGROUPS SYS_setgroups
#endif

#define CAPABILITY(number) (UINT64_C(1) << (number))
#define SWITCHING (CAPABILITY(CAP_SETUID) | CAPABILITY(CAP_SETGID))

static uint64_t permitted;
static bool assumed;

static _Thread_local struct credentials held;
static _Thread_local bool held_is_known;
static _Thread_local enum {
    UMASK_UNTRIED,
    UMASK_OWN,
    UMASK_SHARED
} umask_state;
static _Thread_local mode_t held_umask;

int credentials_start(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct data[2] = {0};
    if (syscall(SYS_capget, &header, data) < 0)
        return -errno;
    permitted = (uint64_t)data[1].permitted << 32 | data[0].permitted;
    /* A user namespace may forbid setgroups; it then maps one user, and there is nobody else. */
    assumed =
        geteuid() == 0 && (permitted & SWITCHING) == SWITCHING && syscall(SETGROUPS, 0, NULL) == 0;
    umask(0);
    return 0;
}

bool credentials_are_assumed(void)
{
    return assumed;
}

/* The right to switch stays, as no file operation looks at it. */
static int set_capabilities(uint64_t wanted)
{
    uint64_t effective = (wanted | SWITCHING) & permitted;
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct data[2] = {
        {.effective = (uint32_t)effective, .permitted = (uint32_t)permitted},
        {.effective = (uint32_t)(effective >> 32), .permitted = (uint32_t)(permitted >> 32)},
    };
    return syscall(SYS_capset, &header, data) < 0 ? -errno : 0;
}

static bool same_groups(const struct credentials *a, const struct credentials *b)
{
    return a->group_count == b->group_count &&
           (a->group_count == 0 ||
            memcmp(a->groups, b->groups, a->group_count * sizeof(gid_t)) == 0);
}

bool credentials_equal(const struct credentials *a, const struct credentials *b)
{
    return a->uid == b->uid && a->gid == b->gid && a->capabilities == b->capabilities &&
           same_groups(a, b);
}

static int set_groups(const struct credentials *wanted)
{
    gid_t *copy = reallocarray(held.groups, wanted->group_count + 1, sizeof(gid_t));
    if (!copy)
        return -ENOMEM;
    held.groups = copy;
    held.group_count = wanted->group_count;
    if (wanted->group_count > 0)
        memcpy(copy, wanted->groups, wanted->group_count * sizeof(gid_t));
    /* glibc's setgroups would change every thread. */
    return syscall(SETGROUPS, held.group_count, copy) < 0 ? -errno : 0;
}

int credentials_assume(const struct credentials *wanted)
{
    if (!assumed || (held_is_known && credentials_equal(&held, wanted)))
        return 0;
    bool known = TAKE_LEAVING(held_is_known, false);
    int status = known && same_groups(&held, wanted) ? 0 : set_groups(wanted);
    if (status < 0)
        return status;
    /* These two report no errors: a second call tells whether the first one took. */
    if (!known || held.gid != wanted->gid) {
        setfsgid(wanted->gid);
        if ((gid_t)setfsgid((gid_t)-1) != wanted->gid)
            return -EPERM;
    }
    if (!known || held.uid != wanted->uid) {
        setfsuid(wanted->uid);
        if ((uid_t)setfsuid((uid_t)-1) != wanted->uid)
            return -EPERM;
    }
    held.uid = wanted->uid;
    held.gid = wanted->gid;
    held.capabilities = wanted->capabilities;
    status = set_capabilities(held.capabilities);
    held_is_known = status == 0;
    return status;
}

bool credentials_raise(void)
{
    uint64_t reading = CAPABILITY(CAP_DAC_READ_SEARCH) | CAPABILITY(CAP_DAC_OVERRIDE);
    return assumed && set_capabilities(held.capabilities | reading) == 0;
}

void credentials_lower(void)
{
    /* To go on would be to act for a user with root's rights. */
    if (set_capabilities(held.capabilities) < 0)
        abort();
}

mode_t credentials_apply_umask(int directory_fd, mode_t mode, mode_t mask)
{
    if (umask_state == UMASK_UNTRIED) {
        umask_state = unshare(CLONE_FS) == 0 ? UMASK_OWN : UMASK_SHARED;
        held_umask = (mode_t)-1;
    }
    if (umask_state == UMASK_OWN) {
        if (held_umask != mask)
            umask(mask);
        held_umask = mask;
        return mode;
    }
    /* A seccomp filter forbids a umask of our own, so the process's stays 0. */
    bool has_default_acl =
        getxattr(lease_path(directory_fd).text, "system.posix_acl_default", NULL, 0) > 0;
    return has_default_acl ? mode : mode & ~mask;
}

void credentials_end_thread(void)
{
    free(TAKE(held.groups));
    held_is_known = false;
}
