#include "bench/core/shipped.h"

#include <libgen.h>
#include <string.h>

static bool has_folder(char folder[PATH_MAX], const char *top, const char *way, const char *kind)
{
    return snprintf(folder, PATH_MAX, "%s%s/%s", top, way, kind) < PATH_MAX &&
           access(folder, X_OK) == 0;
}

static bool find_folder(const char *kind, char folder[PATH_MAX])
{
    char program[PATH_MAX];
    if (realpath("/proc/self/exe", program)) {
        const char *beside = dirname(program);
        if (has_folder(folder, beside, "/shipped", kind) ||
            has_folder(folder, beside, "/../share/instfs", kind))
            return true;
    }
    return has_folder(folder, INSTFS_DATADIR, "", kind);
}

int shipped_find(const char *kind, const char *name, char path[PATH_MAX])
{
    char folder[PATH_MAX];
    if (strchr(name, '/') || !find_folder(kind, folder) ||
        snprintf(path, PATH_MAX, "%s/%s.ini", folder, name) >= PATH_MAX)
        return -ENOENT;
    return access(path, R_OK) == 0 ? 0 : -ENOENT;
}

void shipped_list(const char *kind, glob_t *names)
{
    char folder[PATH_MAX], pattern[2 * PATH_MAX + sizeof "/*.ini"], *end = pattern;
    *names = (glob_t){0};
    if (!find_folder(kind, folder))
        return;
    for (const char *c = folder; *c; *end++ = *c++)
        if (strchr("*?[\\", *c))
            *end++ = '\\';
    memcpy(end, "/*.ini", sizeof "/*.ini");
    if (glob(pattern, 0, NULL, names) != 0)
        return;
    for (size_t i = 0; i < names->gl_pathc; i++) {
        char *path = names->gl_pathv[i], *name = strrchr(path, '/') + 1;
        *strrchr(name, '.') = '\0';
        memmove(path, name, strlen(name) + 1);
    }
}
