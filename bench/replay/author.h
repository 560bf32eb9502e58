/* The state of playbook_write, for the three files that share the work: playbook.c turns requests
 * into steps, files.c follows what they do to the files, and order.c says who waits for whom.
 * Failures are -ENOMEM, or -ENAMETOOLONG for a request that has to be left out. */
#pragma once

#include "bench/replay/playbook.h"

/* A playbook's file as the steps so far leave it. */
struct file_state {
    uint64_t size, grown; /* grown: the space that steps have added */
    bool resized;         /* by a step, so requests no longer tell its first size */
};

struct gate_state {
    uint32_t issued, barrier; /* tickets in all, and up to the last exclusive one */
};

struct thread_state {
    uint32_t tenant, lane;
    int64_t first, end;
    uint32_t listing; /* the name that it is in the middle of listing, plus 1 */
};

struct author {
    struct playbook *playbook;
    uint32_t thread; /* of the request at hand */
    int64_t time;    /* likewise */

    ARRAY_OF(struct file_state) files;
    struct map entries; /* a directory's number and a leaf's hash: a file's number, or NONE */
    struct need live;
    uint32_t merged_extents;

    ARRAY_OF(struct gate_state) gates;
    struct map gate_numbers;
    ARRAY_OF(struct thread_state) threads;
};

int files_init(struct author *author);
/* The file that a request found under that name. One that no step has made is there from the
 * start if it can be, and is otherwise supplied now. */
int files_find(struct author *author, uint32_t name, enum file_type type);
/* Returns the new file. With NONE, it has no name. */
int files_make(struct author *author, uint32_t name, enum file_type type);
/* Gives the name to a file, or with NONE to none, and frees the space of the one that had it. */
int files_enter(struct author *author, uint32_t name, uint32_t file);
int files_rename(struct author *author, uint32_t from, uint32_t to, bool exchange);
/* For a name that a request did not find. */
int files_miss(struct author *author, uint32_t name);
/* Takes note of a request on the file. Returns 1 if it changes the file's size. */
int files_use(struct author *author, uint32_t file, const struct op_record *op);
void files_finish(struct author *author);

/* What a step works on, and so what it may have to wait for. */
struct claim {
    uint32_t file; /* or NONE */
    bool resizes;  /* the file */
    bool renames;  /* its names lead elsewhere afterwards */
    bool reopens;  /* it opens or closes its handle */
};

/* Appends a step of the request at hand. */
int order_add(struct author *author, struct step step, struct claim claim);
/* Deals the threads to lanes. */
int order_finish(struct author *author);
