#include "fs/ops/shared.h"

#include <string.h>

#include "common/clock.h"

static _Atomic int64_t timeout_ns;
static _Atomic bool kernel_cache;
static bool kernel_checks;

static void on_init(void *context UNUSED, struct fuse_conn_info *connection)
{
    protocol_choose(connection, kernel_checks);
}

struct fuse_lowlevel_ops ops_table(bool kernel_checks_rights)
{
    struct fuse_lowlevel_ops table = {.init = on_init};
    kernel_checks = kernel_checks_rights;
    ops_add_attributes(&table);
    ops_add_data(&table);
    ops_add_directories(&table);
    ops_add_files(&table);
    ops_add_forgetting(&table);
    ops_add_ioctl(&table);
    ops_add_making(&table);
    ops_add_names(&table);
    ops_add_xattrs(&table);
    return table;
}

void ops_configure(const struct settings *settings)
{
    timeout_ns = settings->attr_timeout;
    kernel_cache = settings->kernel_cache;
}

bool ops_kernel_caches(void)
{
    return kernel_cache;
}

double ops_name_timeout(void)
{
    return clock_seconds(timeout_ns);
}

/* A write clears these bits in the backing store, and the kernel must not go on believing them. */
double ops_attribute_timeout(const struct statx *seen)
{
    bool grants = S_ISREG(seen->stx_mode) && (seen->stx_mode & (S_ISUID | S_ISGID));
    return grants ? 0 : ops_name_timeout();
}

int ops_open_handle(struct inode *inode, int fd, struct fuse_file_info *info)
{
    struct handle *handle = handle_create(inode, fd, info->flags);
    if (!handle)
        return -ENOMEM;
    const struct caller *caller = request->caller;
    handle->tenant = request->records[0].tenant;
    handle->pid = caller->pid;
    handle->uid = caller->credentials.uid;
    handle->gid = caller->credentials.gid;
    handle->in_setup = caller->in_setup;
    info->fh = (uintptr_t)handle;
    return 0;
}

int ops_enter(struct inode *parent, const char *name, const struct statx *seen, uint32_t changes,
              struct fuse_entry_param *entry)
{
    struct inode *inode;
    int status = inode_enter(parent, name, seen, changes, &inode);
    if (status < 0)
        return status;
    *entry = (struct fuse_entry_param){
        .ino = request_id_of(inode),
        .attr = attributes_shown(seen),
        .attr_timeout = ops_attribute_timeout(seen),
        .entry_timeout = ops_name_timeout(),
    };
    return 0;
}

int ops_look_up(struct inode *parent, int parent_fd, const char *name, struct statx *seen,
                struct fuse_entry_param *entry)
{
    if (strlen(name) > INODE_NAME_LIMIT)
        return -ENAMETOOLONG;
    uint32_t changes = inode_changes();
    int status = lease_look(parent, parent_fd, name, seen);
    return status < 0 ? status : ops_enter(parent, name, seen, changes, entry);
}

void ops_reply_entry(fuse_req_t req, int status, struct inode *parent, int parent_fd,
                     const char *name)
{
    struct statx seen;
    struct fuse_entry_param entry;
    if (status == 0)
        status = ops_look_up(parent, parent_fd, name, &seen, &entry);
    if (status < 0) {
        ops_reply_status(req, status);
        return;
    }
    request_saw(&seen);
    fuse_reply_entry(req, &entry);
}
