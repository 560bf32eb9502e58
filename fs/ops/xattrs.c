/* Extended attributes, which include ACLs and file capabilities. */
#include <linux/capability.h>
#include <linux/limits.h>
#include <string.h>
#include <sys/xattr.h>

#include "fs/ops/shared.h"

static int begin(enum op op, fuse_ino_t id, const char *name, struct lease *file)
{
    struct inode *inode = request_inode(id);
    request_begin(op, inode, NULL)->target = name;
    return lease_take(file, inode);
}

/* The start of the buffer may hold the end of the request, which the record still points into. */
static char *value_space(void)
{
    return request->buffer + PROTOCOL_TRANSFER_LIMIT - XATTR_SIZE_MAX;
}

static void reply_value(fuse_req_t req, size_t wanted, int64_t size)
{
    if (size < 0)
        ops_reply_status(req, size);
    else if (wanted == 0)
        fuse_reply_xattr(req, (size_t)size);
    else
        fuse_reply_buf(req, value_space(), (size_t)size);
}

static void on_getxattr(fuse_req_t req, fuse_ino_t id, const char *name, size_t wanted)
{
    LEASE(file);
    int64_t size = begin(OP_GETXATTR, id, name, &file);
    wanted = MIN(wanted, XATTR_SIZE_MAX);
    if (size == 0)
        size = ops_result(file.handle
                              ? fgetxattr(file.fd, name, value_space(), wanted)
                              : getxattr(lease_path(file.fd).text, name, value_space(), wanted));
    reply_value(req, wanted, size);
}

static void on_listxattr(fuse_req_t req, fuse_ino_t id, size_t wanted)
{
    LEASE(file);
    int64_t size = begin(OP_LISTXATTR, id, NULL, &file);
    wanted = MIN(wanted, XATTR_SIZE_MAX);
    if (size == 0)
        size = ops_result(listxattr(lease_path(file.fd).text, value_space(), wanted));
    reply_value(req, wanted, size);
}

static void on_setxattr(fuse_req_t req, fuse_ino_t id, const char *name, const char *value,
                        size_t size, int flags)
{
    LEASE(file);
    int status = begin(OP_SETXATTR, id, name, &file);
    if (status == 0)
        status = ops_status(setxattr(lease_path(file.fd).text, name, value, size, flags));
    ops_reply_status(req, status);
}

/* The kernel lets nobody without CAP_SETFCAP ask for this. So it is the kernel's own doing, ahead
 * of a change that will clear the capabilities in the backing store too. */
static bool clears_capabilities(const char *name)
{
    return strcmp(name, "security.capability") == 0 &&
           !(request->caller->credentials.capabilities & UINT64_C(1) << CAP_SETFCAP);
}

static void on_removexattr(fuse_req_t req, fuse_ino_t id, const char *name)
{
    LEASE(file);
    int status = begin(OP_REMOVEXATTR, id, name, &file);
    if (status == 0)
        status = ops_status(removexattr(lease_path(file.fd).text, name));
    ops_reply_status(req, status == -EPERM && clears_capabilities(name) ? 0 : status);
}

void ops_add_xattrs(struct fuse_lowlevel_ops *table)
{
    table->getxattr = on_getxattr;
    table->listxattr = on_listxattr;
    table->setxattr = on_setxattr;
    table->removexattr = on_removexattr;
}
