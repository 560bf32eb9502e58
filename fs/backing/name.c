/* The names under which an inode was seen. */
#include <string.h>

#include "fs/backing/inode.h"

#define NAMES_KEPT 16

static _Atomic uint32_t change_count;

/* Names that were dropped under the lock. Each still holds a reference on its parent. */
static struct inode_name *dropped_names;

uint32_t inode_changes(void)
{
    return change_count;
}

bool inode_has_name(const struct inode *inode)
{
    return inode->names && !inode->names->gone;
}

static struct inode_name **find_name(struct inode *inode, const struct inode *parent,
                                     const char *text)
{
    struct inode_name **link = &inode->names;
    while (*link && ((*link)->parent != parent || strcmp((*link)->text, text) != 0))
        link = &(*link)->next;
    return link;
}

void inode_unlist_name(struct inode_name **link)
{
    struct inode_name *name = TAKE_LEAVING(*link, (*link)->next);
    name->next = dropped_names;
    dropped_names = name;
}

struct inode_name *inode_take_dropped_name(void)
{
    struct inode_name *name = dropped_names;
    if (name)
        dropped_names = name->next;
    return name;
}

void inode_drop_name(struct inode *inode, struct inode *parent, const char *text)
{
    struct inode_name **link = find_name(inode, parent, text);
    if (*link && !inode->names->next)
        (*link)->gone = true;
    else if (*link)
        inode_unlist_name(link);
    inode->changed = ++change_count;
    inode_update_idle(inode);
}

static bool is_within(const struct inode *inode, const struct inode *directory)
{
    while (inode != directory && inode->names)
        inode = inode->names->parent;
    return inode == directory;
}

int inode_add_name(struct inode *inode, struct inode *parent, const char *text)
{
    struct inode_name **link = find_name(inode, parent, text);
    struct inode_name *name = *link;
    if (name) {
        *link = name->next;
    } else {
        /* Renames made behind our back can leave names that would form a circle. */
        if (S_ISDIR(inode->type) &&
            (inode == inode_root() || (inode->names && is_within(parent, inode))))
            return -ELOOP;
        size_t size = strlen(text) + 1;
        name = malloc(offsetof(struct inode_name, text) + size);
        if (!name)
            return -ENOMEM;
        memcpy(name->text, text, size);
        name->parent = parent;
        parent->references++;
        if (inode->names)
            inode->changed = ++change_count;
    }
    name->gone = false;
    name->next = inode->names;
    inode->names = name;

    unsigned room = S_ISDIR(inode->type) ? 0 : NAMES_KEPT - 1;
    for (link = &name->next; *link;) {
        if (room == 0 || (*link)->gone) {
            inode_unlist_name(link);
        } else {
            room--;
            link = &(*link)->next;
        }
    }
    inode_update_idle(inode);
    return 0;
}
