#include "fs/tenant/caller.h"

#include <grp.h>
#include <pthread.h>
#include <pwd.h>
#include <stdatomic.h>
#include <string.h>
#include <xxhash.h>

#include "fs/tenant/process.h"
#include "fs/tenant/registry.h"

#define CALLER_SLOTS 1024
#define NAME_SLOTS 64
#define ANCESTORS_SEARCHED 64

/* A thread that comes back sooner has had no time to exec, or to hand its id to another. */
#define PAUSE_NS (150 * NS_PER_US)
#define LIFETIME_NS (500 * NS_PER_MS)

struct traits {
    uint64_t tag;
    char command[PROCESS_COMMAND_SIZE];
    char cgroup[PATH_MAX];
};

/* A worker's own. */
struct memory {
    uint32_t generation;
    struct rules *rules;
    struct caller callers[CALLER_SLOTS];
    struct {
        uint32_t id, tenant_plus_1;
    } names[NAME_SLOTS]; /* of users or groups, as the naming has it */
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct rules *current_rules;
static pid_t in_setup[CALLERS_IN_SETUP_LIMIT];
static _Atomic size_t setup_count;
static _Atomic uint32_t generation = 1;
static _Atomic bool tags_in_use;

static _Thread_local struct memory *memory;

void callers_set_rules(struct rules *rules)
{
    pthread_mutex_lock(&lock);
    rules_put(TAKE_LEAVING(current_rules, rules));
    generation++;
    pthread_mutex_unlock(&lock);
}

void callers_note_tag(void)
{
    tags_in_use = true;
    generation++;
}

static size_t find_in_setup(pid_t pid)
{
    size_t i = 0;
    while (i < setup_count && in_setup[i] != pid)
        i++;
    return i;
}

int callers_set_setup(pid_t pid, bool on)
{
    int status = 0;
    pthread_mutex_lock(&lock);
    size_t at = find_in_setup(pid);
    if (!on && at < setup_count)
        in_setup[at] = in_setup[--setup_count];
    else if (on && setup_count < CALLERS_IN_SETUP_LIMIT)
        in_setup[setup_count++] = pid;
    else if (on)
        status = -ENOSPC;
    generation++;
    pthread_mutex_unlock(&lock);
    return status;
}

static bool is_in_setup(pid_t pid)
{
    if (setup_count == 0)
        return false;
    pthread_mutex_lock(&lock);
    bool found = find_in_setup(pid) < setup_count;
    pthread_mutex_unlock(&lock);
    return found;
}

static uint64_t read_traits(const struct caller *caller, struct traits *traits)
{
    uint64_t digest = traits->tag = 0;
    traits->command[0] = traits->cgroup[0] = '\0';
    if (caller->thread == 0)
        return 0;
    if (tags_in_use)
        digest = traits->tag = process_tag((pid_t)caller->thread);
    if (rules_ask_command(memory->rules)) {
        process_command((pid_t)caller->pid, traits->command);
        digest = XXH3_64bits_withSeed(traits->command, strlen(traits->command), digest);
    }
    if (rules_ask_cgroup(memory->rules)) {
        process_cgroup((pid_t)caller->thread, traits->cgroup);
        digest = XXH3_64bits_withSeed(traits->cgroup, strlen(traits->cgroup), digest);
    }
    return digest;
}

/* sudo and su reset a process's limits, and with them its tag, so its ancestors are asked too. */
static int tagged_tenant(uint64_t tag, pid_t ancestor)
{
    for (int depth = 0; !tag && tags_in_use && ancestor > 1 && depth < ANCESTORS_SEARCHED;
         depth++) {
        tag = process_tag(ancestor);
        struct process process;
        if (tag || process_read(ancestor, &process) < 0)
            break;
        free(process.groups);
        ancestor = process.parent;
    }
    return tag ? registry_find_tag(tag) : -ENOENT;
}

static uint32_t look_up_name(uint32_t id, bool is_group)
{
    const size_t size = 256 * KIB; /* a group's entry lists its members */
    AUTO_FREE char *space = malloc(size);
    struct passwd user, *found_user = NULL;
    struct group group, *found_group = NULL;
    if (space && is_group)
        getgrgid_r(id, &group, space, size, &found_group);
    else if (space)
        getpwuid_r(id, &user, space, size, &found_user);
    char number[16];
    snprintf(number, sizeof(number), "%u", id);
    const char *name = found_user ? user.pw_name : found_group ? group.gr_name : number;
    return registry_enter(name, CLAIM_AUTOMATIC);
}

static int tenant_of_id(uint32_t id, bool is_group)
{
    __auto_type slot = &memory->names[id % NAME_SLOTS];
    if (slot->id != id || !slot->tenant_plus_1) {
        slot->id = id;
        slot->tenant_plus_1 = look_up_name(id, is_group) + 1;
    }
    return (int)slot->tenant_plus_1 - 1;
}

static int automatic_tenant(const struct caller *caller, const struct traits *traits)
{
    /* Looking up a name can itself come through the mount. */
    if (caller->pid == (uint32_t)getpid())
        return (int)registry_enter("instfs", CLAIM_AUTOMATIC);
    const char *name;
    switch (rules_naming(memory->rules)) {
    case NAME_BY_USER:
        return tenant_of_id(caller->credentials.uid, false);
    case NAME_BY_GROUP:
        return tenant_of_id(caller->credentials.gid, true);
    case NAME_BY_COMMAND:
        name = traits->command;
        break;
    case NAME_BY_CGROUP:
        /* The end of a long path is what tells it from its neighbours. */
        name = traits->cgroup + (strlen(traits->cgroup) > 1);
        name += strlen(name) - MIN(strlen(name), TENANT_NAME_SIZE - 1);
        break;
    default:
        return -1;
    }
    return (int)registry_enter(*name ? name : "(unknown)", CLAIM_AUTOMATIC);
}

/* The request's user and group are the truth. /proc adds to them only where it agrees: it does
 * not for access(2), or when overlayfs calls with its mounter's identity. */
static void adopt_credentials(struct caller *caller, struct process *process, bool found)
{
    struct credentials *credentials = &caller->credentials;
    bool same_user = found && process->fs_uid == credentials->uid;
    bool own_groups = same_user || (found && process->real_uid == credentials->uid);
    free(credentials->groups);
    credentials->groups = TAKE(process->groups);
    credentials->group_count = own_groups ? process->group_count : 0;
    if (credentials->uid == 0)
        credentials->capabilities = same_user ? process->capabilities : UINT64_MAX;
    else if (same_user && process->capabilities && process_shares_users((pid_t)caller->thread))
        credentials->capabilities = process->capabilities;
    else
        credentials->capabilities = 0;
}

static void read_caller(struct caller *caller, int64_t now)
{
    struct process process = {0};
    bool found = caller->thread != 0 && process_read((pid_t)caller->thread, &process) == 0;
    caller->pid = found ? (uint32_t)process.pid : caller->thread;
    adopt_credentials(caller, &process, found);

    struct traits traits;
    caller->traits = read_traits(caller, &traits);
    const struct credentials *credentials = &caller->credentials;
    struct subject subject = {
        .uid = credentials->uid,
        .gid = credentials->gid,
        .groups = credentials->groups,
        .group_count = credentials->group_count,
        .command = traits.command,
        .cgroup = traits.cgroup,
    };
    caller->verdict = rules_judge(memory->rules, &subject);
    caller->tenant = caller->verdict.tenant;
    if (caller->tenant < 0)
        caller->tenant = tagged_tenant(traits.tag, process.parent);
    if (caller->tenant < 0)
        caller->tenant = automatic_tenant(caller, &traits);
    caller->in_setup = caller->pid != 0 && is_in_setup((pid_t)caller->pid);
    caller->generation = memory->generation;
    caller->read_ns = now;
}

static bool update_memory(void)
{
    if (!memory && !(memory = calloc(1, sizeof(*memory))))
        return false;
    if (memory->generation == generation)
        return true;
    pthread_mutex_lock(&lock);
    memory->generation = generation;
    struct rules *old = TAKE_LEAVING(memory->rules, rules_get(current_rules));
    pthread_mutex_unlock(&lock);
    if (old != memory->rules)
        memset(memory->names, 0, sizeof(memory->names));
    rules_put(old);
    return true;
}

static bool has_changed(const struct caller *caller)
{
    struct traits traits;
    return read_traits(caller, &traits) != caller->traits;
}

struct caller *caller_find(uint32_t thread, uid_t uid, gid_t gid, int64_t now, bool opening)
{
    if (!update_memory())
        return NULL;
    struct caller *caller = &memory->callers[thread % CALLER_SLOTS];
    bool known = caller->thread == thread && caller->generation == memory->generation &&
                 caller->credentials.uid == uid && caller->credentials.gid == gid &&
                 now - caller->read_ns < LIFETIME_NS;
    if (!known || ((opening || now - caller->seen_ns > PAUSE_NS) && has_changed(caller))) {
        caller->thread = thread;
        caller->credentials.uid = uid;
        caller->credentials.gid = gid;
        read_caller(caller, now);
    }
    caller->seen_ns = now;
    return caller;
}

bool caller_refresh(struct caller *caller, int64_t now)
{
    if (caller->read_ns == now)
        return false;
    struct credentials before = caller->credentials;
    AUTO_FREE gid_t *groups = TAKE(caller->credentials.groups);
    read_caller(caller, now);
    return !credentials_equal(&before, &caller->credentials);
}

/* What lies at the top and is no directory belongs to "/". */
static uint32_t tenant_of_directory(const char *path, bool is_directory)
{
    size_t length = strcspn(path + 1, "/");
    char name[TENANT_NAME_SIZE] = "/";
    if (length > 0 && (is_directory || path[1 + length]))
        snprintf(name, sizeof(name), "%.*s", (int)length, path + 1);
    return registry_enter(name, CLAIM_AUTOMATIC);
}

uint32_t caller_tenant(const struct caller *caller, const char *path, bool is_directory)
{
    int tenant = rules_decide(memory->rules, caller->verdict, path);
    if (tenant < 0)
        tenant = caller->tenant;
    return tenant >= 0 ? (uint32_t)tenant : tenant_of_directory(path, is_directory);
}

void callers_end_thread(void)
{
    if (!memory)
        return;
    for (size_t i = 0; i < CALLER_SLOTS; i++)
        free(memory->callers[i].credentials.groups);
    rules_put(memory->rules);
    free(TAKE(memory));
}
