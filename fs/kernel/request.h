/* The request that this thread is serving. A handler begins it, does the work on the backing
 * store, fills in the record, and replies; every reply then passes through request_reply, which
 * times it, lets the simulation hold it, and records it. */
#pragma once

#include "fs/backing/path.h"
#include "fs/kernel/conduit.h"
#include "fs/tenant/caller.h"
#include "trace/record.h"

struct request {
    struct fuse_in_header *header;
    void *argument;
    char *mapping;
    char *buffer;          /* page-aligned room for one transfer; a write's data is in it */
    struct caller *caller; /* NULL for a request that carries none */
    int64_t arrival_ns, backing_start_ns;
    int64_t queued_ns;           /* since then, spent waiting for a turn at the real storage */
    struct op_record records[2]; /* a copy is a read and a write */
    unsigned record_count;
    struct conduit *conduit; /* with the data of a reply that is not to be held, or NULL */
    bool is_tmpfile;
    bool may_repeat, repeat;
    char paths[2][PATH_SIZE];
};

extern _Thread_local struct request *request;

struct inode *request_inode(fuse_ino_t id);
fuse_ino_t request_id_of(struct inode *inode);

/* For an inode, or for a name in a directory. */
struct op_record *request_begin(enum op op, struct inode *inode, const char *name_or_null);
struct op_record *request_begin_on(enum op op, struct handle *handle);

/* The record's target. */
const char *request_second_path(struct inode *directory, const char *name);

/* Completes the record with what the file turned out to be. */
void request_saw(const struct statx *seen);

/* The first piece is the message's header. */
void request_reply(struct iovec *pieces, int count);

/* For requests that libfuse never saw. */
void request_reply_data(const void *data, size_t size); /* NULL if the conduit has it */
void request_reply_error(int negative_errno);

/* For one that takes no reply. */
void request_end_silently(void);
