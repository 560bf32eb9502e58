/* Files that come with instbench, such as its workloads. They are found beside the program in a
 * build tree, and under share/instfs once it is installed, wherever that was moved to. */
#pragma once

#include <glob.h>
#include <limits.h>

#include "common/base.h"

/* The path of KIND/NAME.ini, or -ENOENT. */
int shipped_find(const char *kind, const char *name, char path[PATH_MAX]);

/* The names of all of a kind, sorted, in names->gl_pathv. Free them with globfree. */
void shipped_list(const char *kind, glob_t *names);
