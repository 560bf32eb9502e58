/* What the families of handlers have in common. */
#pragma once

#include "fs/backing/attributes.h"
#include "fs/backing/lease.h"
#include "fs/kernel/request.h"
#include "fs/kernel/workers.h"
#include "fs/ops/ops.h"

/* Freeing, copying or reserving more than this is expected to block. */
#define OPS_QUICK_BYTES (256 * KIB)

void ops_add_attributes(struct fuse_lowlevel_ops *table);
void ops_add_data(struct fuse_lowlevel_ops *table);
void ops_add_directories(struct fuse_lowlevel_ops *table);
void ops_add_files(struct fuse_lowlevel_ops *table);
void ops_add_forgetting(struct fuse_lowlevel_ops *table);
void ops_add_ioctl(struct fuse_lowlevel_ops *table);
void ops_add_making(struct fuse_lowlevel_ops *table);
void ops_add_names(struct fuse_lowlevel_ops *table);
void ops_add_xattrs(struct fuse_lowlevel_ops *table);

bool ops_kernel_caches(void);

/* Seconds for which the kernel may keep a name, and these attributes. */
double ops_name_timeout(void);
double ops_attribute_timeout(const struct statx *seen);

/* The result of a system call as 0, a count, or a negative errno. */
static inline int64_t ops_result(int64_t returned)
{
    return returned < 0 ? -errno : returned;
}

static inline int ops_status(int returned)
{
    return returned < 0 ? -errno : 0;
}

/* The one place where the sign changes. */
static inline void ops_reply_status(fuse_req_t req, int64_t status)
{
    fuse_reply_err(req, (int)-status);
}

static inline struct handle *ops_handle(uint64_t fh)
{
    return (struct handle *)(uintptr_t)fh;
}

/* Makes a handle for the request's caller. Takes over `fd`. */
int ops_open_handle(struct inode *inode, int fd, struct fuse_file_info *info);

/* Enters a file into the kernel's view, which then holds a reference on it. */
int ops_enter(struct inode *parent, const char *name, const struct statx *seen, uint32_t changes,
              struct fuse_entry_param *entry);
int ops_look_up(struct inode *parent, int parent_fd, const char *name, struct statx *seen,
                struct fuse_entry_param *entry);

/* Answers with the file under `name`, or with `status` if that is an error. */
void ops_reply_entry(fuse_req_t req, int status, struct inode *parent, int parent_fd,
                     const char *name);
